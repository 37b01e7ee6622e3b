"""The hub's angles as they are exported and compared: with offsets, and without what a frozen sensor gave."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet.angles import complete_angles
from limbnet.angles._anatomy import angles_using
from limbnet.logs._pieces import PIECE_FRAMES, piece, with_missing
from limbnet.session import Bools, Session

Span = tuple[float, float]


def shown(
    session: Session, frozen: Mapping[str, Sequence[Span]], shifts: Mapping[str, float], from_stand: bool
) -> Session:
    """Its angles are in memory, even if the session's values stay in their file."""
    masks: dict[str, Bools] = {segment: np.zeros(len(session.time_s), bool) for segment in frozen}
    for segment, spans in frozen.items():
        for start_s, end_s in spans:
            masks[segment][round(start_s * FRAME_RATE_HZ) : round(end_s * FRAME_RATE_HZ)] = True
    session = with_missing(session, masks)
    angles = {name: np.array(values, float) for name, values in session.angles.items()}
    if from_stand:
        aligned = round(session.phases.get("record", (session.duration_s,))[0] * FRAME_RATE_HZ)
        for name, values in complete_angles(piece(session, 0, min(aligned + 2, 3 * PIECE_FRAMES))).items():
            angles[name][: len(values)] = values
    for segment, mask in masks.items():
        for name in angles_using([segment]) & angles.keys():
            angles[name][mask] = np.nan
    for name, degrees in shifts.items():
        angles[name] += degrees
    return replace(session, angles=angles)
