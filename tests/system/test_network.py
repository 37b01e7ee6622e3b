"""The whole network in good health."""

import dataclasses

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from limbfw import VERSION
from limbfw.model import ANGLES, SEGMENTS
from limbnet import quaternions
from limbnet.errors import LimbnetError
from limbnet.logs.reader import read_log
from limbnet.logs.summary import warnings
from limbnet.simulation.run import Options, simulate
from limbnet.simulation.wearer import Walk, generate, stand
from tests.system.checks import largest_difference_deg, missing, named


def test_a_session_is_whole_and_describes_itself(walker):
    session, _ = walker.fault_free
    assert list(session.tracks) == list(SEGMENTS)
    assert (missing(session), session.damaged_blocks, session.closed_cleanly) == ({}, 0, True)
    assert warnings(session) == []
    assert session.phases == {"stand": (0.3, 2.4), "move": (2.6, 6.0), "record": (6.0, session.duration_s)}
    assert session.duration_s == pytest.approx(walker.recording.duration_s, abs=0.011)
    assert (session.firmware_version, session.config["role"]) == (VERSION, "hub")
    assert set(session.alignment) == set(session.calibrations) == set(SEGMENTS)
    assert len({tuple(chip["gyr_bias_dps"]) for chip in session.calibrations.values()}) == 7
    for name in ANGLES:
        np.testing.assert_array_equal(np.isfinite(session.angles[name]), session.time_s >= 6.0)
    assert walker.worst_rmse_deg(session) < 1.5


@pytest.fixture(scope="module")
def with_errors(walker):
    return walker.record(sensor_errors=True, seed=3)


def test_timing_and_load_in_virtual_time(with_errors):
    measured = with_errors[1].measured
    assert 0 < measured["clock_disagreement_ms"] < 0.5
    assert 0 < measured["dating_error_ms"] < 0.6
    assert 10 < measured["worst_latency_ms"] < 20
    assert 0.2 < measured["bus_load"] < 0.4
    assert measured["heap_growth_bytes"] == 0


def test_samples_are_dated_right_although_each_chip_has_its_own_clock(walker, with_errors):
    session, _ = with_errors
    walking = (session.time_s > 4) & (session.time_s < 18)
    for name, track in session.tracks.items():
        true = CubicSpline(walker.recording.sensors[name].time_s, walker.recording.sensors[name].gyr)
        error, slope = track.gyr[walking] - true(session.time_s[walking]), true(session.time_s[walking], 1)
        assert abs(np.sum(error * slope) / np.sum(slope**2)) < 0.5e-3, name


def test_the_stored_calibration_is_applied(walker):
    session, _ = walker.fault_free
    for name, track in session.tracks.items():
        assert np.abs(session.calibrations[name]["acc_offset_g"]).max() > 0.005
        np.testing.assert_allclose(track.acc[100], walker.recording.sensors[name].acc[200], atol=0.02)
        np.testing.assert_allclose(track.gyr[100], walker.recording.sensors[name].gyr[200], atol=0.13)


def test_a_seed_repeats_a_run_and_another_seed_does_not(knee):
    first, again, other = (knee.run(sensor_errors=True, seed=seed).logs[0].read_bytes() for seed in (1, 1, 2))
    assert first == again != other


def test_a_later_session_gets_a_new_file(knee, tmp_path):
    (tmp_path / "LOG00007.limb").write_bytes(b"earlier")
    assert [log.name for log in simulate(knee.recording, tmp_path).logs] == ["LOG00008.limb"]
    assert (tmp_path / "LOG00007.limb").read_bytes() == b"earlier"


def test_the_longest_settings_fit_their_blocks(knee):
    settings = {"label": "🦵" * 80, "stand_offsets_deg": dict.fromkeys(ANGLES, -12.3456789)}
    session, _ = knee.record(config=settings)
    assert {key: session.config[key] for key in settings} == settings


