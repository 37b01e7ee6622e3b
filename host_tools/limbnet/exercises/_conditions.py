"""Conditions on a repetition, written as in "change knee_flexion >= 20", and the postures that they define."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from limbnet.exercises._signals import OTHER, SIGNALS, Signals
from limbnet.session import Bools

MOMENTS = ("start", "peak", "change", "span", "early", "settle")
FACTS = ("flatness", "duration_s")
SENSED_FACTS = ("impact_g", "lift_cm")  # from the accelerometer, which the live counter is not sent
_CLAUSE = re.compile(r"(?:(\w+)\s+)?(\w+)\s*(<=|>=|≤|≥|<|>)\s*([-+−]?\d+(?:[.,]\d+)?)\s*°?")


@dataclass(frozen=True)
class Clause:
    moment: str | None  # None for a fact
    signal: str
    at_least: bool
    limit: float

    def broken_by(self, value: float) -> bool:
        """Never by an unknown value."""
        return value < self.limit if self.at_least else value > self.limit


Condition = tuple[Clause, ...]  # any one of them will do


def one_of(word: str, known: Iterable[str], what: str) -> str:
    known = list(known)
    if word not in known:
        near = get_close_matches(word, known, 1)
        remedy = f"Did you mean {near[0]}?" if near else f"Use one of: {', '.join(known)}."
        raise ValueError(f"{word[:60]!r} is not {what}. {remedy}")
    return word


def signal_named(word: str) -> str:
    one_of(word.removeprefix(OTHER), SIGNALS, "a signal")
    return word


def parse(text: str) -> Condition:
    clauses = []
    for part in re.split(r"\s+or\s+", text.strip().lower()):
        if not (match := _CLAUSE.fullmatch(part)):
            raise ValueError(f'cannot read {part[:60]!r}. Write it as in "change knee_flexion >= 20".')
        moment, signal, comparison, number = match.groups()
        if moment or signal not in FACTS + SENSED_FACTS:
            one_of(moment or "", MOMENTS, "a moment of a repetition")
            signal_named(signal)
        limit = float(number.replace(",", ".").replace("−", "-"))
        clauses.append(Clause(moment, signal, comparison[0] in ">≥", limit))
    return tuple(clauses)


def _all(*texts: str) -> tuple[Condition, ...]:
    return tuple(map(parse, texts))


# A named exercise is counted from any position like its posture: the thigh's roll only tells exercises apart.
_DOWN = _all("start thigh_tilt >= 45", "start heel_drop <= 40")
POSTURES: Mapping[str, tuple[Condition, ...]] = {
    "standing": _all("start thigh_tilt <= 50", "start shank_tilt <= 45"),
    "sitting": _all("start thigh_tilt >= 45", "start thigh_tilt <= 120", "start heel_drop >= 25"),
    "lying": _DOWN,
    "side_lying": _DOWN,
    "prone": _DOWN,
    "any": (),
}
POSTURE_SIGNS: Mapping[str, tuple[Condition, ...]] = {
    "lying": _all("start thigh_roll >= -75", "start thigh_roll <= 50"),
    "side_lying": _all("start thigh_roll >= 50", "start thigh_roll <= 130"),
    "prone": _all("start thigh_roll >= 130"),
}


def may_hold(conditions: Iterable[Condition], value: Callable[[Clause], float]) -> bool:
    """A clause that the sensors worn cannot decide is taken as true."""
    return not any(all(clause.broken_by(value(clause)) for clause in condition) for condition in conditions)


def hold(conditions: Iterable[Condition], value: Callable[[Clause], float]) -> bool:
    """A clause that the sensors worn cannot decide is left out."""
    for condition in conditions:
        known = [(clause, number) for clause in condition if not math.isnan(number := value(clause))]
        if known and all(clause.broken_by(number) for clause, number in known):
            return False
    return True


def hold_by_frame(conditions: Iterable[Condition], signals: Signals, side: str) -> Bools:
    """Whether each frame would do as the start of a repetition."""
    fits = np.ones(len(signals.time_s), bool)
    for clause, *alternatives in conditions:
        if clause.moment == "start" and not alternatives:
            values = signals(clause.signal, side)
            fits &= ~(values < clause.limit if clause.at_least else values > clause.limit)
    return fits
