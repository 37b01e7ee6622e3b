"""The best angles that the host can compute from a session."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from limbnet.angles._joints import complete_angles
from limbnet.angles._offsets import with_offsets
from limbnet.angles._reprocess import reprocess
from limbnet.errors import LimbnetError
from limbnet.session import Session


@dataclass
class Best(Session):
    """A session that has been through `best_angles`, which does not repeat its work."""

    reprocessed: bool = False  # otherwise the angles are the hub's


def best_angles(session: Session, offsets: Mapping[str, float] | None = None) -> Best:
    """The session mended and reprocessed. `offsets` are angles' true values in the starting pose, in degrees."""
    if not isinstance(session, Best):
        try:
            session = Best(**vars(reprocess(session)), reprocessed=True)
        except LimbnetError:
            session = Best(**vars(replace(session, angles=complete_angles(session))))
    return with_offsets(session, offsets)
