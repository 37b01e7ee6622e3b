"""Spans without sensor values, each put down to its cause."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet.angles._anatomy import angles_using, in_order
from limbnet.logs.reader import spans_s
from limbnet.logs.summary import _stalled_near
from limbnet.quality._types import Finding, Level, Span, joined
from limbnet.session import Bools, Session

HARMLESS_GAP_S = 0.1  # in total: too short to hide a peak

_NOTED_WITHIN_S = 1.5
_FROZEN = "frozen"
# Events that explain a gap in their segment, the most telling first, and the wording of each.
_CAUSES = {
    "sensor_frozen": _FROZEN,
    "card_stalled": "card",
    "sensor_fault": "sensor",
    "bus_off": "bus",
    "fifo_overflowed": "overflow",
}


def _cause(session: Session, segment: str, gap: Span, frozen: Bools, settling: Bools) -> str:
    frames = slice(round(gap[0] * FRAME_RATE_HZ), round(gap[1] * FRAME_RATE_HZ))
    if frozen[frames].any():
        return _FROZEN
    noted = {
        event.name
        for event in session.events
        if event.segment == segment and gap[0] - _NOTED_WITHIN_S <= event.time_s <= gap[1] + _NOTED_WITHIN_S
    }
    if _stalled_near(session, gap[0]):
        noted.add("card_stalled")
    return next((cause for event, cause in _CAUSES.items() if event in noted), "restart" * bool(settling[frames].any()))


def _gaps_of(session: Session, segment: str, expected: Bools, runs: list[slice]) -> dict[str, list[Span]]:
    track = session.tracks[segment]
    frozen, settling = np.zeros(len(expected), bool), track.settling
    for run in runs:
        frozen[run] = True
    missing = ~track.present | frozen
    # Settling at power-up costs nothing; after a restart, the joints have no angle until it is over.
    powering_up = np.logical_and.accumulate(settling | missing)
    gaps = defaultdict(list)
    for gap in spans_s(expected & (missing | (settling & ~powering_up))):
        gaps[_cause(session, segment, gap, frozen, settling)].append(gap)
    return gaps


def gap_findings(session: Session, measured: frozenset[str], frozen: Mapping[str, list[slice]]) -> Iterator[Finding]:
    """One finding for each group of sensors that were missing at the same times and for the same reason."""
    expected = session.time_s >= session.phases.get("stand", (0.0, 0.0))[0]
    for start, end in session.lost_spans:
        expected[round(start * FRAME_RATE_HZ) : round(end * FRAME_RATE_HZ)] = False
    telling = replace(session, events=[event for event in session.events if event.name in _CAUSES])
    groups: dict[tuple[str, tuple[Span, ...]], dict[str, list[Span]]] = defaultdict(dict)
    for segment in session.tracks:
        for cause, gaps in _gaps_of(telling, segment, expected, frozen.get(segment, [])).items():
            # One stall costs each sensor a slightly different span.
            groups[cause, () if cause == "card" else tuple(gaps)][segment] = gaps
    for (cause, _), group in groups.items():
        segments, spans = in_order(group), joined(sorted(gap for gaps in group.values() for gap in gaps), 0.0)
        seconds, touched = sum(end - start for start, end in spans), measured & angles_using(segments)
        if cause == _FROZEN:
            yield Finding("sensor_frozen", Level.CAUTION, segments, spans, seconds, touched, gait=True, passing=True)
        elif seconds > HARMLESS_GAP_S:
            yield Finding("gap", Level.CAUTION, segments, joined(spans, 1.0), seconds, touched, variant=cause)
        else:
            yield Finding("brief_gap", Level.NOTE, segments, joined(spans, 1.0), seconds, variant=cause)
