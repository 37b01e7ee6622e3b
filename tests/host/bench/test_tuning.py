import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbfw import config
from limbnet.bench import tuning as tune
from limbnet.bench._trials import Trial
from limbnet.cli import main
from limbnet.errors import LimbnetError
from limbnet.recording import SensorData
from limbnet.session import GRAVITY
from limbnet.tables import write_table


def resting(duration_s=200.0, noise_dps=0.2, drift_dps_per_s=0.002):
    time_s = np.arange(0, duration_s, 0.02)
    noise = np.random.default_rng(0).normal(0, noise_dps, (len(time_s), 3))
    gyr = np.array([3, -1, 0.5]) + np.outer(time_s, [1, -1, 1]) * drift_dps_per_s + noise
    return SensorData(time_s, np.tile([0, 0, GRAVITY], (len(time_s), 1)), gyr)


def rocking(bias_dps):
    """Rocked about x and shaken along y: a high beta follows the shaking, and a low one the bias."""
    time_s = np.arange(0, 48, 0.005)
    true = Rotation.from_rotvec(np.outer(0.5 * np.sin(time_s), [1, 0, 0]))
    acc = true.inv().apply(np.outer(np.sin(8 * time_s), [0, 3, 0]) + np.array([0, 0, GRAVITY]))
    gyr = np.outer(np.degrees(0.5 * np.cos(time_s)) + bias_dps, [1, 0, 0])
    return Trial("rocking", SensorData(time_s, acc, gyr), np.roll(true.as_quat(), 1, axis=1), time_s >= 0)


def write_sensor(path, data):
    names = ["time_s", *(f"{kind}_{axis}" for kind in ("acc", "gyr") for axis in "xyz")]
    write_table(path, dict(zip(names, [data.time_s, *data.acc.T, *data.gyr.T], strict=True)))
    return str(path)


def test_rest_gains_match_the_closed_form():
    gains = tune.gains_from_rest(resting()).gains
    assert gains == pytest.approx((0.866 * 0.2 * np.pi / 180, 0.866 * 0.002 * np.pi / 180), rel=0.03)


def test_what_is_no_rest_is_refused():
    bumped = resting()
    bumped.gyr[5000:5025] += 10
    for data, named in (
        (bumped, r"moves.* at 100\.\d s"),
        (resting(10), "too short"),
        (resting(60, 0, 0), "never change"),
    ):
        with pytest.raises(LimbnetError, match=named):
            tune.gains_from_rest(data)


def test_the_fine_grid_finds_a_minimum_that_lies_between_coarse_points():
    best, _ = tune.coarse_then_fine(lambda g: np.log(g.beta / 0.045) ** 2 + np.log((g.zeta + 1e-9) / 0.003) ** 2)
    assert best == (0.045, 0.003)


def test_the_search_stays_within_what_a_board_accepts():
    best, _ = tune.coarse_then_fine(lambda gains: -gains.beta - gains.zeta)
    assert config.complete({"filter": best._asdict()})["filter"]["beta"] == 1


def test_the_left_out_half_is_scored_but_never_searched(monkeypatch):
    monkeypatch.setattr(tune, "coarse_then_fine", lambda error, _: (tune.DEFAULT_GAINS, error(tune.DEFAULT_GAINS)))
    trial = rocking(bias_dps=0)
    spoiled = replace(trial, quat=np.where(trial.data.time_s[:, None] >= 24, trial.quat, [0, 1, 0, 0]))
    result = tune.search_gains([spoiled])
    assert result.searched_deg < 2
    assert result.left_out_deg["tuned"] > 150


def test_command_searches_against_a_reference_and_writes_a_valid_configuration(tmp_path, capsys, micropython):
    trial, out = rocking(bias_dps=6), tmp_path / "config.json"
    signs = np.resize([1, -1], 2400)[:, None]
    settled = slice(4800, None, 2)  # the reference starts late, at half the rate, and flips its sign
    columns = [trial.data.time_s[settled], *(signs * trial.quat[settled]).T]
    write_table(tmp_path / "true.csv", dict(zip(["time_s", "qw", "qx", "qy", "qz"], columns, strict=True)))
    sensor = write_sensor(tmp_path / "sensor.csv", trial.data)

    options = ["--reference", str(tmp_path / "true.csv"), "--gyr-unit", "deg/s", "--out", str(out), "--json"]
    assert main(["tune", sensor, *options]) == 0

    result = json.loads(capsys.readouterr().out)
    errors = result["left_out_deg"]
    assert errors["tuned"] < min(2, errors["default_gains"] / 2, errors["published_gains"] / 2)
    assert config.load(str(out))["filter"] == {"kind": "classic", "magnetometer": False, **result["gains"]}


@pytest.mark.parametrize(
    ("rows", "named"), [("500,1,0,0,0\n501,1,0,0,0", "one clock"), ("0,1,0,0,0\n1,10,20,30,0", "line 3")]
)
def test_a_bad_reference_is_named(tmp_path, capsys, rows, named):
    (tmp_path / "true.csv").write_text(f"time_s,qw,qx,qy,qz\n{rows}\n")
    assert main(["tune", write_sensor(tmp_path / "s.csv", resting(40)), "--reference", str(tmp_path / "true.csv")]) == 1
    assert named in capsys.readouterr().err


def test_real_mpu6050_counts_at_rest(data_dir, capsys):
    assert main(["tune", str(data_dir / "mpu6050" / "still.csv"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["bias_dps"] == pytest.approx([-3.3, 1.1, -0.5], abs=0.1)
    assert result["gains"]["beta"] == pytest.approx(0.866 * np.radians(0.1), rel=0.2)
