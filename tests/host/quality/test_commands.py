"""One faulty recording through the simulated network, as each command tells of it."""

import json
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbfw.model import ANGLES
from limbnet.cli import main
from limbnet.simulation.run import simulate
from limbnet.simulation.wearer import Walk, generate, stand
from limbnet.tables import read_table, write_recording
from tests.host.report.sessions import KNEE

ANGLE = "left_knee_flexion"


def true_deg(motion, time_s):
    return -motion.errors_deg(time_s, dict.fromkeys(ANGLES, 0 * time_s))[ANGLE]


@pytest.fixture(scope="module")
def slipped(tmp_path_factory):
    """The log and the true motion of a walk in which the thigh's sensor turns by 20° about the knee's axis."""
    motion = generate([stand(3), Walk(20)], segments=KNEE, rate_hz=100)
    thigh = motion.recording.sensors["left_thigh"]
    axis = np.linalg.eigh(thigh.gyr.T @ thigh.gyr)[1][:, -1]
    turn = Rotation.from_rotvec(20 * axis, degrees=True)
    thigh.acc[1500:], thigh.gyr[1500:] = turn.apply(thigh.acc[1500:]), turn.apply(thigh.gyr[1500:])
    return simulate(motion.recording, tmp_path_factory.mktemp("slipped")).logs[0], motion


def test_every_command_gives_the_same_list(slipped, tmp_path, capsys):
    log = str(slipped[0])
    assert main(["info", log, "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["findings"]
    assert (rows[0]["name"], rows[0]["segment"], round(rows[0]["time_s"])) == ("sensor_slipped", "left_thigh", 15)
    for command in (
        ["info"],
        ["export", "--out", str(tmp_path / "a.csv")],
        ["reprocess", "--out", str(tmp_path / "b.csv")],
    ):
        assert main([*command, log]) == 0
        told = "".join(capsys.readouterr())
        assert all(row["message"] in told for row in rows)
    assert main(["report", log, "--out", str(tmp_path / "r.html")]) == 0
    assert re.findall(r'data-kind="(\w+)"', (tmp_path / "r.html").read_text("utf-8")) == [row["name"] for row in rows]


def test_reprocess_undoes_the_slip_and_takes_an_offset(slipped, tmp_path):
    log, motion = slipped
    assert main(["reprocess", str(log), "--out", str(tmp_path / "a.csv"), "--offset", f"{ANGLE}=10"]) == 0
    table = read_table(tmp_path / "a.csv")
    errors = table[ANGLE] - 10 - true_deg(motion, table["time_s"])
    assert np.sqrt(np.nanmean(errors[table["time_s"] > 15] ** 2)) < 1.5


def test_one_offset_is_refused_for_several_visits(slipped, tmp_path, capsys):
    (other := tmp_path / "other.limb").write_bytes(slipped[0].read_bytes())
    assert (
        main(["report", str(slipped[0]), str(other), "--out", str(tmp_path / "r.html"), "--offset", f"{ANGLE}=9"]) == 1
    )
    assert "one session's reading" in capsys.readouterr().err


def test_an_offset_for_the_wrong_leg_is_refused(slipped, tmp_path, capsys):
    assert (
        main(["reprocess", str(slipped[0]), "--out", str(tmp_path / "a.csv"), "--offset", "right_knee_flexion=9"]) == 1
    )
    assert f"It has {ANGLE}" in capsys.readouterr().err


def test_score_finds_recordings_and_fits_nothing(tmp_path, capsys):
    motion = generate([stand(3), Walk(16)], segments=KNEE, rate_hz=100)
    folder = tmp_path / "set" / "walker"
    write_recording(motion.recording, folder)
    assert main(["score", str(tmp_path)]) == 1
    assert "no recording with a reference" in capsys.readouterr().err

    meta = json.loads((folder / "recording.json").read_text())
    (folder / "recording.json").write_text(json.dumps({**meta, "score_s": [14, 18]}))
    time_s = motion.recording.sensors["left_thigh"].time_s
    truth = true_deg(motion, time_s)
    reference = np.column_stack([time_s, truth + 30 + 6 * (time_s > 5)])
    np.savetxt(folder / "reference.csv", reference, delimiter=",", header=f"time_s,{ANGLE}", comments="")
    assert main(["score", str(tmp_path), "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert (row["hub_sagittal_deg"], row["reprocessed_sagittal_deg"]) == pytest.approx((6, 6), abs=0.7)
