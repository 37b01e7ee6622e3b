import json

import numpy as np
import pytest

from limbnet.bench._trials import load_trials, tilt_rmse_deg
from limbnet.cli import main
from limbnet.fusion import orient
from limbnet.session import GRAVITY
from limbnet.simulation.wearer import Walk, generate, stand
from limbnet.tables import write_recording, write_table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A level sensor whose reference is tilted by 3°, and a walk whose reference gains 5° after the stand."""
    folder = tmp_path_factory.mktemp("data")
    (folder / "orientation").mkdir()
    acc, mag = np.tile([0, 0, GRAVITY], (500, 1)), np.tile([0, 20, -40], (500, 1))
    quat = np.tile([np.cos(np.radians(1.5)), np.sin(np.radians(1.5)), 0, 0], (500, 1))
    np.savez(folder / "orientation/any.npz", acc=acc, gyr=0 * acc, mag=mag, quat=quat, moving=[1] * 500, rate_hz=100)
    motion = generate([stand(3), Walk(14)], segments=("left_thigh", "left_shank"), rate_hz=100)
    for name in ("with_reference", "without"):
        write_recording(motion.recording, folder / name)
    knee = motion.angles["left_knee_flexion"] + 5 * (motion.time_s > 3.005)
    write_table(folder / "with_reference/reference.csv", {"time_s": motion.time_s, "left_knee_flexion": knee})
    meta = folder / "with_reference/recording.json"
    meta.write_text(json.dumps(json.loads(meta.read_text()) | {"score_s": [11, 16]}))
    return folder


def test_planted_errors_are_found_by_layout(folder, capsys):
    assert main(["filters", str(folder), "--filter", "ekf", "reprocess", "--json"]) == 0
    ekf, reprocessed = json.loads(capsys.readouterr().out)
    assert ekf["tilt_deg"] == pytest.approx({"any": 3}, abs=0.01)
    assert ekf["heading_deg"] == pytest.approx({"any": 0}, abs=0.01)
    for row in (ekf, reprocessed):
        assert row["sagittal_deg"] == pytest.approx({"with_reference": 5}, abs=0.7)


def test_the_table_has_a_row_per_filter(folder, capsys):
    assert main(["filters", str(folder), "--filter", "vqf", "ukf"]) == 0
    header, _, *rows = [line.split("|")[1:-1] for line in capsys.readouterr().out.splitlines() if "|" in line]
    assert header[4].strip() == "with_reference"
    assert [(row[0].strip(), float(row[1])) for row in rows] == [("vqf", 3.0), ("ukf", 3.0)]


def test_an_empty_folder_is_named(tmp_path, capsys):
    assert main(["filters", str(tmp_path)]) == 1
    assert "nothing to score" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["ekf", "ukf"])
def test_kalman_tilt_on_real_trials(data_dir, name):
    assert np.mean([tilt_rmse_deg(orient(trial.data, name), trial) for trial in load_trials(data_dir)]) < 0.9
