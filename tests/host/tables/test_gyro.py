from dataclasses import replace

import numpy as np
import pytest

from limbnet.cli import main
from limbnet.errors import LimbnetError
from limbnet.recording import SensorData
from limbnet.session import GRAVITY
from limbnet.tables import read_recording, read_sensor, read_table, write_table
from limbnet.tables._gyro_bias import without_bias
from limbnet.tables._gyro_scale import scale_error

TIME_S = np.arange(1500) / 50
BIAS = np.array([18.0, -6, 4])


def tilting(degrees, spin_dps=0.0):
    degrees = degrees + 0 * TIME_S
    tilt, noise = np.radians(degrees), np.random.default_rng(0).normal(size=(2, len(TIME_S), 3))
    acc = GRAVITY * np.column_stack([0 * tilt, np.sin(tilt), np.cos(tilt)])
    gyr = np.column_stack([np.gradient(degrees, TIME_S), 0 * tilt, spin_dps + 0 * tilt])
    return SensorData(TIME_S, acc + 0.03 * noise[0], gyr + 0.1 * noise[1])


def saved(path, acc, gyr):
    write_table(
        path, {"time_s": TIME_S, **dict(zip(["ax", "ay", "az", "gx", "gy", "gz"], [*acc.T, *gyr.T], strict=True))}
    )
    return path


SWAYING = tilting(15 * np.sin(TIME_S))


@pytest.mark.parametrize("counts", [131, 16.4, 2])
def test_a_wrong_scale_is_measured_against_gravity(tmp_path, caplog, counts):
    ratio, _ = scale_error(replace(SWAYING, gyr=SWAYING.gyr * counts))
    assert ratio == pytest.approx(counts, rel=0.1)
    path = saved(tmp_path / "s.csv", SWAYING.acc, SWAYING.gyr * counts)
    with pytest.raises(LimbnetError, match=r"times as far as gravity shows.*--gyr-unit"):
        read_sensor(path)
    read_sensor(path, gyr_unit=f"{counts}/dps")
    assert not caplog.text
    read_sensor(path, gyr_unit="deg/s")
    assert "times as far" in caplog.text


def test_counts_are_noticed_where_gravity_does_not_move(tmp_path):
    level = tilting(0, spin_dps=5 * np.sin(TIME_S))
    path = saved(tmp_path / "s.csv", np.rint(level.acc / GRAVITY * 16384), np.rint(level.gyr * 131))
    with pytest.raises(LimbnetError, match="--gyr-unit 131/dps"):
        read_sensor(path, acc_unit="16384/g")
    resting = tilting(0)
    with pytest.raises(LimbnetError, match="while the sensor is still"):
        read_sensor(saved(path, resting.acc, (resting.gyr + np.array([-3.3, 1.1, -0.5])) * 131))


def test_a_bias_or_a_frozen_chip_is_no_wrong_scale():
    frozen = replace(SWAYING, acc=SWAYING.acc.copy(), gyr=SWAYING.gyr.copy())
    frozen.acc[100:], frozen.gyr[100:] = frozen.acc[100], (150, 0, 0)
    assert scale_error(frozen) is None and scale_error(replace(SWAYING, gyr=SWAYING.gyr + BIAS)) is None


def test_real_movement_is_no_wrong_scale_and_shows_one(data_dir):
    for name in ("drop_landing", "feet_stairs_up"):
        for sensor in read_recording(data_dir / name).sensors.values():
            assert scale_error(sensor) is None and scale_error(replace(sensor, gyr=sensor.gyr * 8))[0] >= 2
            mended, _ = without_bias(replace(sensor, gyr=sensor.gyr + BIAS))
            np.testing.assert_allclose(mended.gyr, sensor.gyr, atol=1.5)


def test_orient_and_import_subtract_the_bias_seen_at_rest(tmp_path, capsys):
    sensor = tilting(np.clip(TIME_S - 20, 0, 6) * 5)
    path, out = saved(tmp_path / "pelvis.csv", sensor.acc, sensor.gyr + BIAS), tmp_path / "out"
    assert main(["orient", str(path), "--out", str(tmp_path / "q.csv")]) == 0
    assert "18, -6, 4 °/s" in capsys.readouterr().err
    last = [read_table(tmp_path / "q.csv")[name][-1] for name in ("qw", "qx", "qy", "qz")]
    np.testing.assert_allclose(last, [0.9659, 0.2588, 0, 0], atol=0.005)
    for options, left in (([], 0), (["--keep-bias"], BIAS)):
        assert main(["import", str(path), "--out", str(out), *options]) == 0
        np.testing.assert_allclose(read_recording(out).sensors["pelvis"].gyr, sensor.gyr + left, atol=0.03)


@pytest.mark.parametrize(
    "sensor, note",
    [
        (tilting(0, spin_dps=10), "steady turn about the vertical"),
        (tilting(0, spin_dps=np.where(TIME_S > 2, 10, 0)), None),
        (tilting(TIME_S * 3), "could not be checked"),
        (replace(tilting(30 * np.sin(3 * TIME_S)), gyr=tilting(30 * np.sin(3 * TIME_S)).gyr + BIAS), "bias of about 1"),
    ],
    ids=["turntable", "rest, then turntable", "slow tilt", "never still"],
)
def test_what_may_be_movement_is_left_in(sensor, note):
    result, said = without_bias(sensor)
    assert result is sensor and (note in said if note else said is None)