def test_one_press_is_enough(walker):
    session, _ = walker.record(recording=dataclasses.replace(walker.recording, still_s=None, functional_s=None))
    assert session.phases["stand"][1] < 2.6 and session.phases["record"][0] < 12
    assert warnings(session) == []
    assert walker.worst_rmse_deg(session) < 1.5


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"hub_segment": "left_thigh"},
        {"pairs": [("left_thigh", "left_shank")]},
        {"pairs": [("left_thigh", "left_shank")], "hub_segment": "left_thigh"},
    ],
    ids=["two nodes", "hub and node", "two chips on a node", "two chips on a lone hub"],
)
def test_a_knee_alone_on_any_boards(knee, options):
    session, result = knee.record(sensor_errors=True, **options)
    assert missing(session) == {}
    assert [name for name in ANGLES if np.isfinite(session.angles[name]).any()] == ["left_knee_flexion"]
    assert knee.worst_rmse_deg(session) < 2
    assert result.measured["worst_latency_ms"] < 20


def test_a_hub_without_a_sensor_serves_seven_nodes(brief_walker):
    session, result = brief_walker.record(hub_segment=None)
    assert len(session.tracks) == 7 and missing(session) == {}
    assert result.measured["bus_load"] < 0.4 and result.measured["worst_latency_ms"] < 20


@pytest.mark.parametrize("kind", ["madgwick", "classic"])
def test_two_magnetometers_on_one_bus_give_every_sensor_one_north(brief_walker, kind):
    settings = {"filter": {"kind": kind, "magnetometer": True}}
    session, _ = brief_walker.record(config=settings, pairs=[("left_thigh", "left_shank")])
    assert missing(session) == {}
    for name, track in session.tracks.items():
        east, north, up = quaternions.rotate(track.quat[240], brief_walker.recording.sensors[name].mag[480])
        assert abs(np.degrees(np.arctan2(east, north))) < 2 and up < 0, name


def test_a_hole_in_a_recording_is_missing_and_not_invented(knee):
    sensors = dict(knee.recording.sensors)
    data = sensors["left_shank"]
    kept = (data.time_s < 7) | (data.time_s > 7.5)
    sensors["left_shank"] = dataclasses.replace(data, time_s=data.time_s[kept], acc=data.acc[kept], gyr=data.gyr[kept])
    session, _ = knee.record(recording=dataclasses.replace(knee.recording, sensors=sensors))
    assert not session.tracks["left_shank"].present[700:750].any()
    assert list(missing(session)) == ["left_shank"] and session.tracks["left_shank"].present[790:].all()


def test_without_micropython_the_same_firmware_gives_the_same_angles(knee, tmp_path, monkeypatch, capsys):
    expected, _ = knee.fault_free
    monkeypatch.setenv("LIMBNET_INTERPRETER", "cpython")
    result = simulate(knee.recording, tmp_path, Options())
    assert not result.on_micropython and "runs on CPython" in capsys.readouterr().err
    session = read_log(result.logs[0])
    assert session.closed_cleanly and missing(session) == {}
    # A folder takes less virtual time than FAT does, so samples are dated a little differently.
    assert largest_difference_deg(session, expected, ["left_knee_flexion"], 6) < 0.1


def test_a_hold_of_the_button_takes_a_new_zero_and_leaves_the_session_running(micropython, tmp_path):
    recording = generate([stand(2.5), Walk(6), stand(6)], segments=("left_thigh", "left_shank")).recording
    recording = dataclasses.replace(recording, still_s=(0.3, 2.4), functional_s=(2.6, 6.0))
    session = read_log(simulate(recording, tmp_path, Options(rezeros_s=[9])).logs[0])
    assert named(session, "rezeroed") and session.duration_s == pytest.approx(recording.duration_s, abs=0.011)
    with pytest.raises(LimbnetError, match="not free"):
        simulate(recording, tmp_path, Options(rezeros_s=[4]))
