"""What a session lacks, as lines for the terminal."""

import numpy as np

from limbnet.logs.reader import spans_s
from limbnet.logs.summary import warnings
from limbnet.session import Session

_SPANS_LISTED = 3


def _listed(spans: list[tuple[float, float]]) -> str:
    first = ", ".join(f"{start:.2f} to {end:.2f} s" for start, end in spans[:_SPANS_LISTED])
    return first + (f" and {len(spans) - _SPANS_LISTED} more" if len(spans) > _SPANS_LISTED else "")


def shortcomings(session: Session) -> list[str]:
    """What is damaged, missing or doubtful in a session, a line each."""
    notes = []
    if session.damaged_blocks or session.lost_spans:
        lost = f"; lost: {_listed(session.lost_spans)}" if session.lost_spans else ""
        notes.append(f"damaged blocks: {session.damaged_blocks}{lost}")
    if not session.closed_cleanly:
        notes.append(f"the log was not closed cleanly (power or card lost); it ends at {session.duration_s:.2f} s")
    for segment, track in session.tracks.items():
        if missing := np.count_nonzero(~track.present):
            notes.append(f"{segment}: samples missing: {missing} ({_listed(spans_s(~track.present))})")
    return notes + warnings(session)
