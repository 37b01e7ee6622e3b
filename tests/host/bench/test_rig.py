import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbnet.bench import rig
from limbnet.cli import main
from limbnet.logs.reader import read_log
from limbnet.session import GRAVITY
from limbnet.simulation.run import Options, simulate


def test_the_moving_sensor_agrees_with_its_differentiated_path():
    sensor = rig.exact_recording(10.0, 10.0).sensors["left_shank"]
    step_s = 1e-3
    turned = [
        Rotation.from_rotvec(np.outer(rig.hinge_deg(sensor.time_s + shift, 10.0), [0, 1, 0]), degrees=True)
        for shift in (-step_s, 0, step_s)
    ]
    before, now, after = (rotation.apply([0, 0, -rig.ARM_M]) for rotation in turned)
    force = (before - 2 * now + after) / step_s**2 + [0, 0, GRAVITY]
    np.testing.assert_allclose(sensor.acc, turned[1].inv().apply(force), atol=0.01)
    np.testing.assert_allclose(sensor.gyr, (turned[0].inv() * turned[2]).as_rotvec(True) / (2 * step_s), atol=0.05)


@pytest.mark.parametrize("speed", rig.SPEEDS_RAD_S)
def test_a_known_delay_gives_the_closed_form_error_which_the_phase_fit_hides(speed):
    time_s = np.arange(0, 70, 0.01)
    result = rig.score("late", speed, 60, time_s, rig.hinge_deg(time_s - 0.013, speed))
    assert result.lag_ms == pytest.approx(13, abs=0.1)
    assert result.rmse_deg == pytest.approx(np.sqrt(2) * 20 * np.sin(speed * 0.013 / 2), rel=0.02)
    assert result.phase_fitted_rmse_deg < 0.02


def test_the_firmware_stays_under_one_degree_at_every_speed():
    results = list(rig.run_rig(["madgwick"], durations_s=rig.DURATIONS_S[:2]))
    assert len(results) == 8
    assert all(result.rmse_deg < 1 and abs(result.lag_ms) < 5 for result in results)


def test_the_whole_simulated_network_passes_too(tmp_path):
    result = simulate(rig.exact_recording(15.0, 10.0), tmp_path, Options(sensor_errors=True, seed=3))
    session = read_log(result.logs[0])
    logged = rig.score("hub", 15.0, 10.0, session.time_s, session.angles["left_knee_flexion"])
    assert logged.rmse_deg < 1
    assert abs(logged.lag_ms) < 2


def test_command_runs_each_filter(capsys):
    assert main(["rig", "--speed", "15", "--duration", "10", "--json"]) == 0
    errors = {row["filter"]: row["rmse_deg"] for row in json.loads(capsys.readouterr().out)}
    assert tuple(errors) == rig.FILTERS
    assert len(set(errors.values())) == len(errors)
    assert max(errors["ekf"], errors["ukf"]) < 1


def test_the_table_has_a_column_per_duration(capsys):
    assert main(["rig", "--filter", "vqf", "--speed", "5", "--duration", "20", "10"]) == 0
    header, _, row = ([cell.strip() for cell in line.split("|")] for line in capsys.readouterr().out.splitlines()[:3])
    short, long = rig.run_rig(["vqf"], [5], [10, 20])
    cells = dict(zip(header, row, strict=True))
    assert [cells["10 s"], cells["20 s"]] == [f"{short.rmse_deg:.2f}", f"{long.rmse_deg:.2f}"]


@pytest.mark.parametrize("option", [("--speed", "0"), ("--speed", "nan"), ("--duration", "1e9"), ("--seed", "-1")])
def test_settings_out_of_range_are_refused(option, capsys):
    assert main(["rig", *option]) == 1
    assert "Give" in capsys.readouterr().err
