"""The firmware's filters beside two peer libraries, on trials with an optical reference."""

from collections.abc import Sequence
from dataclasses import dataclass

import imufusion
import numpy as np

from limbnet import quaternions
from limbnet.bench._trials import Trial, heading_rmse_deg, tilt_rmse_deg
from limbnet.fusion import orient
from limbnet.recording import SensorData
from limbnet.session import GRAVITY, Floats

COMPARED = ("madgwick", "classic", "vqf", "imufusion")

_NORTH_FROM_X_TO_Y = quaternions.from_rotation_vector([0, 0, np.pi / 2])


@dataclass(frozen=True)
class Accuracy:
    """Means over the trials of each one's RMS error."""

    tilt_deg: float
    tilt_with_mag_deg: float
    heading_with_mag_deg: float


def orient_by_imufusion(data: SensorData, mag: bool) -> Floats:
    """With its default gain, its bias tracking, and its rejection of acceleration and fields switched on."""
    rate_hz = 1 / float(np.diff(data.time_s).mean())
    ahrs, bias = imufusion.Ahrs(), imufusion.Bias()
    bias.set_settings(imufusion.BiasSettings(sample_rate=rate_hz))
    ahrs.set_settings(
        imufusion.AhrsSettings(
            sample_rate=rate_hz,
            acceleration_rejection=10,
            magnetic_rejection=10,
            rejection_timeout=5,
        )
    )
    quats = np.empty((len(data.time_s), 4))
    for row, (acc_g, gyr) in enumerate(zip(data.acc / GRAVITY, data.gyr, strict=True)):
        if mag and data.mag is not None:
            ahrs.update(bias.update(gyr), acc_g, data.mag[row])
        else:
            ahrs.update_no_magnetometer(bias.update(gyr), acc_g)
        quats[row] = ahrs.get_quaternion()
    return quaternions.multiply(_NORTH_FROM_X_TO_Y, quats)


def measure_accuracy(trials: Sequence[Trial], name: str) -> Accuracy:
    errors = []
    for trial in trials:
        six, nine = (
            orient_by_imufusion(trial.data, mag) if name == "imufusion" else orient(trial.data, name, mag=mag)
            for mag in (False, True)
        )
        errors.append((tilt_rmse_deg(six, trial), tilt_rmse_deg(nine, trial), heading_rmse_deg(nine, trial)))
    return Accuracy(*np.mean(errors, axis=0).round(3).tolist())
