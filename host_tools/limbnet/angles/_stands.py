"""Stillness in the raw sensor values: a stand that the hub did not find, and the gyros' bias."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from limbfw.body import axes
from limbfw.body.poses import ANY_POSE, STAND_FRAMES, STANDING
from limbfw.model import FRAME_RATE_HZ, SEGMENTS
from limbnet.angles._alignment import gravity_in, stated_axes
from limbnet.quaternions import normalise
from limbnet.session import GRAVITY, Bools, Session, Track

SURE_STAND_FRAMES = FRAME_RATE_HZ

_STAND_LENGTHS = (STAND_FRAMES, SURE_STAND_FRAMES, 50, 30)
_TREMOR_FRAMES = 15
_STILL_RANGE = np.array([0.12 * GRAVITY] * 3 + [15.0] * 3)
_MOST_BIAS_DPS = 25.0  # the datasheet allows 20
_LEAST_BIAS_DPS = 1.5  # filters learn less than this themselves
_SWAY_DPS = 9.0  # as on the hub
_WALKING_DPS = 40.0
_NEAR_WALKING = np.cos(np.radians(30))


def still_from(track: Track, frames: int) -> Bools:
    """For each frame, whether the sensor is there and still for so many frames from it on."""
    values = uniform_filter1d(np.nan_to_num(np.hstack([track.acc, track.gyr])), _TREMOR_FRAMES, axis=0)
    ahead = {"size": frames, "axis": 0, "origin": -(frames // 2)}
    steady = (maximum_filter1d(values, **ahead) - minimum_filter1d(values, **ahead) < _STILL_RANGE).all(axis=1)
    # A steady rate is bias only if it is small, and the usual one.
    rate = values[:, 3:]
    usual = np.median(rate[steady & track.present], axis=0) if (steady & track.present).any() else 0
    resting = track.present & (abs(rate) < _MOST_BIAS_DPS).all(axis=1) & (abs(rate - usual) < 15).all(axis=1)
    return steady & minimum_filter1d(resting, mode="constant", **ahead)


def _like_walking(session: Session, starts: NDArray[np.int_]) -> Bools:
    """Whether the thighs hang as they do while they swing, which tells a stand from a rest on a chair."""
    alike = np.ones(len(starts), bool)
    for name, track in session.tracks.items():
        swinging = np.linalg.norm(track.gyr, axis=1) > _WALKING_DPS
        if name.endswith("thigh") and swinging.any():
            up = normalise(track.acc[swinging].mean(axis=0))
            alike &= ~(track.acc[starts] @ up < _NEAR_WALKING * GRAVITY)
    return alike


def find_stand(session: Session) -> tuple[slice, int] | None:
    """The first of the longest still spans that is a starting pose, and that pose."""
    tracks = [track for track in session.tracks.values() if track.present.any()]
    stated = [stated_axes(session, name).ravel().tolist() for name in SEGMENTS]
    reclining = None
    for frames in _STAND_LENGTHS if tracks else ():
        still = np.all([still_from(track, frames) | ~track.present for track in tracks], axis=0)
        still &= np.any([track.present for track in tracks], axis=0)
        starts = np.flatnonzero(still & ~np.append(False, still[:-1]))
        for start, like_walking in zip(starts.tolist(), _like_walking(session, starts), strict=True):
            stand = slice(start, start + frames)
            accs = [gravity_in(session.tracks[name], stand) if name in session.tracks else None for name in SEGMENTS]
            pose = axes.find_pose(stated, [None if acc is None else acc.tolist() for acc in accs], ANY_POSE)
            if pose == STANDING or (pose == ANY_POSE and like_walking):
                return reclining if reclining and frames < SURE_STAND_FRAMES else (stand, STANDING)
            if pose != ANY_POSE and frames >= SURE_STAND_FRAMES:
                reclining = reclining or (stand, pose)
    return reclining


def unbiased(track: Track, stand: slice | None) -> Track:
    """The track less a gyro bias too large for a filter to learn: that of the stand, or of its first still second."""
    if stand is None or gravity_in(track, stand) is None:
        starts = np.flatnonzero(still_from(track, SURE_STAND_FRAMES) if len(track.acc) else False)
        if not len(starts):
            return track
        stand = slice(starts[0], starts[0] + SURE_STAND_FRAMES)
    rates, acc = (values[stand][track.present[stand]] for values in (track.gyr, track.acc))
    bias = rates.mean(axis=0)
    # Sway passes for a bias, the more so in a short stand. Gravity shows what of it is not about the vertical.
    least_dps = max(_LEAST_BIAS_DPS if len(rates) >= SURE_STAND_FRAMES else _SWAY_DPS, rates.std(axis=0).max())
    if not least_dps < abs(bias).max() < _MOST_BIAS_DPS or len(rates) < 2:
        return track
    early, late = (normalise(half.mean(axis=0)) for half in np.array_split(acc, 2))
    swayed = np.degrees(np.cross(late, early)) * 2 * FRAME_RATE_HZ / len(acc)
    unshown = np.linalg.norm(bias - swayed) > max(least_dps, np.linalg.norm(swayed))
    return replace(track, gyr=track.gyr - bias) if unshown else track
