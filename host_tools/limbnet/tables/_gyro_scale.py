"""Check a gyro's scale against gravity, which must swing through the sensor just as far as the gyro says it turned."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from limbnet.recording import SensorData
from limbnet.session import GRAVITY, Floats
from limbnet.tables.clock import usual_step

_STEP_S = 0.02
_WINDOW_S = 2.0
_BLOCKS = 4
_MOST_WINDOWS = 24
_FACTORS = 2.0 ** (np.arange(-32, 27) / 4)  # from counts read as °/s to rad/s read as °/s
_CLOSE = 1.45  # scales come in powers of two
_HARMLESS = 0.025  # of g: a degree and a half
_LOST = 0.45  # of g: more than a limb's own acceleration explains


def _windows(sensor: SensorData) -> tuple[Floats, Floats]:
    """Acceleration and rad/s as (step, window, axis), from the windows in which the gyro varies most."""
    time_s, step_s = sensor.time_s - sensor.time_s[0], usual_step(sensor.time_s)
    steps = int(min(_WINDOW_S, time_s[-1]) / _STEP_S + 1e-6) // _BLOCKS * _BLOCKS
    length_s = steps * _STEP_S
    starts = np.unique(np.searchsorted(time_s, np.linspace(0, time_s[-1] - length_s, 4 * _MOST_WINDOWS)))
    ends = np.searchsorted(time_s, time_s[starts] + length_s - 1e-6) + 1
    unbroken = [
        (float(sensor.gyr[start:end].std(axis=0).sum()), start, end)
        for start, end in zip(starts, ends, strict=True)
        if end - start > 0.9 * length_s / step_s
    ]
    windows = []
    for _, start, end in sorted(unbroken)[-_MOST_WINDOWS:]:
        values = np.hstack([sensor.acc[start:end], np.radians(sensor.gyr[start:end])])
        values = uniform_filter1d(values, int(_STEP_S / step_s) // 2 * 2 + 1, axis=0, mode="nearest")
        at_s = time_s[start] + (np.arange(steps) + 0.5) * _STEP_S
        windows.append([np.interp(at_s, time_s[start:end], axis) for axis in values.T])
    stacked = np.reshape(windows, (-1, 6, steps)).transpose(2, 0, 1)
    return stacked[..., :3], stacked[..., 3:]


def _turned_back(vectors: Floats, axis: Floats, cos: Floats, sin: Floats) -> Floats:
    along = axis * np.sum(axis * vectors, axis=-1, keepdims=True)
    return along + (vectors - along) * cos - np.cross(axis, vectors) * sin


def _misfits(acc: Floats, rate: Floats, factors: Floats) -> Floats:
    """For each factor and window, how far from steady gravity the acceleration is once the turning is undone, in g."""
    rate = (rate[1:] + rate[:-1]) / 2
    speed = np.linalg.norm(rate, axis=-1, keepdims=True)
    axes, per_block = rate / np.maximum(speed, 1e-12), len(acc) // _BLOCKS
    means = np.zeros((_BLOCKS, len(factors), *acc.shape[1:]))
    for step, reading in enumerate(acc):
        begun = means[: step // per_block + 1]
        if step:
            angle = factors[:, None, None] * speed[step - 1] * _STEP_S
            begun[:] = _turned_back(begun, axes[step - 1], np.cos(angle), np.sin(angle))
        begun[-1] += reading / (per_block * GRAVITY)
    whole = means.mean(axis=0)
    size = np.linalg.norm(whole, axis=-1, keepdims=True)
    # An accelerometer's own scale may be a fifth off. Gravity that is smeared over many directions shrinks more.
    gravity = (
        whole / np.maximum(size, 1e-6) * np.maximum(size, min(1.0, np.median(np.linalg.norm(acc, axis=-1)) / GRAVITY))
    )
    return np.sqrt(np.mean(np.sum((means - gravity) ** 2, axis=-1), axis=0))


def scale_error(sensor: SensorData) -> tuple[float, bool] | None:
    """About how many times too fast the gyro reads, and whether that is more than a lower bound.

    None unless the data show it clearly: a sensor may rest, or turn only about the vertical.
    """
    if sensor.time_s[-1] - sensor.time_s[0] < 0.5:
        return None
    acc, rate = _windows(sensor)
    if not acc.size:
        return None
    # Neither a bias nor a frozen reading is a wrong scale, so each window may also go without its mean.
    both = np.concatenate([acc, acc], axis=1), np.concatenate([rate, rate - rate.mean(axis=0)], axis=1)
    first = _misfits(*both, np.array([1, 0.5, 2])).reshape(3, 2, -1)
    as_read, neighbours = np.median(first[0].min(axis=0)), np.median(first[1:, 0], axis=1)
    if as_read < _HARMLESS or (as_read < _LOST and 1.1 * as_read < neighbours.min()):
        return None
    unturned, *scaled = np.median(_misfits(acc, rate, np.append(0, _FACTORS)), axis=1)
    best, factor = min(zip(scaled, _FACTORS, strict=True))
    if best < 0.4 * as_read and not 1 / _CLOSE < factor < _CLOSE:
        if best < 0.6 * unturned:
            return 1 / factor, True
        if as_read > _LOST and factor < 1:
            return 2.0, False
    return None
