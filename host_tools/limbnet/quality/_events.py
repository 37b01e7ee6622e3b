"""Findings from what the hub, or reprocessing, noted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from limbnet.angles._anatomy import LOW_CONFIDENCE, angles_using, in_order
from limbnet.angles._offsets import applied_offsets, in_starting_pose
from limbnet.angles._vertical import angles_about_the_vertical
from limbnet.logs._marks import MARK_NAMES
from limbnet.logs.summary import _stalled_near
from limbnet.quality._types import Finding, Level, Span
from limbnet.session import Event, Session

# The session's ordinary course, the therapist's marks, and the ends of things that are reported from their beginning.
ROUTINE_EVENTS = MARK_NAMES | {
    "stand_began",
    "stand_ended",
    "move_began",
    "record_began",
    "closed",
    "segment_back",
    "rezero_began",
    "heading_certain",
}
# Level, and whether the angles of the segment named (all, if none is) are in doubt.
EVENTS = {
    "moved_during_stand": (Level.CAUTION, True),
    "too_little_movement": (Level.CAUTION, True),
    "mounted_wrongly": (Level.PROBLEM, True),
    "mounting_overruled": (Level.NOTE, False),
    "missed_stand": (Level.CAUTION, True),
    "missed_move": (Level.CAUTION, True),
    "gyro_biased": (Level.CAUTION, True),
    "heading_uncertain": (Level.CAUTION, True),
    "rezeroed": (Level.NOTE, False),
    "duplicate_segment": (Level.PROBLEM, True),
    "protocol_mismatch": (Level.CAUTION, False),
    "clipping": (Level.NOTE, False),
    "config_damaged": (Level.PROBLEM, True),
    "calibration_damaged": (Level.CAUTION, True),
    "uncalibrated": (Level.NOTE, False),
    "segment_lost": (Level.NOTE, False),
    "card_stalled": (Level.NOTE, False),
    "card_full": (Level.CAUTION, False),
    "sensor_fault": (Level.NOTE, False),
    "sensor_frozen": (Level.CAUTION, True),
    "fifo_overflowed": (Level.NOTE, False),
    "bus_off": (Level.NOTE, False),
    "joined_late": (Level.CAUTION, False),
    "no_card": (Level.CAUTION, False),
    "no_sensors": (Level.PROBLEM, False),
}
# Those whose time is worth looking up in the curves; the others concern the whole session.
PASSING_EVENTS = frozenset(
    {
        "clipping",
        "segment_lost",
        "sensor_fault",
        "sensor_frozen",
        "fifo_overflowed",
        "bus_off",
        "card_stalled",
        "rezeroed",
    }
)
# Those that a gap in the same segment has already told of.
_TOLD_BY_GAPS = frozenset({"segment_lost", "sensor_frozen", "fifo_overflowed", "sensor_fault", "bus_off"})
_TOLD_WITHIN_S = 2.0


def _is_news(event: Event, session: Session, told: Sequence[Finding]) -> bool:
    if event.name in ROUTINE_EVENTS or event.name == "heading_uncertain":
        return False
    # The hub also notes restlessness while it waits for a stand; a still one afterwards puts that right.
    if event.name == "moved_during_stand" and event.segment is None:
        return event.time_s >= session.phases.get("stand", (0.0, 0.0))[1]
    if event.name == "clipping":
        return not any(finding.kind == "clipping" for finding in told)
    if event.name in ("segment_lost", "fifo_overflowed") and _stalled_near(session, event.time_s):
        return False
    return event.name not in _TOLD_BY_GAPS or not any(
        start - _TOLD_WITHIN_S <= event.time_s <= end + _TOLD_WITHIN_S
        for finding in told
        if finding.kind != "clipping" and event.segment in finding.segments
        for start, end in finding.spans
    )


def event_findings(session: Session, measured: frozenset[str], told: Sequence[Finding]) -> Iterator[Finding]:
    """`told` are the findings from the data itself, which the hub's note of the same thing would only repeat."""
    by_kind = defaultdict(list)
    for event in session.events:
        if _is_news(event, session, told):
            by_kind[event.name if event.name in EVENTS else "unknown_event"].append(event)
    for kind, group in by_kind.items():
        level, casts_doubt = EVENTS.get(kind, (Level.CAUTION, False))
        named = {event.segment for event in group}
        touched = measured if None in named else measured & angles_using(in_order(named))
        times_s = sorted({event.time_s for event in group}) if kind in PASSING_EVENTS else []
        variant = ""
        if kind == "rezeroed" and applied_offsets(session) and not in_starting_pose(session, session.time_s).all():
            level, variant = Level.CAUTION, "other_pose"
        most = max(event.value for event in group)
        yield Finding(
            kind,
            level,
            in_order(named),
            tuple((time_s, time_s) for time_s in times_s),
            most / 1000 if kind == "card_stalled" else 0.0,
            touched if casts_doubt else frozenset(),
            variant=variant,
            values={"rate": round(most / 10)} if kind == "gyro_biased" else {},
            noted_s=group[0].time_s,
        )


def _uncertain_spans(session: Session) -> dict[str, list[Span]]:
    """By the joint's lower segment."""
    spans: dict[str, list[Span]] = defaultdict(list)
    open_ones = set()
    for event in sorted(session.events, key=lambda event: event.time_s):
        if event.name == "heading_uncertain" and event.segment and event.segment not in open_ones:
            open_ones.add(event.segment)
            spans[event.segment].append((event.time_s, session.duration_s))
        elif event.name == "heading_certain" and event.segment in open_ones:
            open_ones.remove(event.segment)
            spans[event.segment][-1] = (spans[event.segment][-1][0], event.time_s)
    return spans


def heading_findings(session: Session, measured: frozenset[str]) -> Iterator[Finding]:
    for segment, spans in _uncertain_spans(session).items():
        by_angles: dict[frozenset[str], list[Span]] = defaultdict(list)
        for span in spans:
            by_angles[measured & angles_about_the_vertical(session, segment, span)].append(span)
        for angles, own in by_angles.items():
            if angles:
                # Hip rotation is never to be relied on, and is shown as such.
                level = Level.NOTE if all(name.endswith(LOW_CONFIDENCE) for name in angles) else Level.CAUTION
                seconds = sum(end - start for start, end in own)
                yield Finding("heading_uncertain", level, (segment,), tuple(own), seconds, angles, passing=True)
