import copy
import csv
import json
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbfw.model import ANGLES
from limbnet.agreement._reference import read_reference
from limbnet.cli import main
from limbnet.errors import LimbnetError
from limbnet.exports import _opensim, as_recording, write_angles
from limbnet.exports._opensim import write_coordinates, write_orientations
from limbnet.logs import _pieces, read_log
from limbnet.quality import findings, shortcomings
from limbnet.session import Event
from limbnet.simulation.run import simulate
from limbnet.tables import read_recording, read_table, write_recording

GAP = slice(1300, 1350)


@pytest.fixture
def with_gap(session):
    session = copy.deepcopy(session)
    track = session.tracks["left_foot"]
    for values in (track.quat, track.acc, track.gyr, session.angles["left_ankle_dorsiflexion"]):
        values[GAP] = np.nan
    return session


def storage(path):
    header, _, table = path.read_text().partition("endheader\n")
    names, *rows = (line.split("\t") for line in table.splitlines())
    columns = {
        name: np.array([cell.split(",") for cell in cells], float) for name, *cells in zip(names, *rows, strict=True)
    }
    return header.splitlines(), {name: values.squeeze() for name, values in columns.items()}


@pytest.mark.parametrize(("locale", "delimiter", "mark"), [("en", ",", "."), ("es", ";", ",")])
def test_csv_has_every_angle_and_empty_cells_for_the_unknown(tmp_path, with_gap, locale, delimiter, mark):
    del with_gap.angles["right_hip_rotation"]
    write_angles(with_gap, tmp_path / "a.csv", locale=locale)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines(), delimiter=delimiter))
    assert list(rows[0]) == ["time_s", *ANGLES] and len(rows) == len(with_gap.time_s)
    row = rows[1301]
    assert (row["time_s"], row["left_ankle_dorsiflexion"], row["right_hip_rotation"]) == (f"13{mark}01", "", "")
    knee = float(row["left_knee_flexion"].replace(mark, "."))
    assert knee == pytest.approx(with_gap.angles["left_knee_flexion"][1301], abs=0.005)


@pytest.mark.parametrize(("model", "deepest_deg"), [("rajagopal", 100), ("gait2392", -100)])
def test_mot_follows_the_models_knee_sign_and_reads_back(tmp_path, with_gap, model, deepest_deg):
    write_coordinates(with_gap, tmp_path / "a.mot", model=model)
    header, columns = storage(tmp_path / "a.mot")
    assert {"version=3", "inDegrees=yes", f"nRows={len(columns['time'])}", "nColumns=11"} <= set(header)
    assert max(columns["knee_angle_r"], key=abs) == pytest.approx(deepest_deg, abs=2)
    assert columns["hip_adduction_l"].min() < -20 and np.isnan(columns["ankle_angle_l"]).sum() == 50
    again = read_reference(tmp_path / "a.mot")
    for name in ANGLES:
        np.testing.assert_allclose(again.angles[name], with_gap.angles[name][-len(again.time_s) :], atol=0.006)


def test_sto_gives_the_true_angles_in_opensims_axes_whatever_each_sensors_heading(tmp_path, with_gap, motion):
    for index, track in enumerate(with_gap.tracks.values()):
        turned = Rotation.from_euler("z", index) * Rotation.from_quat(track.quat[track.present][:, [1, 2, 3, 0]])
        track.quat[track.present] = turned.as_quat()[:, [3, 0, 1, 2]]
    write_orientations(with_gap, tmp_path / "a.sto")
    header, columns = storage(tmp_path / "a.sto")
    time_s = columns.pop("time")
    assert "DataType=Quaternion" in header and len(columns) == 7 and np.isnan(columns["calcn_l_imu"]).sum() == 4 * 50
    for quat in columns.values():
        assert abs(quat[0, 0]) == pytest.approx(1, abs=1e-4)

    def joint(parent, child):  # OpenSim's hip: about z, then x, then y
        upper, lower = (Rotation.from_quat(columns[f"{body}_imu"][:, [1, 2, 3, 0]]) for body in (parent, child))
        return (upper.inv() * lower).as_euler("ZXY", degrees=True).T

    found = {
        "left_hip_flexion": joint("pelvis", "femur_l")[0],
        "left_hip_adduction": -joint("pelvis", "femur_l")[1],
        "right_hip_adduction": joint("pelvis", "femur_r")[1],
        "left_knee_flexion": -joint("femur_l", "tibia_l")[0],
        "right_ankle_dorsiflexion": joint("tibia_r", "calcn_r")[0],
    }
    for name, angle in found.items():
        assert np.sqrt(np.mean((angle - np.interp(time_s, motion.time_s, motion.angles[name])) ** 2)) < 2, name


