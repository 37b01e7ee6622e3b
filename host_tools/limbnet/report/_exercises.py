"""What the sections on activities, repetitions and tests need beyond the summary."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from limbnet.angles._anatomy import SAGITTAL, SIDES, movements_in
from limbnet.exercises import Assessment, ExerciseSet
from limbnet.exercises._measuring import TAIL_S
from limbnet.exercises._results import CHAIR_STANDS_30S, FIVE_CHAIR_STANDS, UP_AND_GO, WALK
from limbnet.gait._strapdown import frames
from limbnet.quality._types import Span
from limbnet.report.summary import Summary, _extremes_deg
from limbnet.report.wording import Words

# Digits and unit of each test's figures, the main one first.
TEST_FIGURES = {
    FIVE_CHAIR_STANDS: {"time_seated_s": (1, "s"), "time_upright_s": (1, "s")},
    CHAIR_STANDS_30S: {"count": (0, "")},
    UP_AND_GO: dict.fromkeys(
        ("time_s", "rise_s", "walk_out_s", "turn_s", "walk_back_s", "turn_to_sit_s", "sit_s"), (1, "s")
    )
    | {"steps": (0, "")},
    WALK: {
        "speed_m_s": (2, "m/s"),
        "distance_m": (1, "m"),
        "time_s": (1, "s"),
        "cadence_spm": (0, ""),
        "steps": (0, ""),
    },
}
_LEAST_KNOWN = 0.5  # of an activity's frames, for a range to be given


class Activity(NamedTuple):
    title: str
    extremes_deg: dict[str, tuple[int, int]]  # by angle
    doubts: dict[str, list[int]]


def figure(result: Assessment, name: str) -> float:
    return result.time_s if name == "time_s" else result.figures[name]


def result_rows(result: Assessment, words: Words) -> list[tuple[str, str]]:
    """The name and value of each figure that was measured."""
    return [
        (words(f"tests.figure.{name}"), words.number(figure(result, name), digits, unit))
        for name, (digits, unit) in TEST_FIGURES[result.test].items()
        if math.isfinite(figure(result, name))
    ]


def result_doubts(summary: Summary, result: Assessment) -> list[int]:
    if result.test == WALK:
        return [number for side in SIDES for number in summary.gait_doubts(side)]
    span = result.start_s, result.end_s
    return [number for side in SIDES for number in summary.doubts(f"{side}_knee_flexion", span=span)]


def set_doubts(summary: Summary, one: ExerciseSet, side: str) -> list[int]:
    angle = one.angles[one.sides.index(side)]
    return summary.doubts(angle, extremes=one.interrupted, span=(one.start_s, one.end_s))


def _spans(summary: Summary, words: Words) -> dict[str, list[Span]]:
    """By title, in order of first appearance."""
    tests: Sequence[Assessment] = summary.extras.get("tests", ())
    named = [
        *(
            ((each.contact_s, each.next_contact_s), words("activities.walking"))
            for each in summary.strides
            if each.steady
        ),
        *(
            ((each.contact_s, each.next_contact_s), words("activities.stairs"))
            for each in summary.strides
            if each.climbing
        ),
        *(((one.start_s, one.end_s), words(f"test.{one.test}")) for one in tests if one.test == UP_AND_GO),
        *(
            ((each.start_s - TAIL_S, each.end_s + TAIL_S), one.title(words.language))
            for one in summary.sets
            for each in one.repetitions
        ),
    ]
    spans: dict[str, list[Span]] = {}
    for span, title in sorted(named):
        spans.setdefault(title, []).append(span)
    return spans


def _activities(summary: Summary, words: Words) -> Iterator[Activity]:
    for title, spans in _spans(summary, words).items():
        rows = np.concatenate([np.arange(max(frames(start), 0), frames(end)) for start, end in spans])
        during = {name: degrees[rows[rows < len(degrees)]] for name, degrees in summary.angles.items()}
        known = {name: degrees for name, degrees in during.items() if np.isfinite(degrees).mean() >= _LEAST_KNOWN}
        doubts = {name: summary.doubts(name, extremes=True, span=(spans[0][0], spans[-1][1])) for name in known}
        if known:
            yield Activity(title, {name: _extremes_deg(degrees) for name, degrees in known.items()}, doubts)


def context(summary: Summary, words: Words) -> dict[str, Any]:
    """`tests` and `activities` each make their section appear when they are not empty."""
    tests = [*summary.extras.get("tests", ()), *summary.extras.get("unscored", ())]
    return {
        "tests": sorted(tests, key=lambda one: one.start_s),
        "activities": list(_activities(summary, words)),
        "activity_movements": [name for name in movements_in(summary.angles) if name in (*SAGITTAL, "hip_adduction")],
        "result_rows": result_rows,
        "result_doubts": result_doubts,
        "set_doubts": set_doubts,
    }
