"""What went wrong in a session, which numbers it touches, and how much it matters."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from limbfw.model import FRAME_RATE_HZ, SEGMENTS
from limbnet.angles._anatomy import angles_using
from limbnet.angles._best import best_angles
from limbnet.gait import find_strides
from limbnet.gait._strides import Stride
from limbnet.logs._marks import MARK_NAMES
from limbnet.logs.reader import spans_s
from limbnet.quality._gait import gait_findings
from limbnet.quality._types import Finding, Level, Span, joined
from limbnet.session import GRAVITY, Bools, Event, Floats, Session

# The session's ordinary course, and the end of a gap that is reported from the data itself.
ROUTINE_EVENTS = frozenset({"stand_began", "stand_ended", "move_began", "record_began", "closed", "segment_back"})
# Level, and whether the angles of the segment named (all, if none is) are in doubt.
EVENTS = {
    "moved_during_stand": (Level.CAUTION, True),
    "too_little_movement": (Level.CAUTION, True),
    "mounted_wrongly": (Level.PROBLEM, True),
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
    "bus_off": (Level.NOTE, False),
    "joined_late": (Level.CAUTION, False),
    "no_card": (Level.CAUTION, False),
    "no_sensors": (Level.PROBLEM, False),
}
# Those whose time is worth looking up in the curves; the others concern the whole session.
PASSING_EVENTS = frozenset({"clipping", "segment_lost", "sensor_fault", "bus_off"})
GAP_KINDS = frozenset({"gap", "damaged"})
# Those that touch the gait figures.
GAIT_KINDS = frozenset(
    {
        "mounted_wrongly",
        "duplicate_segment",
        "config_damaged",
        "calibration_damaged",
        "wrong_gravity",
        "not_aligned",
    }
)

# Well past what a healthy joint reaches from standing: beyond these, a sensor is misplaced or has slipped.
POSSIBLE_DEG = {
    "hip_flexion": (-55, 165),
    "hip_adduction": (-75, 55),
    "knee_flexion": (-25, 175),
    "ankle_dorsiflexion": (-80, 60),
}
IMPOSSIBLE_FOR_S = 0.2  # an impact can shake a sensor past the limit for a moment
HARMLESS_GAP_S = 0.1  # in total: too short to hide a peak
GRAVITY_TOLERANCE = 0.1  # an uncalibrated MPU-6050 stays about within this


def _seconds(mask: Bools) -> float:
    return np.count_nonzero(mask) / FRAME_RATE_HZ


def _in_order(segments: set[str | None]) -> tuple[str, ...]:
    return tuple(segment for segment in SEGMENTS if segment in segments)


def _log_findings(session: Session, measured: frozenset[str]) -> Iterator[Finding]:
    if session.damaged_blocks or session.lost_spans:
        lost_s = sum(end - start for start, end in session.lost_spans)
        kind = "damaged" if lost_s else "damaged_notes"
        doubted = measured if lost_s > HARMLESS_GAP_S else frozenset()
        yield Finding(kind, Level.CAUTION, (), joined(session.lost_spans, 1.0), lost_s, doubted)
    if not session.closed_cleanly:
        yield Finding("not_closed", Level.CAUTION, seconds=session.duration_s)
    if "record" not in session.phases and not session.alignment:
        yield Finding("not_aligned", Level.PROBLEM, angles=measured)


def _gap_findings(session: Session, measured: frozenset[str]) -> Iterator[Finding]:
    """One finding for each group of sensors that were missing at the same times."""
    expected = session.time_s >= session.phases.get("stand", (0.0, 0.0))[0]
    for start, end in session.lost_spans:
        expected[round(start * FRAME_RATE_HZ) : round(end * FRAME_RATE_HZ)] = False
    groups: dict[tuple[Span, ...], set[str | None]] = defaultdict(set)
    for segment, track in session.tracks.items():
        # Settling at power-up costs nothing; after a restart, the joints have no angle until it is over.
        powering_up = np.logical_and.accumulate(track.settling | ~track.present)
        if spans := spans_s(expected & (~track.present | (track.settling & ~powering_up))):
            groups[tuple(spans)].add(segment)
    for gaps, group in groups.items():
        segments, seconds = _in_order(group), sum(end - start for start, end in gaps)
        if seconds > HARMLESS_GAP_S:
            yield Finding("gap", Level.CAUTION, segments, joined(gaps, 1.0), seconds, measured & angles_using(segments))
        else:
            yield Finding("brief_gap", Level.NOTE, segments, joined(gaps, 1.0), seconds)


def _clipping_findings(session: Session) -> Iterator[Finding]:
    clipped = {name: track.clipped for name, track in session.tracks.items() if track.clipped.any()}
    if clipped:
        mask = np.any(list(clipped.values()), axis=0)
        yield Finding("clipping", Level.NOTE, _in_order(set(clipped)), joined(spans_s(mask), 0.25), _seconds(mask))


def _gravity_findings(session: Session, measured: frozenset[str]) -> Iterator[Finding]:
    start, end = session.phases.get("stand", (0.0, 0.0))
    standing = (session.time_s >= start) & (session.time_s < end)
    wrong: set[str | None] = set()
    for segment, track in session.tracks.items():
        readings = np.linalg.norm(track.acc[standing & track.present], axis=1)
        if len(readings) and abs(np.median(readings) / GRAVITY - 1) > GRAVITY_TOLERANCE:
            wrong.add(segment)
    if wrong:
        yield Finding(
            "wrong_gravity", Level.CAUTION, _in_order(wrong), angles=measured & angles_using(_in_order(wrong))
        )


def _impossible_findings(angles: Mapping[str, Floats]) -> Iterator[Finding]:
    outside = {}
    for name, degrees in angles.items():
        low, high = POSSIBLE_DEG.get(name.split("_", 1)[1], (-np.inf, np.inf))
        mask = (degrees < low) | (degrees > high)
        if _seconds(mask) >= IMPOSSIBLE_FOR_S:
            outside[name] = mask
    if outside:
        mask = np.any(list(outside.values()), axis=0)
        yield Finding("impossible", Level.PROBLEM, (), joined(spans_s(mask), 2.0), _seconds(mask), frozenset(outside))


def _event_findings(events: list[Event], measured: frozenset[str]) -> Iterator[Finding]:
    by_kind = defaultdict(list)
    for event in events:
        by_kind[event.name if event.name in EVENTS else "unknown_event"].append(event)
    for kind, group in by_kind.items():
        level, casts_doubt = EVENTS.get(kind, (Level.CAUTION, False))
        named = {event.segment for event in group}
        touched = measured if None in named else measured & angles_using(_in_order(named))
        times_s = sorted({event.time_s for event in group}) if kind in PASSING_EVENTS else []
        moments = tuple((time_s, time_s) for time_s in times_s)
        longest_s = max(event.value for event in group) / 1000 if kind == "card_stalled" else 0.0
        yield Finding(kind, level, _in_order(named), moments, longest_s, touched if casts_doubt else frozenset())


def assess(session: Session, angles: Mapping[str, Floats], strides: Sequence[Stride] = ()) -> list[Finding]:
    """Every finding, the gravest first. `angles` holds only those that were measured."""
    measured = frozenset(angles)
    gaps, clipping = list(_gap_findings(session, measured)), list(_clipping_findings(session))
    # Where the data shows a thing, the hub's note of it would only say it again.
    shown = {("segment_lost", segment) for gap in gaps for segment in gap.segments}
    # The hub also notes restlessness while it waits for a stand; a still one afterwards puts that right.
    stand_end_s = session.phases.get("stand", (0.0, 0.0))[1]
    events = [
        event
        for event in session.events
        if event.name not in ROUTINE_EVENTS | MARK_NAMES
        and (event.name, event.segment) not in shown
        and not (event.name == "clipping" and clipping)
        and not (event.name == "moved_during_stand" and event.segment is None and event.time_s < stand_end_s)
    ]
    found = [
        *_log_findings(session, measured),
        *_impossible_findings(angles),
        *gaps,
        *_event_findings(events, measured),
        *_gravity_findings(session, measured),
        *gait_findings(session, strides),
        *clipping,
    ]
    return sorted(found, key=lambda finding: -finding.level)


def findings(session: Session) -> list[Finding]:
    """The one list that `info`, `export`, the report and the app show, for a session as logged or at its best."""
    best = best_angles(session)
    measured = {name: degrees for name, degrees in best.angles.items() if np.isfinite(degrees).any()}
    return assess(best, measured, find_strides(best))