def test_sto_in_pieces_follows_a_new_zero_as_it_does_whole(tmp_path, session, monkeypatch):
    session = replace(session, events=[*session.events, Event(2.9, "rezeroed")], alignment=dict(session.alignment))
    session.alignment["pelvis"] = Rotation.from_euler("y", 20, degrees=True).as_matrix() @ session.alignment["pelvis"]
    write_orientations(session, tmp_path / "whole.sto")
    monkeypatch.setattr(_opensim, "pieces", lambda whole, margin: _pieces.pieces(whole, 1000, 600))
    write_orientations(session, tmp_path / "pieces.sto")
    whole, pieced = (storage(tmp_path / name)[1] for name in ("whole.sto", "pieces.sto"))
    np.testing.assert_array_equal(pieced["time"], whole["time"])
    np.testing.assert_allclose(pieced["pelvis_imu"], whole["pelvis_imu"], atol=1e-4)
    np.testing.assert_allclose(pieced["calcn_l_imu"], whole["calcn_l_imu"], atol=0.03)


def test_analogue_inputs_reach_the_csv_and_the_folder(tmp_path, session):
    volts = np.where(session.time_s == 1, np.nan, session.time_s / 10)
    session = replace(session, analog={"left_heel": volts, "right_emg": volts / 2})
    write_angles(session, tmp_path / "a.csv")
    np.testing.assert_allclose(read_table(tmp_path / "a.csv")["left_heel_v"], volts, atol=1e-4)
    write_recording(as_recording(session), tmp_path / "raw")
    recording = read_recording(tmp_path / "raw")
    assert [list(recording.sensors[name].analog) for name in ("left_foot", "right_thigh")] == [["heel"], ["emg"]]
    np.testing.assert_allclose(recording.analog["right_emg"], [session.time_s, volts / 2], atol=1e-4)


def test_a_session_with_nothing_for_opensim_is_refused(tmp_path, session):
    unaligned = replace(session, phases={}, angles={name: np.full(len(session.time_s), np.nan) for name in ANGLES})
    for write in (write_coordinates, write_orientations):
        with pytest.raises(LimbnetError, match="--raw"):
            write(unaligned, tmp_path / "a")
    assert not list(tmp_path.iterdir())


def test_raw_reads_back_with_its_phases_and_gaps(tmp_path, with_gap):
    write_recording(as_recording(with_gap), tmp_path)
    recording = read_recording(tmp_path)
    assert (recording.still_s, recording.functional_s) == (with_gap.phases["stand"], with_gap.phases["move"])
    assert recording.mounting == with_gap.config["mounting"]
    for segment, track in with_gap.tracks.items():
        np.testing.assert_allclose(recording.sensors[segment].time_s, with_gap.time_s[track.present])
        np.testing.assert_allclose(recording.sensors[segment].gyr, track.gyr[track.present], atol=1e-4)


def test_shortcomings_are_told(session, with_gap):
    assert shortcomings(session) == []
    events = [Event(3, "mounted_wrongly", "pelvis")] * 2
    told = shortcomings(replace(with_gap, damaged_blocks=2, lost_spans=[(1, 1.5)], closed_cleanly=False, events=events))
    expected = ["2; lost: 1.00 to 1.50 s", "not closed", "left_foot: samples missing: 50 (13.00 to 13.50 s)", "pelvis"]
    assert all(part in note for part, note in zip(expected, told, strict=True))


