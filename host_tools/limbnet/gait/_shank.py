"""Stride length and path from a shank sensor, by the lever-arm method of SYSNAV's patent EP 3359915.

The patent is granted. This module is all of that method here, and it runs only when asked for by name.

While the foot is flat the shank pivots about the ankle, so the sensor's velocity is ω × r, with r the lever arm from
ankle to sensor. An error-state Kalman filter integrates the sensor through each swing, and is corrected by that
velocity in the stances on both sides of it.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from limbnet import quaternions
from limbnet.errors import LimbnetError
from limbnet.gait._events import Swing
from limbnet.gait._strapdown import FRAME_S, UP, Motion, frames, integral
from limbnet.gait._strides import SIDES, Stride, Walk, find_walks, strides_of, worn
from limbnet.logs._pieces import loaded
from limbnet.session import GRAVITY, Bools, Floats, Session

LEVER_ARM_LIMITS_M = (0.02, 0.6)

_TYPICAL_ARM_M = np.array([0.0, 0.0, 0.2])
_ARM_SD_M = np.array([0.03, 0.02, 0.1])
_FITTED_HEIGHT_M = (0.05, 0.45)  # a fit outside this has failed
_PIVOT_FAULT_M_S = 0.01
_PIVOT_SHARE = 0.5  # of the time from foot flat to heel-off: before it the calf rings, after it the heel may rise
_WOBBLE_S = 0.04
_PIVOT_RESIDUAL_M_S2 = 0.1 * GRAVITY
_LONGEST_PIVOT_S = 0.6

_STEP_FRAMES = 4  # the filter's step, over which the sensor is integrated beforehand
STEP_S = _STEP_FRAMES * FRAME_S
_BATCH = 256  # swings filtered side by side
_ATTITUDE, _VELOCITY, _POSITION = slice(0, 3), slice(3, 6), slice(6, 9)
_START_SD = np.repeat([np.radians(2.0), 1.0, 1e-3], 3)
_DRIFT_SD_PER_ROOT_S = np.repeat([np.radians(0.5), 0.05, 1e-3], 3)
_PIVOT_SD_M_S = 0.05


@dataclass(frozen=True)
class AnklePath:
    """One walk of one leg. It starts at the origin, with its first swing along x and z up."""

    side: str
    time_s: Floats
    position_m: Floats


@dataclass(frozen=True)
class ShankTracking:
    strides: list[Stride]
    paths: list[AnklePath]
    lever_arms_m: dict[str, Floats]  # from ankle to sensor: forward, left and up along the shank


def track_shanks(session: Session, lever_arm_m: float | None = None) -> ShankTracking:
    """`lever_arm_m` is the sensors' height above the ankle joint. Without it, each leg's lever arm is fitted."""
    low, high = LEVER_ARM_LIMITS_M
    if lever_arm_m is not None and not low <= lever_arm_m <= high:
        raise LimbnetError(
            f"a lever arm of {lever_arm_m:g} m does not fit a shank. "
            f"Give the sensor's height above the ankle in metres, from {low:g} to {high:g}."
        )
    if not any(worn(session, f"{side}_shank") for side in SIDES):
        raise LimbnetError(f"{session.name} has no shank sensor, which the shank method needs. Use the foot method.")

    found = find_walks(loaded(session), ("shank",))
    measured, paths, arms = [], [], {}
    for side in SIDES:
        if not (walks := [walk for walk in found if walk.side == side]):
            continue
        motion = walks[0].motion
        attitude = motion.gyro_attitude()
        stances = [pair for walk in walks for pair in pairwise(_stances(walk))]
        if lever_arm_m is None:
            arms[side] = _fit_lever_arm(motion, attitude, stances)
        else:
            arms[side] = np.array([0.0, 0.0, lever_arm_m])
        swings = [swing for walk in walks for swing in walk.swings]
        tracks = iter(_ankle_tracks(motion, attitude, arms[side], swings, stances))
        for walk in walks:
            own = [next(tracks) for _ in walk.swings]
            moved = [
                replace(swing, length_m=float(np.hypot(*track[-1, :UP])), rise_m=float(track[-1, UP]))
                for swing, track in zip(walk.swings, own, strict=True)
            ]
            measured.append(replace(walk, swings=moved))
            paths.append(_path(walk, own))
    return ShankTracking(strides_of(measured), paths, arms)


def _stances(walk: Walk) -> list[slice]:
    """The frames in which the foot is surely flat before, between and after the swings of a walk."""
    flats_s = [walk.swings[0].heel_off_s - _LONGEST_PIVOT_S, *(swing.foot_flat_s for swing in walk.swings)]
    offs_s = [*(swing.heel_off_s for swing in walk.swings), walk.swings[-1].foot_flat_s + _LONGEST_PIVOT_S]
    stances = []
    for flat_s, off_s in zip(flats_s, offs_s, strict=True):
        middle, reach = frames((flat_s + off_s) / 2), max(frames(_PIVOT_SHARE * (off_s - flat_s) / 2), _STEP_FRAMES)
        stances.append(slice(max(0, middle - reach), min(max(middle + reach, _STEP_FRAMES), len(walk.motion.acc))))
    return stances


def _cross_matrix(vector: Floats) -> Floats:
    """The matrices [v]× with [v]× u = v × u."""
    return np.cross(np.eye(3), vector[..., None, :])


def _fit_lever_arm(motion: Motion, attitude: Floats, stances: list[tuple[slice, slice]]) -> Floats:
    """The r for which ω × r best explains the changes of velocity within and between pairs of stances.

    Linear least squares. A parabola in time stands for each pair's starting velocity, gravity and the gyro's bias.
    A typical lever arm is the prior, and decides what the strides cannot show, such as the sideways part.
    """
    axes = quaternions.to_matrix(attitude)
    gained = integral(axes @ motion.acc[..., None])
    both = np.concatenate([axes @ _cross_matrix(np.radians(motion.gyr)), gained], axis=2)
    both = ndimage.gaussian_filter1d(both, frames(_WOBBLE_S), axis=0)
    moments = []
    for before, after in stances:
        if not motion.doubtful[before.start : after.stop].any():
            at = np.r_[before, after]
            drift = np.linalg.qr(np.vander((at - at.mean()) * FRAME_S, 3))[0]
            values = both[at].reshape(len(at), -1)
            left = (values - drift @ (drift.T @ values)).reshape(-1, 4)
            moments.append(left.T @ left / len(at))
    if not moments:
        return _TYPICAL_ARM_M.copy()
    # The pivot's faults repeat from stride to stride, so more strides do not make the evidence stronger.
    moment = np.mean(moments, axis=0) / _PIVOT_FAULT_M_S**2
    arm = np.linalg.solve(moment[:3, :3] + np.diag(_ARM_SD_M**-2), moment[:3, 3] + _TYPICAL_ARM_M / _ARM_SD_M**2)
    return arm if _FITTED_HEIGHT_M[0] < arm[UP] < _FITTED_HEIGHT_M[1] else _TYPICAL_ARM_M.copy()


def _pivoting(motion: Motion, arm: Floats) -> Bools:
    """Frames at which the ankle seems to feel gravity alone. Parts of a swing pass this test too."""
    rate = np.radians(motion.gyr)
    ankle = motion.acc - np.cross(np.gradient(rate, FRAME_S, axis=0), arm) - np.cross(rate, np.cross(rate, arm))
    felt = np.linalg.norm(ndimage.uniform_filter1d(ankle, 2 * _STEP_FRAMES + 1, axis=0), axis=1)
    return np.abs(felt - GRAVITY) < _PIVOT_RESIDUAL_M_S2


def _ankle_tracks(
    motion: Motion, attitude: Floats, arm: Floats, swings: list[Swing], stances: list[tuple[slice, slice]]
) -> list[Floats]:
    """The ankle's position at each frame of each swing's span, from where it began."""
    gained = integral(quaternions.rotate(attitude, motion.acc))
    rate = ndimage.uniform_filter1d(np.radians(motion.gyr), 3, axis=0)
    pivoting, reach = _pivoting(motion, arm), frames(_LONGEST_PIVOT_S)
    tracks = []
    for batch in range(0, len(swings), _BATCH):
        spans = [swing.span for swing in swings[batch : batch + _BATCH]]
        bounds = np.array([(a.start, a.stop, b.start, b.stop) for a, b in stances[batch : batch + _BATCH]])
        firsts = np.minimum(np.maximum(bounds[:, 0], bounds[:, 1] - reach), [span.start for span in spans])
        lasts = np.maximum(np.minimum(bounds[:, 3], bounds[:, 2] + reach), [span.stop for span in spans])
        ticks = firsts + np.arange(0, (lasts - firsts).max() + _STEP_FRAMES, _STEP_FRAMES)[:, None]
        at = np.minimum(ticks, len(gained) - 1)

        before = (bounds[:, 0] <= ticks) & (ticks < bounds[:, 1])
        after = (bounds[:, 2] <= ticks) & (ticks < np.minimum(lasts, bounds[:, 3]))
        # A stance that never passes the test is still a better guide than none.
        pivots = [np.where((s & pivoting[at]).any(axis=0), s & pivoting[at], s) for s in (before, after)]
        level = quaternions.multiply(motion.quat[firsts], quaternions.conjugate(attitude[firsts]))
        ankles = _smooth(
            level, attitude[at], np.diff(gained[at], axis=0), np.cross(rate[at], arm), pivots[0] | pivots[1], arm
        )
        for span, tick, ankle in zip(spans, ticks.T, ankles.swapaxes(0, 1), strict=True):
            track = np.column_stack([np.interp(np.arange(span.start, span.stop), tick, axis) for axis in ankle.T])
            tracks.append(track - track[0])
    return tracks


def transition(gain: Floats) -> Floats:
    """How errors of attitude, velocity and position (earth axes) carry over a step that gains this much velocity."""
    matrix = np.tile(np.eye(9), (len(gain), 1, 1))
    matrix[:, _VELOCITY, _ATTITUDE] = -_cross_matrix(gain)
    matrix[:, _POSITION, _ATTITUDE] = matrix[:, _VELOCITY, _ATTITUDE] * STEP_S / 2
    matrix[:, _POSITION, _VELOCITY] = np.eye(3) * STEP_S
    return matrix


def observation(axes: Floats, velocity: Floats) -> Floats:
    """How those errors show in the velocity in the sensor's own axes, Cᵀv."""
    inverse = axes.swapaxes(1, 2)
    return np.concatenate([inverse @ _cross_matrix(velocity), inverse, np.zeros_like(inverse)], axis=2)


