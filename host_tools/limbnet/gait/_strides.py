"""A session's strides, each marked with whatever makes it unfit for an average."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from limbnet.angles._alignment import in_segment_axes
from limbnet.gait._events import Swing, foot_swings, shank_swings
from limbnet.gait._strapdown import FORWARD, UP, Motion, frames, vertical
from limbnet.session import GRAVITY, Floats, Session

SIDES = ("left", "right")
OTHER_SIDE = {"left": "right", "right": "left"}
SOURCES = ("foot", "shank")  # the better first
MARKS = ("turning", "starting", "stopping", "gap", "climbing", "running")

TURNING_DEG = 20.0
CLIMBING_M = 0.12  # two thirds of a stair
RUNNING_STANCE_SHARE = 0.45
_LONGEST_STANCE_S = 4.0
_PAUSE_STANCES = 2.0  # a stance this many times longer than those around it is a pause
_TURN_ON_THE_SPOT_STEPS = 5
_AIRBORNE_G = 0.7
_STILL_LEG_DPS = 15.0
_STILL_LEG_M_S2 = 1.5
_SEATED_THIGH_DEG = 50.0
_THIGH_SWING_DEG = 4.0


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
    clearance_m: float = np.nan  # the foot's height at mid-swing, above where it stands
    contact_angle_deg: float = np.nan  # of the sole at `contact_s`: toes up is positive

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


@dataclass(frozen=True)
class _Leg:
    source: str
    motion: Motion
    swings: list[Swing]
    thigh_up: Floats | None  # the vertical in the thigh's axes; NaN where unknown
    borne_g: Floats | None  # what the thigh, or else the shank, feels of the ground's push: 0 in free fall


def worn(session: Session, segment: str) -> bool:
    """Whether the segment has at least a second of data."""
    return segment in session.tracks and int(session.tracks[segment].present.sum()) >= frames(1.0)


def find_walks(session: Session, sources: tuple[str, ...]) -> list[Walk]:
    """Each leg's walks, from the first of `sources` that it wears."""
    legs = {side: leg for side in SIDES if (leg := _leg(session, side, sources))}
    return [
        Walk(side, leg.source, leg.motion, swings)
        for side, leg in legs.items()
        for swings in _walks(leg, legs.get(OTHER_SIDE[side]))
    ]


def swings_by_side(session: Session) -> dict[str, list[Swing]]:
    """Every swing of each leg, whether or not it belongs to a walk."""
    return {side: leg.swings for side in SIDES if (leg := _leg(session, side, SOURCES))}


def strides_of(walks: list[Walk]) -> list[Stride]:
    strides = (_stride(walk, before, swing) for walk in walks for before, swing in pairwise(walk.swings))
    return sorted(strides, key=lambda stride: stride.contact_s)


def _leg(session: Session, side: str, sources: tuple[str, ...]) -> _Leg | None:
    source = next((source for source in sources if worn(session, f"{side}_{source}")), None)
    if source is None:
        return None
    motion = Motion.of(in_segment_axes(session, f"{side}_{source}"))
    thigh, shank = f"{side}_thigh", f"{side}_shank"
    thigh_up = vertical(in_segment_axes(session, thigh).quat) if worn(session, thigh) else None
    upper = next((session.tracks[segment] for segment in (thigh, shank) if worn(session, segment)), None)
    borne_g = np.sum(vertical(upper.quat) * upper.acc, axis=1) / GRAVITY if upper else None
    return _Leg(source, motion, foot_swings(motion) if source == "foot" else shank_swings(motion), thigh_up, borne_g)


def _walks(leg: _Leg, other: _Leg | None) -> list[list[Swing]]:
    """The leg's swings, in runs that follow each other without a pause."""
    others = np.array([(swing.toe_off_s, swing.contact_s) for swing in other.swings] if other else []).reshape(-1, 2)
    steps = [swing.walking and not _jump(leg, swing, others) and _thigh_walks(leg, swing) for swing in leg.swings]
    stances_s = np.array([after.toe_off_s - before.contact_s for before, after in pairwise(leg.swings)])
    joined = [
        steps[index]
        and steps[index + 1]
        and 0 < stances_s[index] < _LONGEST_STANCE_S
        and not leg.motion.lost[before.span.start : after.span.stop].any()
        and not (other and _stays_still(other.motion, slice(frames(before.contact_s), frames(after.toe_off_s) + 1)))
        for index, (before, after) in enumerate(pairwise(leg.swings))
    ]
    stances_s[~np.array(joined, dtype=bool)] = np.inf

    walks: list[list[Swing]] = []
    for index, (before, after) in enumerate(pairwise(leg.swings)):
        if joined[index] and not _pause(stances_s, index):
            if not walks or walks[-1][-1] is not before:
                walks.append([before])
            walks[-1].append(after)
    return [walk for walk in walks if _goes_somewhere(walk)]


