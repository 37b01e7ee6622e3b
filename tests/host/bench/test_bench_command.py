import json

import numpy as np
import pytest

from limbnet.bench import instructions, motion
from limbnet.bench._trials import Trial
from limbnet.bench.accuracy import COMPARED, measure_accuracy
from limbnet.bench.replay import capture, check_same_bits
from limbnet.cli import main
from limbnet.recording import SensorData


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.delenv("LIMBNET_DATA", raising=False)
    monkeypatch.setattr(motion, "_EXCERPT_S", 4)
    monkeypatch.setattr(instructions, "_MOST_FRAMES", 100)


def turning_trial():
    """Level, turning to and fro about the vertical in a field that points north and down."""
    time_s = np.arange(2400) / 200
    heading, zero = np.sin(time_s), np.zeros_like(time_s)
    gyr = np.column_stack([zero, zero, np.degrees(np.cos(time_s - 0.0025))])
    mag = np.column_stack([20 * np.sin(heading), 20 * np.cos(heading), zero - 40])
    quat = np.column_stack([np.cos(heading / 2), zero, zero, np.sin(heading / 2)])
    return Trial("turning", SensorData(time_s, np.column_stack([zero, zero, zero + 9.81]), gyr, mag), quat, time_s > 6)


def test_the_kernels_keep_their_budgets(capsys):
    assert main(["bench", "--json"]) == 0
    results = json.loads(capsys.readouterr().out)
    assert results["motion"] == {"filters": "generated walk", "joints": "generated walk"}
    assert 300 < results["update6_instructions"] <= 1000
    assert results["update6_instructions"] + 100 < results["update9_instructions"] <= 3300
    assert 3000 < results["joints_instructions"] <= 25_000
    for versions in results["on_this_pc"].values():
        assert versions["viper"]["bytes"] == 0 < versions["float"]["bytes"]


def test_no_kernel_escapes_the_count(monkeypatch):
    samples = motion._excerpt(turning_trial().data, 0)[:200]
    counted = instructions.count_filter([samples], "madgwick", mag=True)
    monkeypatch.setattr(instructions, "kernel_names", lambda source: [])
    with capture() as calls:
        instructions.count_filter([samples], "madgwick", mag=True)
    assert len({call.kernel for call in calls}) > 2
    assert counted.mean == round(sum(check_same_bits(calls)) / len(samples))


@pytest.mark.parametrize("name", COMPARED)
def test_every_filter_is_scored_in_the_same_axes(name):
    accuracy = measure_accuracy([turning_trial()], name)
    assert accuracy.tilt_deg < 0.5
    assert accuracy.heading_with_mag_deg < 2


def save(folder, **changes):
    trial = turning_trial()
    arrays = {**vars(trial.data), "quat": trial.quat, "moving": trial.moving, "rate_hz": 200, **changes}
    (folder / "orientation").mkdir()
    np.savez(folder / "orientation" / "turning.npz", **arrays)


def test_trials_add_the_accuracy_table(tmp_path, capsys):
    save(tmp_path)
    assert main(["bench", "--data", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("real trials: 1", "generated walk", "| imufusion", "| vqf"))


def test_a_trial_without_a_field_is_refused(tmp_path, capsys):
    save(tmp_path, mag=np.zeros((2400, 3)))
    assert main(["bench", "--data", str(tmp_path)]) == 1
    assert "The trial turning" in capsys.readouterr().err


def test_a_folder_without_data_is_refused(tmp_path, capsys):
    assert main(["bench", "--data", str(tmp_path / "missing")]) == 1
    assert "leave out --data" in capsys.readouterr().err
