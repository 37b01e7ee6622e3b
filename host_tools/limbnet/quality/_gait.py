"""Findings about the strides."""

from collections.abc import Iterator, Sequence

import numpy as np

from limbnet.gait._figures import swings_overlap
from limbnet.gait._strides import SIDES, SOURCES, Stride, worn
from limbnet.quality._types import Finding, Level
from limbnet.session import Session

FEW_STRIDES = 10  # per leg: means of fewer vary noticeably from one walk to the next

# Walking straight, both feet cover the same ground however uneven the steps are. Healthy walkers' differ by under 5 %.
_LENGTHS_DIFFER_SHARE = 0.1
_LENGTHS_CONTRADICT_SHARE = 0.2
_LENGTHS_DIFFER_M = 0.025
_STANDARD_ERRORS = 2.5
_LEAST_STRIDES = 5

# The legs take turns, so their counts differ by about one for each walk, and more in what is steady.
_FOUND_SHARE = 0.75
_STEADY_SHARE = 0.6
_LEAST_SHORTFALL = 4

_ROUGH_SHARE = 0.25  # of the length, in doubt
_ROUGH_M = 0.1
_UNMEASURED_SHARE = 0.2


def gait_findings(session: Session, strides: Sequence[Stride]) -> Iterator[Finding]:
    legs = {side: [stride for stride in strides if stride.side == side] for side in SIDES}
    steady = {side: [stride for stride in own if stride.steady] for side, own in legs.items()}
    yield from _lengths_differ(steady["left"], steady["right"])
    if strides and all(any(worn(session, f"{side}_{part}") for part in SOURCES) for side in SIDES):
        yield from _counts_differ(legs, steady)
    if swings_overlap(steady["left"] + steady["right"]):
        yield Finding("swings_overlap", Level.CAUTION)
    if rough := tuple(f"{side}_foot" for side, own in legs.items() if _rough(own)):
        yield Finding("stride_lengths_rough", Level.CAUTION, rough, gait=True)
    if any(steady.values()) and any(own and len(steady[side]) < FEW_STRIDES for side, own in legs.items()):
        yield Finding("few_strides", Level.NOTE, gait=True, values={"count": FEW_STRIDES})


def _lengths_differ(left: list[Stride], right: list[Stride]) -> Iterator[Finding]:
    """Compares each left stride with the right one that begins within it, so that a change of pace cancels."""
    contacts_s = [stride.contact_s for stride in right]
    latest = np.searchsorted(contacts_s, [stride.next_contact_s for stride in left]) - 1
    pairs = [
        (stride.length_m, right[index].length_m)
        for stride, index in zip(left, latest, strict=True)
        if index >= 0 and contacts_s[index] > stride.contact_s
    ]
    lengths_m = np.array([pair for pair in pairs if np.isfinite(pair).all()])
    if len(lengths_m) < _LEAST_STRIDES:
        return
    left_m, right_m = lengths_m.mean(axis=0).tolist()
    chance_m = _STANDARD_ERRORS * np.diff(lengths_m).std(ddof=1) / np.sqrt(len(lengths_m))
    share = abs(left_m - right_m) / ((left_m + right_m) / 2)
    if share > _LENGTHS_DIFFER_SHARE and abs(left_m - right_m) > max(chance_m, _LENGTHS_DIFFER_M):
        level = Level.PROBLEM if share > _LENGTHS_CONTRADICT_SHARE else Level.CAUTION
        yield Finding("stride_lengths_differ", level, gait=True, values={"percent": round(100 * share)})


def _counts_differ(found: dict[str, list[Stride]], steady: dict[str, list[Stride]]) -> Iterator[Finding]:
    for legs, share, variant in ((found, _FOUND_SHARE, ""), (steady, _STEADY_SHARE, "steady")):
        counts = {side: len(own) for side, own in legs.items()}
        fewer, more = sorted(counts.values())
        if fewer < share * more and more - fewer >= _LEAST_SHORTFALL:
            yield Finding("stride_counts_differ", Level.CAUTION, gait=True, variant=variant, values=counts)
            return


def _rough(strides: list[Stride]) -> bool:
    """Whether a foot's strides mostly end with the sensor's account of them far from closed, or often cannot be had."""
    level = [stride for stride in strides if stride.source == "foot" and not stride.running]
    doubts = [stride.doubt_m > max(_ROUGH_SHARE * stride.length_m, _ROUGH_M) for stride in level if stride.steady]
    unmeasured = sum(np.isnan(stride.length_m) for stride in level)
    mostly = len(doubts) >= _LEAST_STRIDES and sum(doubts) > len(doubts) / 2
    return bool(mostly or unmeasured >= max(_UNMEASURED_SHARE * len(level), _LEAST_STRIDES))
