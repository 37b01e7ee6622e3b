"""A log as it is exported and compared: with offsets applied, and without what a frozen sensor gave."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet.angles import complete_angles
from limbnet.angles._anatomy import angles_using
from limbnet.angles._best import Best, best_angles, examined
from limbnet.angles._mishaps import Mishaps
from limbnet.angles._offsets import in_starting_pose, offset_shifts
from limbnet.logs._pieces import PIECE_FRAMES, piece, with_missing
from limbnet.session import Bools, Session


def looked_over(session: Session, offsets: Mapping[str, float], most_frames: int = PIECE_FRAMES) -> Best:
    """What the findings are taken from. Past `most_frames` it is not reprocessed, which would take gigabytes."""
    return best_angles(session, offsets) if len(session.time_s) <= most_frames else examined(session)


def _frozen_frames(session: Session, mishaps: Mishaps) -> dict[str, Bools]:
    """By the names in the log, which are not the true ones after a swap."""
    logged_as = (mishaps.swap and mishaps.swap.wearing) or {}
    masks = {}
    for segment, runs in mishaps.frozen.items():
        mask = masks[logged_as.get(segment, segment)] = np.zeros(len(session.time_s), bool)
        for run in runs:
            mask[run] = True
    return masks


def without_frozen_values(session: Session, mishaps: Mishaps) -> Session:
    """For the sensor values alone. The angles are left as they are."""
    return with_missing(session, _frozen_frames(session, mishaps))


def with_hub_angles(session: Session, mishaps: Mishaps, offsets: Mapping[str, float], from_stand: bool) -> Session:
    """Its angles are in memory, even if its sensor values stay in their file."""
    frozen = _frozen_frames(session, mishaps)
    session = with_missing(session, frozen)
    angles = {name: np.array(values[:]) for name, values in session.angles.items()}
    if from_stand:
        aligned = round(session.phases.get("record", (session.duration_s,))[0] * FRAME_RATE_HZ)
        for name, values in complete_angles(piece(session, 0, min(aligned + 2, 2 * PIECE_FRAMES))).items():
            angles[name][: len(values)] = values
    for segment, mask in frozen.items():
        for name in angles_using([segment]) & angles.keys():
            angles[name][mask] = np.nan
    for name, degrees in offset_shifts(session, offsets).items():
        angles[name] += degrees * in_starting_pose(session, session.time_s)
    return replace(session, angles=angles)
