"""What an accelerometer's offset does to flexion after each turn, learned from the turns themselves.

The offset tilts a sensor's idea of up, and the stand zeroes that. But the offset turns with the wearer at once, while
a filter takes seconds to follow. Meanwhile a joint's two segments disagree about their mean acceleration, which gives
the offset's size. Tracks are in segment axes, and results are radians to take off the turn about the left axis.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from limbfw.model import FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.session import GRAVITY, Floats, Track

Directions = NDArray[np.complex128]

# As in limbfw.body.joints.
_FOLLOWING_FRAMES = 167
_LEAST_LAG = 1 / 8
_FIRST_TURNS_FRAMES = 1000
_STEADYING_FRAMES = 512
_MOST_OFFSET = np.radians(5)

_OFFLINE_LOW_PASS = signal.butter(2, 0.075, fs=FRAME_RATE_HZ)  # offline VQF's, for its 3 s


def _facing(track: Track) -> Directions:
    left = quaternions.rotate(track.quat, [0.0, 1.0, 0.0])
    return left[:, 0] + 1j * left[:, 1]


def _surge_g(track: Track) -> Floats:
    """The level forward acceleration."""
    in_earth = quaternions.rotate(track.quat, track.acc) / GRAVITY
    return ((in_earth[:, 0] + 1j * in_earth[:, 1]) * 1j * _facing(track).conj()).real


def _low_passed(values: NDArray[np.inexact], frames: int) -> NDArray[np.inexact]:
    return signal.lfilter([1 / frames], [1, 1 / frames - 1], values - values[0]) + values[0]


def _lag(facing: Directions, both_ways: bool) -> Floats:
    """1 - the cosine of the turn that the filter has yet to follow."""
    if both_ways:
        followed = signal.filtfilt(*_OFFLINE_LOW_PASS, facing, padlen=0)
    else:
        followed = _low_passed(_low_passed(facing, _FOLLOWING_FRAMES), _FOLLOWING_FRAMES)
    return ((facing - followed) * facing.conj()).real


def turn_error(upper: Track, lower: Track, both_ways: bool) -> Floats:
    """`both_ways` is for a filter that looks ahead, and lets the whole session show the offset."""
    facing, misfit = _facing(upper), _surge_g(lower) - _surge_g(upper)
    known = np.isfinite(misfit) & ~(upper.settling | lower.settling)
    lag = np.zeros(len(known))
    for start, stop in np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2):
        lag[start:stop] = _lag(facing[start:stop], both_ways)
    used = lag * (abs(lag) > (0 if both_ways else _LEAST_LAG))
    offset = np.cumsum(np.where(known, misfit, 0) * used) / (_FIRST_TURNS_FRAMES + np.cumsum(used**2))
    offset = offset.clip(-_MOST_OFFSET, _MOST_OFFSET)
    return lag * (offset[-1] if both_ways else _low_passed(offset, _STEADYING_FRAMES).real)
