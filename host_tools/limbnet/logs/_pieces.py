"""A long session a piece at a time, so that memory does not grow with its length."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from limbfw.model import FRAME_RATE_HZ
from limbnet.logs._frames import loaded_track, track_without
from limbnet.session import Bools, Session

PIECE_FRAMES = 20 * 60 * FRAME_RATE_HZ  # 85 MB with seven sensors


class Part(NamedTuple):
    session: Session
    start: int  # the number, in the whole, of its first frame
    own: slice  # its frames that are not margin


def loaded(session: Session, frames: slice = slice(None)) -> Session:
    """The session with these frames of its arrays in memory, and nothing else changed."""
    return replace(
        session,
        time_s=session.time_s[frames],
        tracks={name: loaded_track(track, frames) for name, track in session.tracks.items()},
        angles={name: values[frames] for name, values in session.angles.items()},
        analog={name: values[frames] for name, values in session.analog.items()},
    )


def with_missing(session: Session, masks: Mapping[str, Bools]) -> Session:
    """The session without these frames of these segments' tracks. What was in the file stays there."""
    changed = {segment: track_without(session.tracks[segment], mask) for segment, mask in masks.items()}
    return replace(session, tracks=session.tracks | changed)


def piece(session: Session, start: int, stop: int) -> Session:
    """Frames `start` to `stop` as a session in memory, whose times count from the first of them."""
    frames = len(session.time_s)
    start, stop, _ = slice(max(start, 0), stop).indices(frames)
    stop = max(start, stop)
    start_s, end_s = start / FRAME_RATE_HZ, stop / FRAME_RATE_HZ

    def own(time_s: float) -> float:
        return round(min(max(time_s, start_s), end_s) - start_s, 6)

    return replace(
        loaded(session, slice(start, stop)),
        time_s=session.time_s[: stop - start],
        phases={name: (own(a), own(b)) for name, (a, b) in session.phases.items() if a < end_s and b > start_s},
        lost_spans=[(own(a), own(b)) for a, b in session.lost_spans if a < end_s and b > start_s],
        events=[
            replace(event, time_s=own(event.time_s))
            for event in session.events
            if (start_s <= event.time_s or event.name == "record_began")  # which holds the starting pose
            and (event.time_s < end_s or stop == frames)
        ],
    )


def pieces(session: Session, frames: int = PIECE_FRAMES, margin: int = 0) -> Iterator[Part]:
    """Parts that own at most `frames` each, with `margin` more on either side for context."""
    total = len(session.time_s)
    if total <= frames:
        yield Part(loaded(session), 0, slice(0, total))
        return
    for first in range(0, total, frames):
        start, last = max(first - margin, 0), min(first + frames, total)
        yield Part(piece(session, start, last + margin), start, slice(first - start, last - start))
