"""What went wrong in a session, which numbers it touches, and how much it matters."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet.angles._anatomy import angles_using, in_order
from limbnet.angles._best import Best, best_angles, examined
from limbnet.angles._mishaps import Mishaps
from limbnet.gait import find_strides
from limbnet.gait._strides import Stride
from limbnet.logs._pieces import PIECE_FRAMES
from limbnet.logs.reader import spans_s
from limbnet.quality._events import EVENTS, PASSING_EVENTS, ROUTINE_EVENTS, event_findings, heading_findings
from limbnet.quality._gait import gait_findings
from limbnet.quality._gaps import HARMLESS_GAP_S, gap_findings
from limbnet.quality._sensors import sensor_findings
from limbnet.quality._types import Finding, Level, Span, joined
from limbnet.session import GRAVITY, Bools, Floats, Session

__all__ = ["EVENTS", "PASSING_EVENTS", "ROUTINE_EVENTS", "Finding", "Level", "Span", "assess", "findings", "joined"]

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
GRAVITY_TOLERANCE = 0.1  # an uncalibrated MPU-6050 stays about within this


def _seconds(mask: Bools) -> float:
    return np.count_nonzero(mask) / FRAME_RATE_HZ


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


def _clipping_findings(session: Session) -> Iterator[Finding]:
    segments, mask = [], np.zeros(len(session.time_s), bool)
    for segment, track in session.tracks.items():
        if (clipped := track.clipped).any():
            segments.append(segment)
            mask |= clipped
    if segments:
        yield Finding("clipping", Level.NOTE, in_order(segments), joined(spans_s(mask), 0.25), _seconds(mask))


def _gravity_findings(session: Session, measured: frozenset[str], mishaps: Mishaps) -> Iterator[Finding]:
    stand = slice(*(round(time_s * FRAME_RATE_HZ) for time_s in session.phases.get("stand", (0.0, 0.0))))
    wrong = []
    for segment, track in session.tracks.items():
        readings = np.linalg.norm(track.acc[stand], axis=1)
        readings = readings[np.isfinite(readings)]
        frozen = any(run.start < stand.stop for run in mishaps.frozen.get(segment, ()))
        if len(readings) and not frozen and abs(np.median(readings) / GRAVITY - 1) > GRAVITY_TOLERANCE:
            wrong.append(segment)
    if wrong:
        yield Finding("wrong_gravity", Level.CAUTION, in_order(wrong), angles=measured & angles_using(wrong))


def _impossible_findings(angles: Mapping[str, Floats], frames: int) -> Iterator[Finding]:
    outside = {name: np.zeros(frames, bool) for name in angles if name.split("_", 1)[1] in POSSIBLE_DEG}
    for start in range(0, frames, PIECE_FRAMES):
        for name, mask in outside.items():
            low, high = POSSIBLE_DEG[name.split("_", 1)[1]]
            degrees = angles[name][start : start + PIECE_FRAMES]
            mask[start : start + PIECE_FRAMES] = (degrees < low) | (degrees > high)
    if names := frozenset(name for name, mask in outside.items() if _seconds(mask) >= IMPOSSIBLE_FOR_S):
        mask = np.any([outside[name] for name in names], axis=0)
        yield Finding("impossible", Level.PROBLEM, (), joined(spans_s(mask), 2.0), _seconds(mask), names)


def measured_angles(session: Session) -> dict[str, Floats]:
    """The angles that are known at some time."""
    found: set[str] = set()
    for start in range(0, len(session.time_s), PIECE_FRAMES):
        unseen = session.angles.keys() - found
        found |= {name for name in unseen if np.isfinite(session.angles[name][start : start + PIECE_FRAMES]).any()}
    return {name: degrees for name, degrees in session.angles.items() if name in found}


def assess(session: Session, angles: Mapping[str, Floats], strides: Sequence[Stride] = ()) -> list[Finding]:
    """Every finding, the gravest first. `angles` holds only those that were measured.

    Slips, swaps and frozen data are known only of a session from `best_angles`.
    """
    measured = frozenset(angles)
    mishaps = session.mishaps if isinstance(session, Best) else Mishaps()
    gaps, clipping = list(gap_findings(session, measured, mishaps.frozen)), list(_clipping_findings(session))
    found = [
        *_log_findings(session, measured),
        *(sensor_findings(session, measured) if isinstance(session, Best) else ()),
        *_impossible_findings(angles, len(session.time_s)),
        *gaps,
        *event_findings(session, measured, [*gaps, *clipping]),
        *heading_findings(session, measured),
        *_gravity_findings(session, measured, mishaps),
        *gait_findings(session, strides),
        *clipping,
    ]
    return sorted(found, key=lambda finding: -finding.level)


def findings(session: Session) -> list[Finding]:
    """The one list that `info`, `export`, the report and the app show, for a session as logged or at its best.

    A log of over 20 minutes is examined where it lies, on disk, and is not reprocessed for this.
    """
    if not isinstance(session, Best):
        session = best_angles(session) if len(session.time_s) <= PIECE_FRAMES else examined(session)
    return assess(session, measured_angles(session), find_strides(session))
