"""A session's strides, each marked with whatever makes it unfit for an average."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from limbnet.angles._alignment import in_segment_axes
from limbnet.gait._events import Swing, foot_swings, shank_swings
from limbnet.gait._marks import marks_of
from limbnet.gait._strapdown import Motion, frames, vertical
from limbnet.gait._walks import Leg, walks_of
from limbnet.session import GRAVITY, Session

SIDES = ("left", "right")
OTHER_SIDE = {"left": "right", "right": "left"}
SOURCES = ("foot", "shank")  # the better first
MARKS = ("turning", "starting", "stopping", "gap", "climbing", "running", "irregular")


@dataclass(frozen=True)
class Stride:
    """One leg from a contact to its next: a stance, then a swing. An unknown number is NaN."""

    side: str
    source: str  # "foot" or "shank": the sensor it was found from
    contact_s: float
    foot_flat_s: float
    heel_off_s: float
    toe_off_s: float
    next_contact_s: float
    # These three run from this stance to the next. On a treadmill, the ground is the belt.
    length_m: float
    rise_m: float
    turn_deg: float  # left positive
    turning: bool = False
    starting: bool = False
    stopping: bool = False
    gap: bool = False
    climbing: bool = False  # stairs or a steep slope, up or down
    running: bool = False
    irregular: bool = False  # a hesitation, or a step back or aside
    clearance_m: float = np.nan  # the toes' height at mid-swing
    contact_angle_deg: float = np.nan  # of the sole at `contact_s`: toes up is positive
    doubt_m: float = np.nan  # a generous bound on the error of a foot's length and rise

    @property
    def duration_s(self) -> float:
        return self.next_contact_s - self.contact_s

    @property
    def stance_s(self) -> float:
        return self.toe_off_s - self.contact_s

    @property
    def swing_s(self) -> float:
        return self.next_contact_s - self.toe_off_s

    @property
    def speed_m_s(self) -> float:
        return self.length_m / self.duration_s

    @property
    def marks(self) -> tuple[str, ...]:
        return tuple(mark for mark in MARKS if getattr(self, mark))

    @property
    def steady(self) -> bool:
        """Straight, level, uninterrupted walking."""
        return not self.marks


@dataclass(frozen=True)
class Walk:
    """Two or more swings of one leg, with no pause between them."""

    side: str
    source: str
    motion: Motion
    swings: list[Swing]


def worn(session: Session, segment: str) -> bool:
    """Whether the segment has at least a second of data."""
    return segment in session.tracks and int(session.tracks[segment].present.sum()) >= frames(1.0)


def find_walks(session: Session, sources: tuple[str, ...]) -> list[Walk]:
    """Each leg's walks, from the first of `sources` that it wears."""
    legs = {side: leg for side in SIDES if (leg := _leg(session, side, sources))}
    return [
        Walk(side, leg.source, leg.motion, swings)
        for side, leg in legs.items()
        for swings in walks_of(leg, legs.get(OTHER_SIDE[side]))
    ]


def swings_by_side(session: Session) -> dict[str, list[Swing]]:
    """Every swing of each leg, whether or not it belongs to a walk."""
    return {side: leg.swings for side in SIDES if (leg := _leg(session, side, SOURCES))}


def strides_of(walks: list[Walk]) -> list[Stride]:
    strides = (stride for walk in walks for stride in _strides(walk))
    return sorted(strides, key=lambda stride: stride.contact_s)


def _leg(session: Session, side: str, sources: tuple[str, ...]) -> Leg | None:
    source = next((source for source in sources if worn(session, f"{side}_{source}")), None)
    if source is None:
        return None
    motion = Motion.of(in_segment_axes(session, f"{side}_{source}"))
    thigh, shank = f"{side}_thigh", f"{side}_shank"
    thigh_up = vertical(in_segment_axes(session, thigh).quat) if worn(session, thigh) else None
    upper = next((session.tracks[segment] for segment in (thigh, shank) if worn(session, segment)), None)
    borne_g = np.sum(vertical(upper.quat) * upper.acc, axis=1) / GRAVITY if upper else None
    return Leg(source, motion, foot_swings(motion) if source == "foot" else shank_swings(motion), thigh_up, borne_g)


def _strides(walk: Walk) -> Iterator[Stride]:
    swings, doubtful = walk.swings, walk.motion.doubtful
    measured = [not swing.faulty and not doubtful[swing.span].any() for swing in swings]
    marks = marks_of(swings, measured, walk.motion)
    for index, (before, swing) in enumerate(pairwise(swings)):
        known = 1.0 if measured[index + 1] else np.nan
        foot_flat_s = min(before.foot_flat_s, swing.toe_off_s)
        yield Stride(
            side=walk.side,
            source=walk.source,
            contact_s=before.contact_s,
            foot_flat_s=foot_flat_s,
            heel_off_s=max(swing.heel_off_s, foot_flat_s),
            toe_off_s=swing.toe_off_s,
            next_contact_s=swing.contact_s,
            length_m=known * swing.length_m,
            rise_m=known * swing.rise_m if np.isfinite(swing.length_m) else np.nan,
            turn_deg=known * (swing.swivel_deg + swing.turn_deg),
            clearance_m=np.nan if marks["climbing"][index] else known * swing.clearance_m,
            contact_angle_deg=before.contact_angle_deg if measured[index] else np.nan,
            doubt_m=known * swing.doubt_m if walk.source == "foot" else np.nan,
            **{mark: bool(marked[index]) for mark, marked in marks.items()},
        )
