"""What can tell a gyro's drift from a true turn about the vertical: a stand, walking, and rest.

Tracks are in segment axes. The rules and their sizes are those of limbfw.body.headings.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from limbnet import quaternions
from limbnet.angles._moves import up_in
from limbnet.session import Bools, Floats, Track

REVIEW_FRAMES = 8

_REST_FRAMES = 128
_STILL = 90 / 2**14  # the most by which a quaternion's part changes in that time
_STEPPING_DPS = 10.0
_UPRIGHT = 0.6
_BEHIND = 0.03
_STEPPING_FRAMES = 256
_WALKING = 0.2
_STEP_FRAMES = 80


@dataclass(frozen=True)
class Evidence:
    walking: Bools | None = None  # for a hip; None for a hinge, which is neutral whatever the wearer does
    stands: Sequence[slice] = ()  # frames in which every joint is neutral by definition
    rezeros: Sequence[int] = ()  # frames from which earlier evidence no longer holds


HINGE = Evidence()


def frames_since(marks: Bools) -> NDArray[np.int_]:
    frames = np.arange(len(marks))
    return frames - np.maximum.accumulate(np.where(marks, frames, -(2**30)))


def walking(segments: Mapping[str, Track], frames: int) -> Bools:
    """Upright thighs that swing against each other; or a lone one that swings behind the hip. No squat does."""
    left, right = (segments.get(f"{side}_thigh") for side in ("left", "right"))
    unknown = np.full((frames, 3), np.nan)
    left_up, right_up = (up_in(thigh.quat) if thigh else unknown for thigh in (left, right))
    left_rate, right_rate = ((thigh.gyr if thigh else unknown)[:, 1] for thigh in (left, right))
    has_left = np.isfinite(left_up[:, 0])
    up, rate = np.where(has_left[:, None], left_up, right_up), np.where(has_left, left_rate, right_rate)
    alone = (abs(rate) > _STEPPING_DPS) & (up[:, 0] < _BEHIND)
    step = np.where(has_left & np.isfinite(right_up[:, 0]), left_rate * right_rate < -(_STEPPING_DPS**2), alone)
    step &= up[:, 2] > _UPRIGHT
    share = lfilter([1 / _STEPPING_FRAMES], [1, 1 / _STEPPING_FRAMES - 1], step.astype(float))
    return (share > _WALKING) & (frames_since(step) < _STEP_FRAMES)


def resting_drift(track: Track) -> tuple[Floats, Bools]:
    """How far a segment has so far seemed to turn about the vertical while it rested, and the frames of that rest."""
    marks = track.quat[::_REST_FRAMES]
    earlier = marks[:-1]
    now = marks[1:] * np.sign(np.sum(marks[1:] * earlier, axis=1, keepdims=True))
    rests = np.abs(now - earlier).max(axis=1) < _STILL
    turns = np.where(rests, 2 * quaternions.multiply(now, quaternions.conjugate(earlier))[:, 3], 0)
    # The last frames are too few to judge.
    frames = len(track.quat)
    drift = np.cumsum(np.repeat(np.append(turns, 0), _REST_FRAMES)[:frames]) / _REST_FRAMES
    return drift, np.repeat(np.append(rests, False), _REST_FRAMES)[:frames]
