"""Learn an uncalibrated gyro's bias where the sensor lies still, or at least notice it."""

from dataclasses import replace

import numpy as np
import vqf

from limbnet.recording import SensorData
from limbnet.session import Bools, Floats
from limbnet.tables.clock import usual_step

FILTERS_LEARN_DPS = 2.0  # on each axis: every filter copes with this much
LARGEST_DPS = 25.0  # the MPU-6050's datasheet allows 20
_WINDOW_S = 0.8
_STILL_DPS = 1.5  # how much the rate of a standing wearer's leg varies
_SAME_DPS = 1.0
_QUIETEST_DPS = 0.2
_MOST_TRIED = 200
_NOTICED_DPS = 3.0
_BRIEF_S = 15
_MOST_SEARCHED_S = 300


def _at_rest(rates: Floats, spreads: Floats) -> Bools:
    """Of steady windows, those that are rest and no slow movement: many agree on a rate, quietly, and it is low."""
    sizes = np.linalg.norm(rates, axis=1)
    if sizes.min() < _SAME_DPS:
        return sizes < sizes.min() + _SAME_DPS
    within = np.maximum(_SAME_DPS, 0.05 * sizes)
    tried = np.arange(len(rates))[:: len(rates) // _MOST_TRIED + 1]
    alike = np.array([np.linalg.norm(rates - rates[n], axis=1) < within[n] for n in tried])
    support = alike @ (spreads + _QUIETEST_DPS) ** -2
    lowest = np.argmin(np.where(support > 0.5 * support.max(), sizes[tried], np.inf))
    return alike[np.argmax(support * alike[lowest, tried])]


def still_rate(sensor: SensorData) -> tuple[Floats, float, bool] | None:
    """What the gyro reads while the sensor is still, when that first is, and whether gravity proves it a bias.

    A steady turn about the vertical looks the same as rest with a bias about that axis.
    """
    step_s = usual_step(sensor.time_s)
    third = max(2, round(_WINDOW_S / step_s / 3))
    thirds = len(sensor.time_s) // third
    if thirds < 3:
        return None

    def windows(values: Floats) -> Floats:
        means = values[: thirds * third].reshape(thirds, third, -1).mean(axis=1)
        return np.stack([means[:-2], means[1:-1], means[2:]])

    acc, gyr, time_s = windows(sensor.acc), windows(sensor.gyr), windows(sensor.time_s)[..., 0]
    rate = gyr.mean(axis=0)
    spread = np.sqrt(np.maximum(windows(sensor.gyr**2).mean(axis=0) - rate**2, 0).max(axis=1))
    up = acc / np.maximum(np.linalg.norm(acc, axis=-1, keepdims=True), 1e-6)
    tilting = np.degrees(np.cross(up[2], up[0])) / (time_s[2] - time_s[0])[:, None]
    size = np.linalg.norm(rate, axis=1)
    steady = (spread < np.maximum(_STILL_DPS, 0.05 * size)) & (time_s[2] - time_s[0] < 3 * third * step_s)
    still = steady & (np.linalg.norm(tilting, axis=1) < _STILL_DPS)
    if not still.any():
        return None
    still[still] = _at_rest(rate[still], spread[still])
    bias = np.median(rate[still], axis=0)
    # In a slow tilt, gravity follows the gyro.
    unexplained = np.linalg.norm(np.cross(up[1][still], bias - tilting[still].mean(axis=0)), axis=1).max()
    proven = unexplained > max(0.5, 0.05 * np.linalg.norm(bias))
    return bias, float(sensor.time_s[np.argmax(still) * third]), bool(proven)


def _drift(sensor: SensorData) -> Floats:
    """The steady rate that gravity contradicts while the sensor moves. Zero unless two estimates agree on it."""
    step_s = usual_step(sensor.time_s)
    at_s = np.arange(sensor.time_s[0], min(sensor.time_s[-1], sensor.time_s[0] + _MOST_SEARCHED_S), step_s)
    gyr, acc = (
        np.column_stack([np.interp(at_s, sensor.time_s, axis) for axis in values.T])
        for values in (sensor.gyr, sensor.acc)
    )
    guess = np.zeros(3)
    for _ in range(3):
        settings = {"biasClip": LARGEST_DPS, "biasSigmaInit": 3.0, "restBiasEstEnabled": False, "tauAcc": 1.5}
        estimate = vqf.offlineVQF(np.radians(gyr - guess), acc, None, step_s, settings)["bias"]
        guess = guess + np.degrees(np.median(estimate, axis=0))
    # A limb ends much as it began, so its mean rate is the bias too. Neither shows the part about the vertical.
    up = acc.mean(axis=0) / np.linalg.norm(acc.mean(axis=0))
    filtered, mean = (rate - up * (rate @ up) for rate in (guess, gyr.mean(axis=0)))
    return filtered if np.linalg.norm(filtered - mean) < 0.6 * np.linalg.norm(filtered) else np.zeros(3)


def _listed(rate: Floats) -> str:
    return ", ".join(f"{round(value, 1) + 0.0:g}" for value in rate) + " °/s"


def without_bias(sensor: SensorData, remove: bool = True) -> tuple[SensorData, str | None]:
    """The sensor less a bias that would turn the heading before a filter learned it, and what to tell the user."""
    if (found := still_rate(sensor)) is None:
        if np.abs(drift := _drift(sensor)).max() < _NOTICED_DPS:
            # Brisk movement can hide a bias from both estimates.
            unchecked = (
                "the sensor is never still, so its gyro's zero could not be checked. If the gyro is uncalibrated"
            )
            lasts_s = sensor.time_s[-1] - sensor.time_s[0]
            return sensor, f"{unchecked}, record a second of rest first." if lasts_s > _BRIEF_S else None
        return sensor, (
            f"the gyro seems to have a bias of about {_listed(drift)}, which cannot be learned because the sensor is "
            "never still. Tilt and heading will be wrong: record a second of rest first."
        )
    bias, time_s, proven = found
    if np.abs(bias).max() <= FILTERS_LEARN_DPS:
        return sensor, None
    reads = f"the gyro reads {_listed(bias)} while the sensor seems still, from {time_s:.1f} s"
    if not proven:
        return sensor, f"{reads}. That was taken as a steady turn about the vertical. If it is a bias, heading drifts."
    if not remove or np.abs(bias).max() > LARGEST_DPS:
        return (
            sensor,
            f"{reads}. That bias was left in, so the orientation may drift.",
        )
    return replace(sensor, gyr=sensor.gyr - bias), f"{reads}. That bias was subtracted."
