"""The best angles that the host can compute from a session."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from limbnet.angles._anatomy import angles_using
from limbnet.angles._joints import complete_angles
from limbnet.angles._mishaps import Mishaps, examine, mended, unswapped
from limbnet.angles._offsets import with_offsets
from limbnet.angles._reprocess import DEFAULT_FILTER, reprocess
from limbnet.errors import LimbnetError
from limbnet.logs._pieces import PIECE_FRAMES, loaded, piece
from limbnet.session import Event, Floats, Session

LONGEST_REPROCESSED_S = 2.5 * 3600  # seven sensors then need about 2 GB


@dataclass
class Best(Session):
    """A session that has been examined, so that nobody need do it again."""

    mishaps: Mishaps = field(default_factory=Mishaps)
    reprocessed: bool = False  # otherwise the angles are the hub's, with slips and swaps still in them
    hub_phases: tuple[str, ...] = ("stand", "move", "record")  # those that it completed
    hub_events: list[Event] = field(default_factory=list)
    hub_difference_deg: dict[str, float] = field(default_factory=dict)  # RMS, of the hub's angles from these


def _difference_deg(hub: Floats, best: Floats) -> float:
    difference = (hub - best)[np.isfinite(hub) & np.isfinite(best)]
    return float(np.sqrt(np.mean(difference**2))) if len(difference) else 0.0


def mended_and_reprocessed(
    session: Session,
    filter: str = DEFAULT_FILTER,
    *,
    mishaps: Mishaps | None = None,
    swings_s: Sequence[tuple[float, float]] = (),
    progress: Callable[[list[str]], Iterable[str]] = iter,
) -> Best:
    """Raises LimbnetError where `reprocess` does."""
    session = loaded(session)
    mishaps = mishaps or examine(session)
    result = reprocess(mended(session, mishaps), filter, swings_s=swings_s, progress=progress)
    return Best(
        **vars(result),
        mishaps=mishaps,
        reprocessed=True,
        hub_phases=tuple(session.phases),
        hub_events=unswapped(session, mishaps.swap).events,
        hub_difference_deg={name: _difference_deg(hub, result.angles[name]) for name, hub in session.angles.items()},
    )


def examined(session: Session, mishaps: Mishaps | None = None) -> Best:
    """The session as logged, with its mishaps. Whatever was on disk stays there."""
    mishaps = mishaps or examine(session)
    return Best(**vars(unswapped(session, mishaps.swap)), mishaps=mishaps)


def _with_the_hubs_angles(session: Session, mishaps: Mishaps) -> Best:
    angles = {name: np.array(degrees) for name, degrees in session.angles.items()}
    start = piece(session, 0, PIECE_FRAMES)
    for name, degrees in complete_angles(start).items():
        angles[name][: len(degrees)] = degrees
    for segment, runs in mishaps.frozen.items():
        for name in angles_using([segment]) & angles.keys():
            for run in runs:
                angles[name][run] = np.nan
    return replace(examined(session, mishaps), angles=angles)


def best_angles(session: Session, offsets: Mapping[str, float] | None = None) -> Best:
    """The session with frozen data masked, swaps and slips undone, and its angles computed again.

    `offsets` are angles' true values in the starting pose, in degrees. They replace those entered during the session,
    which replace the flashed ones. A session that is too long, or has no still pose, keeps the hub's angles.
    """
    if isinstance(session, Best):
        return with_offsets(session, offsets)
    mishaps = examine(session)
    if session.duration_s <= LONGEST_REPROCESSED_S:
        with suppress(LimbnetError):
            session = mended_and_reprocessed(session, mishaps=mishaps)
    return with_offsets(session if isinstance(session, Best) else _with_the_hubs_angles(session, mishaps), offsets)
