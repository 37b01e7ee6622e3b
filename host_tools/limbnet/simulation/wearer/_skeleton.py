"""The generated wearer's body: seven rigid segments, x forward, y left and z up when standing."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from limbnet import quaternions
from limbnet.session import Floats

SIDES = {"left": 1.0, "right": -1.0}
FORWARD, LEFT, UP = np.eye(3)

THIGH_M = 0.43
SHANK_M = 0.43
ANKLE_HEIGHT_M = 0.08
HALF_WIDTH_M = 0.09
HIP_HEIGHT_M = THIGH_M + SHANK_M + ANKLE_HEIGHT_M


def about(axis: Floats, degrees: ArrayLike) -> Floats:
    return quaternions.from_rotation_vector(np.multiply.outer(np.radians(degrees), axis))


def chain(first: Floats, *others: Floats) -> Floats:
    for other in others:
        first = quaternions.multiply(first, other)
    return first


def smooth_step(fraction: ArrayLike) -> Floats:
    """From 0 to 1 with neither speed nor acceleration at the ends."""
    x = np.clip(np.asarray(fraction, dtype=float), 0, 1)
    return x**3 * (10 - 15 * x + 6 * x * x)


@dataclass
class Pose:
    """The body at a series of times."""

    position: Floats  # of the point between the hips
    quats: dict[str, Floats]  # segment to earth

    def origins(self) -> dict[str, Floats]:
        """Where each segment hangs from: between the hips, a hip, a knee or an ankle."""
        origins = {"pelvis": self.position}
        for side, sign in SIDES.items():
            hip = self.position + quaternions.rotate(self.quats["pelvis"], sign * HALF_WIDTH_M * LEFT)
            knee = hip - quaternions.rotate(self.quats[f"{side}_thigh"], THIGH_M * UP)
            ankle = knee - quaternions.rotate(self.quats[f"{side}_shank"], SHANK_M * UP)
            origins |= {f"{side}_thigh": hip, f"{side}_shank": knee, f"{side}_foot": ankle}
        return origins

    def angles(self) -> dict[str, Floats]:
        """The true joint angles, by SciPy and not by the code that they are used to check."""

        def cardan(upper: str, lower: str) -> Floats:
            between = quaternions.multiply(quaternions.conjugate(self.quats[upper]), self.quats[lower])
            return Rotation.from_quat(np.roll(between, -1, axis=-1)).as_euler("YXZ", degrees=True).T

        angles = {}
        for side, sign in SIDES.items():
            backward, leftward, toes_left = cardan("pelvis", f"{side}_thigh")
            angles[f"{side}_hip_flexion"] = -backward
            angles[f"{side}_hip_adduction"] = -sign * leftward
            angles[f"{side}_hip_rotation"] = -sign * toes_left
            angles[f"{side}_knee_flexion"] = cardan(f"{side}_thigh", f"{side}_shank")[0]
            angles[f"{side}_ankle_dorsiflexion"] = -cardan(f"{side}_shank", f"{side}_foot")[0]
        return angles


@dataclass(frozen=True)
class TrueStride:
    """From one contact to the next of the same foot. The length is that of the swing between them."""

    side: str
    contact_s: float
    foot_flat_s: float
    heel_off_s: float
    toe_off_s: float
    next_contact_s: float
    length_m: float
    turn_deg: float


class Activity(Protocol):
    """Starts at the origin, facing along x, in the posture in which the activity before it ended."""

    duration_s: float

    def pose(self, time_s: Floats) -> Pose: ...

    def strides(self) -> list[TrueStride]: ...
