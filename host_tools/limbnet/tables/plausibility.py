"""Recognise sensor values that are in another unit than the one taken for them."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from limbnet.recording import SensorData
from limbnet.session import GRAVITY, Floats
from limbnet.tables._gyro_bias import LARGEST_DPS, still_rate
from limbnet.tables._gyro_scale import scale_error
from limbnet.tables.clock import usual_step

_FULL_SCALE_RAD_S = 35.0  # 2000 °/s
_FASTEST_DPS = 4500.0


def acceleration_doubt(acc: Floats) -> str | None:
    """A worn sensor feels about 1 g most of the time. Returns what is wrong and the remedy."""
    size = float(np.median(np.linalg.norm(acc, axis=1)))
    if 0.45 * GRAVITY < size < 4.5 * GRAVITY:
        return None
    found = f"acceleration is typically {size:.4g} when read as m/s², where gravity alone is 9.8"
    if 0.7 < size < 3:
        return f"{found}: it looks like g. Give --acc-unit g, or name the columns like 'acc_x (g)'."
    if size < GRAVITY:
        return f"{found}. Export it with gravity included, and check the unit (--acc-unit)."
    return f"{found}. Check the unit: give --acc-unit m/s2, g or mg, or for raw counts the scale, as in 16384/g."


def _smoothed(values: Floats, window_s: float, step_s: float) -> Floats:
    return uniform_filter1d(values, max(1, round(window_s / step_s)), axis=0, mode="nearest")


def _tilts_in_radians(sensor: SensorData, step_s: float) -> bool:
    """Slow movement: gravity swings through the sensor as far as the gyro says, if that is in rad/s."""
    acc = _smoothed(sensor.acc, 0.2, step_s)
    up = acc / np.maximum(np.linalg.norm(acc, axis=1, keepdims=True), 1e-6)
    if np.linalg.norm(up - up.mean(axis=0), axis=1).max() < 0.1:
        return False
    turned = np.cumsum(np.cross(up, _smoothed(sensor.gyr, 0.2, step_s)), axis=0) * step_s
    span = max(1, min(round(1 / step_s), len(up) // 2))
    seen, expected = up[span:] - up[:-span], turned[span:] - turned[:-span]
    return bool(np.sum((seen - expected) ** 2) < 0.3 * np.sum((seen - np.radians(expected)) ** 2))


def _shakes_without_turning(sensor: SensorData, step_s: float) -> bool:
    """Brisk movement: a limb turns at 5 to 40 °/s for each m/s² by which it is shaken, which is 0.1 to 0.7 rad/s."""
    shake, turn = (
        np.linalg.norm(_smoothed(values, 0.1, step_s) - _smoothed(values, 2, step_s), axis=1)
        for values in (sensor.acc, sensor.gyr)
    )
    moving = shake > 0.7
    if moving.sum() * step_s < 0.5:
        return False
    # A sensor that slides without turning shows only its noise, which does not grow when it moves and is not smooth.
    noise = np.linalg.norm(np.diff(sensor.gyr, axis=0), axis=1)[moving[1:]].mean()
    return bool(0.05 < turn[moving].mean() / shake[moving].mean() < 1.5 and turn[moving].mean() > 0.5 * noise)


def _scale_doubt(sensor: SensorData) -> str | None:
    """Whether gravity contradicts the gyro, in movement or at rest."""
    remedy = (
        "Give --gyr-unit deg/s, rad/s or, for raw counts, the scale. An MPU chip's is 131/dps, 65.5/dps, 32.8/dps or "
        "16.4/dps, by its range."
    )
    if error := scale_error(sensor):
        ratio, measured = error
        how = f"about {ratio:.2g} times as far as" if measured else "much further than"
        how = f"about {ratio:.0f} times as far as" if measured and ratio >= 10 else how
        return f"by the gyro, the sensor turns {how} gravity shows. {remedy}"
    if (still := still_rate(sensor)) and still[2] and (size := np.abs(still[0]).max()) > 2 * LARGEST_DPS:
        return f"the gyro reads {size:.0f} °/s while the sensor is still, which is more than a bias. {remedy}"
    return None


def angular_rate_doubt(sensor: SensorData) -> str | None:
    """Small values alone prove nothing, as the sensor may rest: the accelerometer must contradict them."""
    peak = float(np.quantile(np.linalg.norm(sensor.gyr, axis=1), 0.995))
    if peak > _FASTEST_DPS:
        return (
            f"the gyro reaches {peak:.0f} °/s, faster than a limb turns. "
            "Check the unit: give --gyr-unit deg/s, or for raw counts the scale, as in 131/dps."
        )
    step_s = usual_step(sensor.time_s)
    if peak < _FULL_SCALE_RAD_S and (_tilts_in_radians(sensor, step_s) or _shakes_without_turning(sensor, step_s)):
        return (
            f"the gyro stays under {peak:.3g} °/s while the accelerometer shows far more movement: it looks like "
            "rad/s. Give --gyr-unit rad/s, or name the columns like 'gyr_x (rad/s)'."
        )
    return None
