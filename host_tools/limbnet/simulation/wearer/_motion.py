"""Join activities into one motion, and compute what each sensor would read.

>>> motion = generate([stand(4), Walk(20, turns=[(8, 180)]), squats(3, knee_deg=140)])
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from limbfw import config
from limbfw.body import axes
from limbfw.model import ANGLES, SEGMENTS
from limbnet import quaternions
from limbnet.recording import Recording, SensorData
from limbnet.session import GRAVITY, Floats
from limbnet.simulation.wearer._exercises import (
    squats,
    stand,
)
from limbnet.simulation.wearer._gait import Walk
from limbnet.simulation.wearer._routine import Routine
from limbnet.simulation.wearer._skeleton import UP, Activity, TrueStride

# Forward, left and up from the point between the hips, the hip, the knee and the ankle.
SENSOR_PLACES_M = {
    "pelvis": (-0.12, 0.0, 0.08),
    "left_thigh": (0.0, 0.08, -0.25),
    "left_shank": (0.0, 0.05, -0.28),
    "left_foot": (0.08, 0.0, -0.02),
    "right_thigh": (0.0, -0.08, -0.25),
    "right_shank": (0.0, -0.05, -0.28),
    "right_foot": (0.08, 0.0, -0.02),
}

_EARTH_FIELD_UT = (0.0, 20.0, -44.0)
_CHUNK_SAMPLES = 20_000
_MOVE_S = 8.0


@dataclass
class Motion:
    recording: Recording
    time_s: Floats
    angles: dict[str, Floats]  # true, in degrees, at time_s
    strides: list[TrueStride]
    spans_s: list[tuple[float, float]]  # of each activity

    def errors_deg(self, time_s: Floats, angles: Mapping[str, Floats]) -> dict[str, Floats]:
        """Measured less true angles, at the measurement's times; NaN where either is unknown."""
        return {
            name: angles[name] - np.interp(time_s, self.time_s, true, left=np.nan, right=np.nan)
            for name, true in self.angles.items()
        }


def virtual_imu(position: Floats, quat: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Acceleration and rate in sensor axes, for all but the first two and last two of a sensor's poses."""
    acceleration = np.diff(position, 2, axis=0)[1:-1] * rate_hz**2
    acc = quaternions.rotate(quaternions.conjugate(quat[2:-2]), acceleration + GRAVITY * UP)
    step = quaternions.multiply(quaternions.conjugate(quat[:-1]), quat[1:])
    half_angle = np.arcsin(np.linalg.norm(step[:, 1:], axis=1, keepdims=True))
    mean = np.degrees(2 * np.sign(step[:, :1]) * step[:, 1:] / np.sinc(half_angle / np.pi)) * rate_hz
    # From the mean rates over the four periods around a sample to the rate at it.
    return acc, (7 * (mean[1:-2] + mean[2:-1]) - mean[:-3] - mean[3:]) / 12


def _sensor_to_segment(mounting: dict[str, str], error_deg: ArrayLike) -> Floats:
    as_stated = quaternions.conjugate(axes.to_quaternion(axes.from_stand([0, 0, 0], mounting)[0]))
    return quaternions.multiply(quaternions.from_rotation_vector(np.radians(error_deg)), as_stated)


def askew(seed: int = 0, tilt_deg: float = 10, turn_deg: float = 20) -> dict[str, Floats]:
    """Random mounting errors up to these sizes. The pelvis sensor, on the spine, is turned a fifth as far."""
    errors = np.random.default_rng(seed).uniform(-1, 1, (len(SEGMENTS), 3)) * (tilt_deg, tilt_deg, turn_deg)
    errors[0, 2] /= 5
    return dict(zip(SEGMENTS, errors, strict=True))


def generate(
    activities: Sequence[Activity],
    *,
    segments: Sequence[str] = SEGMENTS,
    rate_hz: float = 200,
    heading_deg: float = 0,
    mounting_errors_deg: Mapping[str, ArrayLike] | None = None,
    magnetometer: bool = False,
) -> Motion:
    """Perfect sensors on a wearer who does these activities. The first should be a stand, the next the alignment move.

    A mounting error is a rotation vector about the segment's forward, left and up axes. Noise and bias are the
    simulated chip's to add.
    """
    timeline = Routine(activities, heading_deg)
    starts_s = timeline.starts_s.tolist()
    time_s = np.arange(int(starts_s[-1] * rate_hz) + 1) / rate_hz
    mounting = {segment: config.defaults()["mounting"][segment] for segment in segments}
    errors_deg = mounting_errors_deg or {}
    mounts = {name: _sensor_to_segment(mounting[name], errors_deg.get(name, (0, 0, 0))) for name in segments}

    values = {name: np.empty((3 if magnetometer else 2, len(time_s), 3)) for name in segments}
    angles: dict[str, Floats] = {name: np.empty(len(time_s)) for name in ANGLES}
    for first in range(0, len(time_s), _CHUNK_SAMPLES):
        chunk = slice(first, min(first + _CHUNK_SAMPLES, len(time_s)))
        pose = timeline.pose(np.arange(chunk.start - 2, chunk.stop + 2) / rate_hz)
        for name, angle in pose.angles().items():
            angles[name][chunk] = angle[2:-2]
        origins = pose.origins()
        for name in segments:
            position = origins[name] + quaternions.rotate(pose.quats[name], SENSOR_PLACES_M[name])
            quat = quaternions.multiply(pose.quats[name], mounts[name])
            values[name][:2, chunk] = virtual_imu(position, quat, rate_hz)
            if magnetometer:
                values[name][2, chunk] = quaternions.rotate(quaternions.conjugate(quat[2:-2]), _EARTH_FIELD_UT)

    sensors = {name: SensorData(time_s, *values[name]) for name in segments}
    move_s = (starts_s[1], min(starts_s[1] + _MOVE_S, starts_s[2])) if len(activities) > 1 else None
    recording = Recording(sensors, rate_hz, mounting, still_s=(0.0, starts_s[1]), functional_s=move_s)
    return Motion(recording, time_s, angles, timeline.strides(), list(pairwise(starts_s)))


def demo_motion() -> Motion:
    """Stand, walk there and back with a slight limp, and squat four times, with every sensor somewhat askew."""
    walk = Walk(28, turns=[(13, 180)], limp=0.06, extra_lift_m=0.05)
    return generate([stand(3), walk, stand(1), squats(4), stand(1)], mounting_errors_deg=askew())
