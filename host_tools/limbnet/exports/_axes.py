"""The alignment for a piece of a long session, which lacks the stands that came before it."""

import numpy as np

from limbnet.angles._alignment import axes_of, gravity_in, rezeros, rotated, zeroed
from limbnet.logs._frames import loaded_track
from limbnet.session import Floats, Session


def axes_from(session: Session, segment: str, frame: int) -> Floats:
    """The segment's axes by the latest zero that was begun before this frame."""
    found = axes_of(session, segment)
    for stand, pose in rezeros(session):
        if stand.start < frame:
            resting = rotated(loaded_track(session.tracks[segment], stand), found)
            if (gravity := gravity_in(resting, slice(None))) is not None:
                found = zeroed(np.eye(3), gravity, segment, pose) @ found
    return found
