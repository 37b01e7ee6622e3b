"""Score what a controller announced against events and modes that are known otherwise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from limbnet.gait.modes import ClassifiedStride
from limbnet.session import Floats

MATCH_S = 0.15
_MODE_READ_AFTER_S = 0.3  # from contact: the mode is due after 0.15 s, and the next contact comes later


@dataclass(frozen=True)
class EventScore:
    known: int
    missed: int
    invented: int
    delays_ms: Floats  # of those found; positive is late


def announced_events(time_s: ArrayLike, phases: Sequence[str]) -> tuple[Floats, Floats]:
    """When contacts and toe-offs were first announced. Rows with no phase are passed over."""
    names = np.asarray(phases)
    times_s, swinging = np.asarray(time_s)[names != ""][1:], names[names != ""] == "swing"
    return times_s[swinging[:-1] & ~swinging[1:]], times_s[~swinging[:-1] & swinging[1:]]


def score_events(known_s: ArrayLike, announced_s: Floats) -> EventScore:
    """An announcement counts as invented only between two known events that follow each other."""
    known = np.unique(known_s)
    if not len(announced_s) or len(known) < 2:
        return EventScore(len(known), len(known), 0, np.array([]))
    gaps = announced_s[:, np.newaxis] - known
    delays = gaps[np.abs(gaps).argmin(axis=0), np.arange(len(known))]
    found = np.abs(delays) < MATCH_S
    periods = np.diff(known)
    period = np.searchsorted(known, announced_s) - 1
    between = (
        (period >= 0) & (period < len(periods)) & (periods[period.clip(0, len(periods) - 1)] < 1.5 * np.median(periods))
    )
    invented = between & (np.abs(gaps).min(axis=1) >= MATCH_S)
    return EventScore(len(known), int((~found).sum()), int(invented.sum()), 1000 * delays[found])


def modes_agreeing(columns: Mapping[str, Any], on_host: Sequence[ClassifiedStride]) -> int:
    rows = np.searchsorted(columns["time_s"], [one.stride.contact_s + _MODE_READ_AFTER_S for one in on_host])
    return sum(columns[f"{one.stride.side}_mode"][row] == one.mode for one, row in zip(on_host, rows, strict=True))


def tracking_r(columns: Mapping[str, Any]) -> float:
    """Pearson's r between the bench joint and its reference, while it is driven."""
    driven = np.isfinite(columns["reference_deg"] + columns["joint_deg"])
    return float(np.corrcoef(columns["reference_deg"][driven], columns["joint_deg"][driven])[0, 1])
