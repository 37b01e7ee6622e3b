"""The sums that the hub keeps over a move, in floating point, for every window of a session at once."""

from collections.abc import Mapping

import numpy as np
from scipy.signal import lfilter

from limbfw.body import sums
from limbfw.model import GYR_PER_DPS, SEGMENTS
from limbnet import quaternions
from limbnet.session import GRAVITY, Floats, Track

# Units and memories as in limbfw.body.sums.
_RATE_PER_DPS = GYR_PER_DPS / 32
_ACC_PER_G = 1024
_VELOCITY_FRAMES = 64
_ACTIVITY_FRAMES = 128

_SIDE_SIGNS = {"left": 1, "right": -1, "pelvis": 0}


def _low_passed(values: Floats, frames: int) -> Floats:
    return lfilter([1 / frames], [1, 1 / frames - 1], values, axis=0)


def up_in(quat: Floats) -> Floats:
    """The earth's up in the axes of a sensor or a segment."""
    return quaternions.rotate(quaternions.conjugate(quat), [0.0, 0.0, 1.0])


def _level_rate(track: Track) -> Floats:
    rate = np.nan_to_num(track.gyr[:, :2] + 0 * track.quat[:, :1]) * _RATE_PER_DPS
    return rate * (np.abs(rate).sum(axis=1, keepdims=True) > sums.TURNING + 0.5)


def move_sums(segments: Mapping[str, Track], window_frames: int) -> Floats:
    """For each window, a row of every segment's sums, for limbfw.body.verdicts. Tracks are in segment axes."""
    rates = {name: _level_rate(track) for name, track in segments.items()}
    activities = {name: np.abs(rate).sum(axis=1, keepdims=True) for name, rate in rates.items()}
    bursts = {
        name: (activity - _low_passed(activity, _ACTIVITY_FRAMES)) * segments[name].present[:, None]
        for name, activity in activities.items()
    }
    starts = np.arange(0, len(next(iter(rates.values()))), window_frames)
    table = np.zeros((len(starts), len(SEGMENTS), sums.MOVE_SLOTS))
    for name, track in segments.items() if len(starts) else ():
        rate, activity = rates[name], activities[name]
        up = up_in(track.quat)
        acc = np.nan_to_num(track.acc / GRAVITY - up) * _ACC_PER_G
        velocity = _low_passed(acc[:, :2], _VELOCITY_FRAMES) * _VELOCITY_FRAMES / 128
        terms = [activity, rate**2, rate.prod(axis=1, keepdims=True), 1024 * np.nan_to_num(up) * activity]
        if name == "pelvis":
            busier_left = sum(burst * _SIDE_SIGNS[other.partition("_")[0]] for other, burst in bursts.items())
            sway, rise = acc[:, 1:2], acc[:, 2:]
            moving = sum(activities.values()) > 0
            terms.append(np.hstack([sway * np.sign(busier_left), abs(sway), velocity[:, :1] * rise / 16]) * moving)
        else:
            below = activities.get(name.replace("thigh", "shank"), 0) if name.endswith("thigh") else 0
            terms += [rate * (activity + below), velocity * bursts[name]]
        summed = np.add.reduceat(np.hstack(terms), starts)
        table[:, SEGMENTS.index(name), : summed.shape[1]] = summed
    return table.reshape(len(starts), len(SEGMENTS) * sums.MOVE_SLOTS)
