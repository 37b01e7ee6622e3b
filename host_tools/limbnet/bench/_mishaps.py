"""Puts slips, swaps and frozen chips into a clean session, to measure how well they are found."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from limbfw.model import FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.session import Session


def with_slip(session: Session, segment: str, at_s: float, turn_deg: ArrayLike, over_s: float = 0.0) -> Session:
    """The sensor turns by a rotation vector in its own axes: smoothly over `over_s`, or unfelt between two samples."""
    turn = np.asarray(turn_deg, float)
    progress = np.clip((session.time_s - at_s) / max(over_s, 1e-6), 0, 1)
    done = progress * progress * (3 - 2 * progress)
    turned = Rotation.from_rotvec(np.outer(done, turn), degrees=True)
    own_rate = np.outer(np.gradient(done) * FRAME_RATE_HZ, turn) if over_s else 0
    track = session.tracks[segment]
    slipped = replace(
        track,
        quat=quaternions.multiply(track.quat, np.roll(turned.as_quat(), 1, axis=1)),
        acc=turned.apply(track.acc, inverse=True),
        gyr=turned.apply(track.gyr, inverse=True) + own_rate,
    )
    return replace(session, tracks={**session.tracks, segment: slipped})


def with_swaps(session: Session, *pairs: tuple[str, str]) -> Session:
    tracks, alignment = dict(session.tracks), dict(session.alignment)
    for first, second in pairs:
        tracks[first], tracks[second] = tracks[second], tracks[first]
        alignment[first], alignment[second] = alignment[second], alignment[first]
    return replace(session, tracks=tracks, alignment=alignment)


def with_freeze(session: Session, segment: str, start_s: float, end_s: float, *, zeros: bool = False) -> Session:
    frames = slice(round(start_s * FRAME_RATE_HZ), round(end_s * FRAME_RATE_HZ))
    track = session.tracks[segment]
    acc, gyr = track.acc.copy(), track.gyr.copy()
    acc[frames], gyr[frames] = (0, 0) if zeros else (acc[frames.start], gyr[frames.start])
    return replace(session, tracks={**session.tracks, segment: replace(track, acc=acc, gyr=gyr)})