@pytest.fixture(scope="module")
def log(tmp_path_factory, motion):
    knee = {segment: motion.recording.sensors[segment] for segment in ("left_thigh", "left_shank")}
    return simulate(replace(motion.recording, sensors=knee), tmp_path_factory.mktemp("card")).logs[0]


def test_raw_plays_back_to_the_same_angles(tmp_path, log, capsys):
    assert main(["export", str(log), "--raw", str(tmp_path / "raw"), "--out", str(tmp_path / "first.csv")]) == 0
    again = simulate(read_recording(tmp_path / "raw"), tmp_path / "card").logs[0]
    assert main(["compare", str(again), str(tmp_path / "first.csv"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["as_recorded"]["left_knee_flexion"]["rmse_deg"] < 0.3 and abs(result["lag_s"]) < 0.001


def test_an_offset_shifts_the_exported_angle(tmp_path, log):
    assert main(["export", str(log), "--out", str(tmp_path / "a.csv"), "--offset", "left_knee_flexion=12.5"]) == 0
    expected = read_log(log).angles["left_knee_flexion"] + 12.5
    np.testing.assert_allclose(read_table(tmp_path / "a.csv")["left_knee_flexion"], expected, atol=0.006)


def test_what_a_frozen_sensor_gave_is_written_as_unknown(tmp_path, log, capsys):
    """As a node that does not notice it logs it: one record again and again, marked present."""
    content, record = bytearray(log.read_bytes()), None
    for at in range(0, len(content), 512):
        first, count = struct.unpack_from("<I2xH", content, at + 8)
        if content[at + 3] == 2 and first >= 1200:
            for shank in range(at + 16 + 44, at + 16 + 64 * count, 64):
                content[shank : shank + 20] = record = record or content[shank : shank + 20]
            struct.pack_into("<I", content, at + 508, zlib.crc32(content[at : at + 508]))
    (frozen := tmp_path / "frozen.limb").write_bytes(content)
    assert np.isfinite(read_log(frozen).angles["left_knee_flexion"][1100:]).all()
    for name in ("a.csv", "a.sto"):
        assert main(["export", str(frozen), "--out", str(tmp_path / name), "--raw", str(tmp_path / "raw")]) == 0
    assert "left shank" in capsys.readouterr().err.lower()
    knee, orientations = read_table(tmp_path / "a.csv")["left_knee_flexion"], storage(tmp_path / "a.sto")[1]
    assert np.isfinite(knee[1100:1170]).all() and np.isnan(knee[1210:]).all()
    assert np.isnan(orientations["tibia_l_imu"][orientations["time"] > 12.1]).all()
    assert read_recording(tmp_path / "raw").sensors["left_shank"].time_s[-1] < 12.1


def test_command_says_what_a_cut_log_lacks(tmp_path, log, capsys):
    cut = tmp_path / "cut.limb"
    cut.write_bytes(log.read_bytes()[: log.stat().st_size * 4 // 5])
    not_closed = next(finding.message for finding in findings(read_log(cut)) if finding.name == "not_closed")
    for name in ("a.CSV", "a.mot", "a.sto"):
        assert main(["export", str(cut), "--out", str(tmp_path / name), "--from-stand"]) == 0
        assert not_closed in capsys.readouterr().err
    assert storage(tmp_path / "a.mot")[1]["time"][0] < 1
    assert list(storage(tmp_path / "a.sto")[1]) == ["time", "femur_l_imu", "tibia_l_imu"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "--raw DIR"),
        (["--out", "a.xls"], ".xlsx for"),
        (["--out", "a.mot", "--locale", "es"], "--locale"),
        (["--out", "a.sto", "--offset", "left_knee_flexion=5"], "--offset"),
        (["--out", "a.csv", "--offset", "right_knee_flexion=5"], "does not measure"),
    ],
)
def test_command_refuses_with_a_remedy(log, capsys, options, message):
    assert main(["export", str(log), *options]) == 1
    assert message in capsys.readouterr().err