def _smooth(level: Floats, attitude: Floats, gains: Floats, pivot_m_s: Floats, pivots: Bools, arm: Floats) -> Floats:
    """The filter, then its backward pass. Arrays run over (step, swing); the result is the ankle's position.

    `attitude` and the velocity `gains` are in the gyro's own frame, and `level` turns that frame upright.
    """
    count = len(level)
    velocity, position = (
        quaternions.rotate(quaternions.multiply(level, attitude[0]), pivot_m_s[0]),
        np.zeros((count, 3)),
    )
    covariance = np.tile(np.diag(_START_SD**2), (count, 1, 1))
    history = []
    for step in range(len(attitude)):
        # Integrate.
        carried: Floats = np.eye(9)
        if step:
            gain = quaternions.rotate(level, gains[step - 1])
            change = gain - (0.0, 0.0, GRAVITY * STEP_S)
            position, velocity = position + (velocity + change / 2) * STEP_S, velocity + change
            carried = transition(gain)
            covariance = carried @ covariance @ carried.swapaxes(1, 2) + np.diag(_DRIFT_SD_PER_ROOT_S**2 * STEP_S)

        # Correct, where the shank pivots.
        axes = quaternions.to_matrix(quaternions.multiply(level, attitude[step]))
        seen = observation(axes, velocity) * pivots[step, :, None, None]
        surprise = pivot_m_s[step, :, :, None] - axes.swapaxes(1, 2) @ velocity[..., None]
        shared = covariance @ seen.swapaxes(1, 2)
        trust = np.linalg.inv(seen @ shared + np.eye(3) * _PIVOT_SD_M_S**2)
        kalman = shared @ trust
        error = (kalman @ surprise)[..., 0]
        covariance = covariance - kalman @ shared.swapaxes(1, 2)
        level = quaternions.multiply(quaternions.from_rotation_vector(error[:, _ATTITUDE]), level)
        velocity, position = velocity + error[:, _VELOCITY], position + error[:, _POSITION]
        history.append((position - axes @ arm, covariance[:, _POSITION], carried, seen, kalman, trust @ surprise))

    # Bryson and Frazier's smoother hands what the second stance showed back to the swing before it.
    ankles, later = [], np.zeros((count, 9, 1))
    for ankle, position_covariance, carried, seen, kalman, weighted in reversed(history):
        ankles.append(ankle + (position_covariance @ later)[..., 0])
        later = carried.swapaxes(-1, -2) @ (later + seen.swapaxes(1, 2) @ (weighted - kalman.swapaxes(1, 2) @ later))
    return np.array(ankles[::-1])


def _path(walk: Walk, tracks: list[Floats]) -> AnklePath:
    origins = np.cumsum([np.zeros(3), *(track[-1] for track in tracks[:-1])], axis=0)
    position = np.concatenate([origin + track for origin, track in zip(origins, tracks, strict=True)])
    ahead = quaternions.from_rotation_vector([0.0, 0.0, -np.arctan2(tracks[0][-1, 1], tracks[0][-1, 0])])
    time_s = np.concatenate([np.arange(swing.span.start, swing.span.stop) for swing in walk.swings]) * FRAME_S
    return AnklePath(walk.side, time_s, quaternions.rotate(ahead, position))
