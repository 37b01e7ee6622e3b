"""Finds sensors that turned on their segment during a session.

When a leg repeats a movement, each sensor repeats its readings. After a slip one sensor repeats them turned by a fixed
rotation, in every like moment from then on, while its neighbours do not. A change of posture or of gait turns the
neighbours too, changes the movement itself, or does not last.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from limbnet.angles._anatomy import SIDES
from limbnet.angles._likeness import (
    MOST_MISFIT,
    SELF_MOVING,
    USUAL_MISFIT,
    WINDOW_ROWS,
    Pairs,
    Rows,
    Turns,
    angle_deg,
    consensus,
    like_moments,
    turns_of,
    windows,
)
from limbnet.angles._signals import ACC, ROW_RATE_HZ, Signal
from limbnet.angles._slip import Slip
from limbnet.angles._slip_timing import timed
from limbnet.session import Bools, Floats, Session

LEAST_SLIP_DEG = 11.0
_NATURAL_DEG = 8.0  # how far posture and muscle tone can turn a well-strapped sensor for good
_WITNESS_STEADY_DEG = 9.0  # in one pair
_WITNESSES_STEADY_DEG = 5.0  # over all the pairs across a slip
_WITNESS_MOVING = np.radians(10)
_BRISK = np.radians(42)  # slow walking exceeds it
_MOST_MISFIT_RATIO = 1.35  # pairs across a slip fit as well as those on one side of it; two exercises do not
_LEAST_SECONDS = 2.0  # of like movement, on each side of a slip
_LEAST_SECONDS_IF_WEAK = 5.0
_MOST_DISSENT = 0.2  # of the pairs across a slip may say that nothing turned
_NEARBY_ROWS = 30 * ROW_RATE_HZ
_MOST_TRIES = 8
_MOST_SLIPS = 12


@dataclass(frozen=True)
class _Evidence:
    """The pairs that can testify about one sensor."""

    early: Rows
    late: Rows
    matrices: Floats
    misfit: Floats  # its own and its witnesses'
    brisk: Bools

    @property
    def weight(self) -> Floats:
        return (USUAL_MISFIT + self.misfit) ** -2

    def where(self, chosen: Bools | Rows) -> "_Evidence":
        return _Evidence(*(field[chosen] for field in vars(self).values()))

    def mean(self, values: Floats | Bools) -> float:
        return float(np.average(values, weights=self.weight))

    def across(self, row: int) -> "_Evidence":
        middle = row - WINDOW_ROWS // 2
        return self.where((self.early < middle) & (middle <= self.late))

    def sums_across(self, values: Floats, rows: Rows) -> Floats:
        """For each of `rows`, the sum of `values` over the pairs that lie across it."""
        change = np.zeros((len(rows) + 1, *values.shape[1:]))
        np.add.at(change, np.searchsorted(rows, self.early + WINDOW_ROWS // 2, "right"), values)
        np.subtract.at(change, np.searchsorted(rows, self.late + WINDOW_ROWS // 2, "right"), values)
        return change.cumsum(axis=0)[:-1]


@dataclass(frozen=True)
class _Suspect:
    segment: str
    matrix: Floats
    row: int
    bracket: tuple[int, int]  # rows between which the pairs cannot tell
    support: float


def witnesses_of(segment: str, worn: Mapping[str, object]) -> list[str]:
    """The segments that a real change of posture would turn along with this one."""
    if segment == "pelvis":
        return [name for part in ("thigh", "shank") for side in SIDES if (name := f"{side}_{part}") in worn][:2]
    side, part = segment.split("_")
    beside = {"thigh": ("shank",), "shank": ("thigh", "foot"), "foot": ("shank",)}[part]
    if found := [name for other in beside if (name := f"{side}_{other}") in worn]:
        return found
    opposite = f"{SIDES[side == 'left']}_{part}"
    return [opposite] if opposite in worn else []


def _testimony(segment: str, pairs: Pairs, turns: Mapping[str, Turns]) -> _Evidence:
    own, witnesses = turns[segment], [turns[name] for name in witnesses_of(segment, turns)]
    if not witnesses:
        return _Evidence(pairs.early[:0], pairs.late[:0], own.matrices[:0], own.misfit[:0], np.empty(0, bool))
    usable = (own.misfit < MOST_MISFIT) & (own.rate > SELF_MOVING)
    usable &= np.max([witness.rate for witness in witnesses], axis=0) > _WITNESS_MOVING
    for witness in witnesses:
        still = witness.rate < SELF_MOVING
        usable &= (witness.misfit < MOST_MISFIT) & (
            np.where(still, witness.tilt_deg, angle_deg(witness.matrices)) < _WITNESS_STEADY_DEG
        )
    misfit = own.misfit + np.mean([witness.misfit for witness in witnesses], axis=0)
    if segment == "pelvis":
        shanks = [turns[name] for side in SIDES if (name := f"{side}_shank") in turns]
        brisk = np.min([swinging.rate for swinging in shanks or witnesses], axis=0) > _BRISK
    else:
        brisk = np.minimum(1.25 * own.rate, np.max([witness.rate for witness in witnesses], axis=0)) > _BRISK
    # Between exercises people lean the trunk and place the feet as they please, so only strides can judge those.
    if not segment.endswith(("thigh", "shank")):
        usable &= brisk
    return _Evidence(pairs.early, pairs.late, own.matrices, misfit, brisk).where(usable)


def _consensus(evidence: _Evidence) -> Floats:
    return consensus(evidence.matrices, evidence.weight)


def _votes(evidence: _Evidence, matrix: Floats) -> Floats:
    """1 for a pair that shows this rotation, -1 for one that shows none, and 0 for one that shows neither."""
    size_deg, from_none, from_it = (
        angle_deg(matrix),
        angle_deg(evidence.matrices),
        angle_deg(evidence.matrices @ matrix.T),
    )
    reach_deg = np.clip(size_deg, LEAST_SLIP_DEG, 20)
    return np.clip((np.minimum(from_none, reach_deg) - np.minimum(from_it, reach_deg)) / (reach_deg / 2), -1, 1)


def _seconds_of(rows: Rows) -> float:
    """How long the windows that start at these rows last together."""
    return float(np.minimum(np.diff(np.unique(rows), append=np.inf), WINDOW_ROWS).sum() / ROW_RATE_HZ)


def _mean_turn(signal: Signal, evidence: _Evidence) -> tuple[float, float]:
    """How far a sensor turned over these pairs, and how far it tilted."""
    evidence = evidence.where(np.argsort(evidence.misfit)[:200])
    matrices = turns_of(signal, Pairs(evidence.early, evidence.late)).matrices
    matrix = _consensus(replace(evidence, matrices=matrices))
    return float(angle_deg(matrix)), _tilt_deg(signal, evidence, matrix)


def _tilt_deg(signal: Signal, evidence: _Evidence, matrix: Floats) -> float:
    up = np.nanmean(windows(signal[:, ACC], evidence.late), axis=(0, 1))
    return float(np.degrees(np.arccos(np.clip(up @ matrix @ up / (up @ up), -1, 1))))


def _same_movement(evidence: _Evidence, row: int, gentle: bool) -> bool:
    """A walk may settle into a steadier rhythm, and is judged by its rougher side. Exercises are by their smoother."""
    across = evidence.across(row)
    sides = [evidence.where(evidence.late + WINDOW_ROWS <= row), evidence.where(evidence.early >= row)]
    misfits = [side.mean(side.misfit) for side in sides if _seconds_of(side.late) >= _LEAST_SECONDS]
    usual = (min if gentle else max)(misfits, default=3 * USUAL_MISFIT)
    return across.mean(across.misfit) + USUAL_MISFIT / 2 < _MOST_MISFIT_RATIO * (usual + USUAL_MISFIT / 2)


def _convincing(suspect: _Suspect, evidence: _Evidence, signals: Mapping[str, Signal], nearby: bool) -> bool:
    segment, matrix = suspect.segment, suspect.matrix
    across = evidence.across(suspect.row)
    votes = _votes(across, matrix)
    agreeing = across.where(votes > 0.5)
    seconds = min(_seconds_of(agreeing.early), _seconds_of(agreeing.late))
    if seconds < _LEAST_SECONDS or across.mean(votes < 0) > _MOST_DISSENT:
        return False
    witnesses = witnesses_of(segment, signals)
    gentle = agreeing.mean(agreeing.brisk) < 0.5
    alone = segment != "pelvis" and witnesses[0][0] != segment[0]
    if (gentle or alone or nearby) and seconds < _LEAST_SECONDS_IF_WEAK:
        return False
    # In a gentle movement, or with no neighbour to say otherwise, a turn about the vertical may well be the limb's own.
    size_deg = float(angle_deg(matrix))
    if gentle or alone:
        size_deg = max(_tilt_deg(signals[segment], agreeing, matrix), 0 if alone else size_deg / 2)
    scatter_deg = across.mean(np.minimum(angle_deg(across.matrices @ matrix.T), 20))
    error_deg = scatter_deg / np.sqrt(seconds * ROW_RATE_HZ / WINDOW_ROWS)
    if size_deg < max(LEAST_SLIP_DEG, _NATURAL_DEG + 2 * error_deg) or not _same_movement(
        evidence, suspect.row, gentle
    ):
        return False
    if gentle:  # the other leg bends as deep as this one
        side, part = segment.split("_")
        witnesses += signals.keys() & {f"{SIDES[side == 'left']}_{part}"}
    return all(_mean_turn(signals[name], agreeing)[gentle] < _WITNESSES_STEADY_DEG for name in witnesses)


def _located(segment: str, evidence: _Evidence, rows: Rows, place: int) -> _Suspect | None:
    """Where the rotation seen across `rows[place]` begins."""
    for _ in range(2):
        matrix = _consensus(evidence.across(rows[place]))
        score = evidence.sums_across(evidence.weight * _votes(evidence, matrix), rows)
        if score[place] <= 1e-3:
            return None
        # Another slip of the same kind may score higher, but it is this one that is being examined.
        breaks = np.flatnonzero(score <= 1e-3)
        first, last = breaks[breaks < place].max(initial=-1) + 1, breaks[breaks > place].min(initial=len(rows))
        place = first + int(score[first:last].argmax())
    plateau = first + np.flatnonzero(score[first:last] > 0.9 * score[place])
    bracket = (int(rows[max(plateau[0] - 1, 0)]), int(rows[plateau[-1]]))
    return _Suspect(segment, _consensus(evidence.across(rows[place])), int(rows[place]), bracket, score[place])


def _suspects(segment: str, evidence: _Evidence) -> Iterator[_Suspect]:
    """The likeliest places for a slip, the best first."""
    rows = np.unique(np.concatenate([evidence.early, evidence.late])) + WINDOW_ROWS // 2
    if not len(rows):
        return
    # Each pair pulls towards its rotation, but none harder than a least slip does.
    departure = (evidence.matrices - np.eye(3)).reshape(-1, 9)
    least = np.sqrt(2) * np.radians(LEAST_SLIP_DEG)
    pull = departure / np.maximum(np.linalg.norm(departure, axis=1), least)[:, None]
    weight = np.maximum(evidence.sums_across(evidence.weight, rows), 1e-3)
    mean_pull = np.linalg.norm(evidence.sums_across(evidence.weight[:, None] * pull, rows), axis=1) / weight
    promise = np.where(mean_pull > 0.6, mean_pull**2 * weight, 0)
    tried = set()
    for _ in range(_MOST_TRIES):
        if promise[place := int(promise.argmax())] < 1:
            return
        if (suspect := _located(segment, evidence, rows, place)) and suspect.row not in tried:
            tried.add(suspect.row)
            yield suspect
        promise[np.abs(rows - rows[place]) < 2 * WINDOW_ROWS] = 0


class _Search:
    """The signals, corrected for the slips found so far, and what their like moments say."""

    def __init__(self, signals: dict[str, Signal]) -> None:
        self.signals = signals
        self.legs: list[tuple[list[str], Pairs, dict[str, Turns]]] = []
        for side in SIDES:
            if leg := [name for name in signals if name.startswith(side)]:
                pairs = like_moments([signals[name] for name in leg])
                judged = [*leg, *signals.keys() & {"pelvis"}]
                needed = {*judged, *(other for name in judged for other in witnesses_of(name, signals))}
                if "pelvis" in signals:
                    needed |= signals.keys() & {"left_shank", "right_shank"}
                self.legs.append((judged, pairs, {name: turns_of(signals[name], pairs) for name in needed}))

    def evidence(self, segment: str) -> _Evidence | None:
        parts = [_testimony(segment, pairs, turns) for judged, pairs, turns in self.legs if segment in judged]
        if not parts:
            return None
        return _Evidence(
            *(np.concatenate(field) for field in zip(*(vars(part).values() for part in parts), strict=True))
        )

    def suspect(self, segment: str) -> _Suspect | None:
        everything = self.evidence(segment)
        # A strap that is soon pushed back shows only in nearby pairs. So does a trunk that leans for a while.
        for nearby in (False, True)[: 1 + (segment != "pelvis")] if everything else ():
            assert everything
            evidence = everything.where(everything.late - everything.early < _NEARBY_ROWS) if nearby else everything
            for suspect in _suspects(segment, evidence):
                if _convincing(suspect, evidence, self.signals, nearby):
                    return suspect
        return None

    def correct(self, slip: Slip) -> None:
        signal = self.signals[slip.segment]
        slip.correct_signal(signal)
        for _, pairs, turns in self.legs:
            if slip.segment in turns:
                turns[slip.segment] = turns_of(signal, pairs)


def find_slips(session: Session, signals: dict[str, Signal], biases: Mapping[str, Floats]) -> list[Slip]:
    """Slips in the order in which they are to be undone. `signals`, less their `biases`, are left corrected."""
    search, open_segments = _Search(signals), list(signals)
    slips: list[Slip] = []
    while len(slips) < _MOST_SLIPS and (suspects := list(filter(None, map(search.suspect, open_segments)))):
        suspect = max(suspects, key=lambda each: each.support)
        segment, time_s = suspect.segment, suspect.row / ROW_RATE_HZ
        if any(slip.segment == segment and slip.between_s[0] - 1 <= time_s <= slip.between_s[1] + 1 for slip in slips):
            open_segments.remove(segment)  # correcting it did not help, and would not again
            continue
        turn = Rotation.from_matrix(suspect.matrix).as_rotvec()
        witnesses = witnesses_of(segment, signals)
        slips.append(timed(session, signals, biases, [segment, *witnesses], turn, suspect.row, suspect.bracket))
        search.correct(slips[-1])
    return slips