def _goes_somewhere(swings: list[Swing]) -> bool:
    """Someone who stands about may turn on the spot in a few steps."""
    return len(swings) > _TURN_ON_THE_SPOT_STEPS or sum(abs(swing.turn_deg) <= TURNING_DEG for swing in swings) > 1


def _jump(leg: _Leg, swing: Swing, others: Floats) -> bool:
    """Whether the body fell during this swing, or the other leg, with rows (toe-off, contact), was in the air too."""
    in_the_air = slice(frames(swing.toe_off_s), frames(swing.contact_s) + 1)
    if leg.borne_g is not None and leg.borne_g[in_the_air].mean() < _AIRBORNE_G:
        return True
    index = int(np.searchsorted(others[:, 1], swing.mid_swing_s))
    if index == len(others):
        return False
    shared_s = min(swing.contact_s, others[index, 1]) - max(swing.toe_off_s, others[index, 0])
    return bool(shared_s > 0.5 * (swing.contact_s - swing.toe_off_s))


def _thigh_walks(leg: _Leg, swing: Swing) -> bool:
    """False if the thigh shows that the wearer sits or lies, or that only the knee moves."""
    if leg.thigh_up is None or np.isnan(up := leg.thigh_up[swing.span]).any():
        return True
    upright = up[:, UP].max() > np.cos(np.radians(_SEATED_THIGH_DEG))
    return bool(upright and np.ptp(up[:, FORWARD]) > np.radians(_THIGH_SWING_DEG))


def _stays_still(motion: Motion, span: slice) -> bool:
    """A leg that does not step while the other stands is not walking. One that has lost its sensor may be."""
    if motion.doubtful[span].any() or np.abs(motion.gyr[span]).max() > _STILL_LEG_DPS:
        return False
    return bool(np.ptp(motion.acc[span], axis=0).max() < _STILL_LEG_M_S2)


def _pause(stances_s: Floats, index: int) -> bool:
    around = [s for s in (*stances_s[max(0, index - 3) : index], *stances_s[index + 1 : index + 4]) if s < np.inf]
    return bool(around) and stances_s[index] > _PAUSE_STANCES * median(around)


def _stride(walk: Walk, before: Swing, swing: Swing) -> Stride:
    duration_s, stance_s = swing.contact_s - before.contact_s, swing.toe_off_s - before.contact_s
    doubtful, lost = walk.motion.doubtful, walk.motion.lost
    measured = not doubtful[swing.span].any()
    first, last, reach = frames(before.toe_off_s), swing.span.stop, frames(2 * duration_s)
    opens, closes = before is walk.swings[0], swing is walk.swings[-1]
    # A walk that a gap cut short neither started nor stopped there, as far as anyone knows.
    after_gap = opens and bool(lost[max(0, first - reach) : first].any())
    before_gap = closes and bool(lost[last : last + reach].any())
    foot_flat_s = min(before.foot_flat_s, swing.toe_off_s)
    return Stride(
        side=walk.side,
        source=walk.source,
        contact_s=before.contact_s,
        foot_flat_s=foot_flat_s,
        heel_off_s=max(swing.heel_off_s, foot_flat_s),
        toe_off_s=swing.toe_off_s,
        next_contact_s=swing.contact_s,
        length_m=swing.length_m if measured else np.nan,
        rise_m=swing.rise_m if measured and np.isfinite(swing.length_m) else np.nan,
        turn_deg=swing.turn_deg if measured else np.nan,
        turning=measured and abs(swing.turn_deg) > TURNING_DEG,
        starting=opens and not after_gap,
        stopping=closes and not before_gap,
        gap=after_gap or before_gap or bool(doubtful[first:last].any()),
        climbing=measured and abs(swing.rise_m) > CLIMBING_M,
        running=stance_s < RUNNING_STANCE_SHARE * duration_s,
    )
