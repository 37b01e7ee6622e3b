"""Fit the accelerometer's offset and scale, and the gyro's bias, to still poses.

Only the length of gravity is used, so a pose may point anywhere: no face has to be square to anything.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from limbfw import calibration as stored
from limbfw.config import AXES, ConfigError
from limbnet.calibration.poses import Pose, angle_deg
from limbnet.errors import LimbnetError
from limbnet.session import Floats

FACES = {axis: np.eye(3)["xyz".index(axis[1])] * (1 if axis[0] == "+" else -1) for axis in AXES}
LEAST_GRAVITY_G = 0.3  # that an uncalibrated chip may read

_UNKNOWNS = 6
_FACE_DEG = 30.0
# How many mg an offset or scale may move for 1 mg of error in the poses. Six square faces give 0.7.
_LARGEST_ERROR_GAIN = 5.0
# The datasheet's 2 % of cross-axis sensitivity, which is not fitted, can leave this much in a tilted pose.
_LARGEST_RESIDUAL_MG = 10.0
_LARGEST_BIAS_ERROR_DPS = 1.0


@dataclass(frozen=True)
class InertialFit:
    """true = (read - offset) * scale"""

    acc_offset_g: list[float]
    acc_scale: list[float]
    gyr_bias_dps: list[float]
    poses: int
    residual_mg: float  # RMS error in the length of gravity
    held_out_mg: float | None  # the same for poses left out one at a time; None when no pose can be spared

    def stored_fields(self) -> dict[str, list[float]]:
        return {"acc_offset_g": self.acc_offset_g, "acc_scale": self.acc_scale, "gyr_bias_dps": self.gyr_bias_dps}


def faces_up(acc_g: Floats) -> list[str]:
    """The axis that points roughly up, if one does."""
    return [name for name, up in FACES.items() if angle_deg(acc_g, up) < _FACE_DEG]


def missing_faces(poses: Sequence[Pose]) -> list[str]:
    seen = {name for pose in poses for name in faces_up(pose.acc_g)}
    return [name for name in FACES if name not in seen]


def _length_errors_g(parameters: Floats, means_g: Floats) -> Floats:
    return np.linalg.norm((means_g - parameters[:3]) * parameters[3:], axis=1) - 1


def _solve(means_g: Floats) -> Floats:
    return least_squares(_length_errors_g, [0, 0, 0, 1, 1, 1], args=(means_g,), method="lm").x


def _error_gain(means_g: Floats) -> float:
    directions = means_g / np.linalg.norm(means_g, axis=1, keepdims=True)
    jacobian = np.hstack([directions, directions**2])
    return float(np.sqrt(np.linalg.inv(jacobian.T @ jacobian + 1e-9 * np.eye(_UNKNOWNS)).diagonal().max()))


def _rms_mg(errors_g: Floats) -> float:
    return round(1000 * float(np.sqrt(np.mean(errors_g**2))), 3)


def _held_out_mg(means_g: Floats) -> float | None:
    if len(means_g) <= _UNKNOWNS:
        return None
    errors = []
    for index in range(len(means_g)):
        others = np.delete(means_g, index, axis=0)
        # A pose that alone shows one side of an axis cannot be predicted from the rest.
        if _error_gain(others) < 10 * _LARGEST_ERROR_GAIN:
            errors.append(_length_errors_g(_solve(others), means_g[index : index + 1])[0])
    return _rms_mg(np.array(errors)) if errors else None


def _gyro_bias_dps(poses: Sequence[Pose]) -> Floats:
    """Weighted by precision, so that a pose on the table outweighs one in a hand."""
    means = np.array([pose.gyr_dps for pose in poses])
    weights = np.array([pose.samples / (pose.gyr_spread_dps**2 + 1e-3) for pose in poses])
    bias = np.average(means, axis=0, weights=weights)
    disagreement = float(np.sqrt(np.average(((means - bias) ** 2).sum(axis=1), weights=weights)))
    if disagreement > _LARGEST_BIAS_ERROR_DPS:
        raise LimbnetError(
            f"The gyro reads {disagreement:.1f} °/s differently from pose to pose, so the sensor was turning. "
            "Rest it on a table for each pose."
        )
    return bias


def fit_inertial(poses: Sequence[Pose]) -> InertialFit:
    """Raises LimbnetError, with the reason, for poses that cannot give a trustworthy calibration."""
    if len(poses) < _UNKNOWNS:
        raise LimbnetError(
            f"Too few still poses: found {len(poses)}, and at least {_UNKNOWNS} are needed. "
            "Rest the sensor on each of its six sides, and in a few tilted poses, for 3 s each."
        )
    means_g = np.array([pose.acc_g for pose in poses])
    if np.linalg.norm(means_g, axis=1).min() < LEAST_GRAVITY_G:
        raise LimbnetError("The accelerometer shows no gravity in one pose. Check its wiring with `limbnet doctor`.")
    if _error_gain(means_g) > _LARGEST_ERROR_GAIN:
        raise LimbnetError(
            "The poses point in too few directions to tell offset from scale. "
            f"Add poses with these axes pointing up: {', '.join(missing_faces(poses) or AXES)}."
        )
    parameters = _solve(means_g)
    residual_mg = _rms_mg(_length_errors_g(parameters, means_g))
    if residual_mg > _LARGEST_RESIDUAL_MG:
        raise LimbnetError(
            f"The poses disagree about gravity by {residual_mg:.0f} mg RMS, and the limit is "
            f"{_LARGEST_RESIDUAL_MG:.0f}. Repeat them on a steady table; if that does not help, replace the sensor."
        )
    fit = InertialFit(
        acc_offset_g=parameters[:3].round(5).tolist(),
        acc_scale=parameters[3:].round(5).tolist(),
        gyr_bias_dps=_gyro_bias_dps(poses).round(3).tolist(),
        poses=len(poses),
        residual_mg=residual_mg,
        held_out_mg=_held_out_mg(means_g),
    )
    try:
        stored.complete(fit.stored_fields())
    except ConfigError:
        raise LimbnetError(
            f"The fit is far outside the sensor's datasheet (offset {fit.acc_offset_g} g, scale {fit.acc_scale}, "
            f"gyro bias {fit.gyr_bias_dps} °/s). Check the units; if they are right, replace the sensor."
        ) from None
    return fit
