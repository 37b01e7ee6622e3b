import numpy as np
import pytest

from limbnet.recording import SensorData
from limbnet.session import GRAVITY
from limbnet.simulation.parts._chips import ACC_NOISE_G, GYR_NOISE_DPS, Chip
from limbnet.tables import read_table

TIME_S = np.arange(2001) / 200
LEVEL = np.tile([0, 0, GRAVITY], (len(TIME_S), 1))


def chip(errors, seed=0):
    return Chip.draw(np.random.default_rng(seed), errors)


def test_the_filter_delays_by_the_datasheets_figure():
    sine = np.outer(500 * np.sin(2 * np.pi * 3 * TIME_S), np.ones(3))
    perfect = chip(False)
    counts = np.concatenate(list(perfect.counts(SensorData(TIME_S, LEVEL, sine))))
    times = perfect.sample_times(10.2)
    within = (times > 1) & (times < 9)
    phase = np.angle(np.sum(counts[within, 3] * np.exp(-2j * np.pi * 3 * times[within])) * 1j)
    assert -phase / (2 * np.pi * 3) == pytest.approx(2.8e-3, abs=0.05e-3)


def test_clipping_and_quantisation_apply_without_errors():
    read = chip(False).measure(SensorData(TIME_S, 30 * LEVEL, np.full((len(TIME_S), 3), 1.0)))
    assert 15.5 < np.median(read.acc[:, 2]) / GRAVITY < 16.4
    assert 0 < np.abs(np.median(read.gyr, axis=0) - 1).max() <= 0.5 / 16.4


def test_errors_fill_their_stated_ranges():
    chips = [chip(True, seed) for seed in range(200)]
    assert 0.97 < max(np.abs(one.residual_offset[3:]).max() for one in chips) <= 1
    assert 0.0097 < max(np.abs(one.residual_scale - 1).max() for one in chips) <= 0.01
    assert 0.0095 < max(abs(one.period_ns / 5e6 - 1) for one in chips) <= 0.01
    read = chips[0].measure(SensorData(TIME_S, LEVEL, 0 * LEVEL))
    np.testing.assert_allclose(read.gyr.mean(axis=0), chips[0].residual_offset[3:], atol=0.01)
    np.testing.assert_allclose(read.gyr.std(axis=0), GYR_NOISE_DPS, rtol=0.1)


def test_the_noise_is_that_of_a_real_chip_at_rest(data_dir):
    table = read_table(data_dir / "mpu6050" / "still.csv")
    noise = {name: np.diff(table[name]).std() / np.sqrt(2) for name in ("ax", "ay", "az", "gx", "gy", "gz")}
    np.testing.assert_allclose([noise["a" + axis] / 16384 for axis in "xyz"], ACC_NOISE_G, rtol=0.15)
    assert np.mean([noise["g" + axis] / 131 for axis in "xyz"]) == pytest.approx(GYR_NOISE_DPS, rel=0.15)
