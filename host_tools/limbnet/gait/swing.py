"""Knee and ankle references for the swing to come, made at toe-off from the wearer's own earlier strides.

After Lara Barrios (CENIDET, 2019): a polynomial in time scaled to 0..1 that starts at the present angle and joins the
mean curve. limbfw.controller.swing is the same in integers.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike

from limbfw.model import FRAME_RATE_HZ
from limbnet.errors import LimbnetError
from limbnet.session import Floats
from limbnet.tables import read_table

DEGREES = {"knee_flexion": 6, "ankle_dorsiflexion": 7}
PHASE = np.linspace(0, 1, 101)
PUBLISHED_SWING_PER_STANCE = 2 / 3
REMEMBERED_SWINGS = 10
FEWEST_SWINGS = 3
_STANCE_RANGE = 1.5  # a pause or a stumble must not stretch or squeeze the swing by more than this factor
_LEAST_JITTER = 0.06
_CURVE_DEGREE = 12
_FADE = Polynomial([1, -1]) ** 3  # of the start's distance from the mean curve
_LONGEST_GAP_S = 0.1


@dataclass(frozen=True)
class SwingReference:
    duration_s: float
    polynomial: Polynomial  # degrees, against the share of the swing that has passed

    def __call__(self, since_toe_off_s: ArrayLike) -> Floats:
        """The angle in degrees. Past the end it is held."""
        return self.polynomial(np.clip(np.asarray(since_toe_off_s) / self.duration_s, 0, 1))


def through_waypoints(present_deg: float, mean_curve_deg: Floats, degree: int) -> Polynomial:
    """The published curve: from the present angle, through `degree - 1` points of the mean, to zero slope at 1."""
    phases = np.linspace(0, 1, degree)
    angles_deg = np.interp(phases, PHASE, mean_curve_deg)
    angles_deg[0] = present_deg
    end_slope = np.arange(degree + 1)
    return Polynomial(np.linalg.solve(np.vstack([polyvander(phases, degree), end_slope]), [*angles_deg, 0.0]))


def _joining(present_deg: float, mean_curve_deg: Floats) -> Polynomial:
    mean = Polynomial.fit(PHASE, mean_curve_deg, _CURVE_DEGREE).convert()
    return mean + (present_deg - mean(0.0)) * _FADE + (mean_curve_deg[-1] - mean(1.0)) * Polynomial([0, 1])


class SwingGenerator:
    """For one joint of one leg in one locomotion mode. Call `generate` at toe-off and `remember` at contact."""

    def __init__(self, joint: str, swing_per_stance: float | None = None) -> None:
        """`joint` is a key of DEGREES. Without `swing_per_stance`, the ratio is the wearer's own."""
        if joint not in DEGREES:
            raise KeyError(joint)
        self._swing_per_stance = swing_per_stance
        self._curves: deque[Floats] = deque(maxlen=REMEMBERED_SWINGS)
        self._times_s: deque[tuple[float, float]] = deque(maxlen=REMEMBERED_SWINGS)

    @property
    def ready(self) -> bool:
        return len(self._curves) >= FEWEST_SWINGS

    def remember(self, stance_s: float, swing_s: float, angles_deg: ArrayLike) -> None:
        """`angles_deg` are evenly spaced from toe-off to contact."""
        angles = np.asarray(angles_deg, dtype=float)
        self._curves.append(np.interp(PHASE, np.linspace(0, 1, len(angles)), angles))
        self._times_s.append((stance_s, swing_s))

    def mean_swing(self) -> tuple[float, Floats]:
        """The mean duration in seconds, and the mean curve over PHASE."""
        if not self.ready:
            raise ValueError(f"remember {FEWEST_SWINGS} swings first")
        return float(np.mean(self._times_s, axis=0)[1]), np.mean(self._curves, axis=0)

    def generate(self, stance_s: float, present_deg: float) -> SwingReference:
        mean_s, mean_curve = self.mean_swing()
        usual_stance_s = float(np.median(self._times_s, axis=0)[0])
        change = min(max(stance_s / usual_stance_s, 1 / _STANCE_RANGE), _STANCE_RANGE) - 1
        if self._swing_per_stance:
            duration_s = self._swing_per_stance * usual_stance_s * (1 + change)
        else:
            # A change within the jitter says nothing of the pace. From twice that, it counts fully.
            scatter = max(abs(stance / usual_stance_s - 1) for stance, _ in self._times_s)
            jitter = max(_LEAST_JITTER, 2 * scatter)
            duration_s = mean_s * (1 + change * min(max(abs(change) / jitter - 1, 0), 1))
        return SwingReference(duration_s, _joining(present_deg, mean_curve))


class StrideTimes(NamedTuple):
    side: str
    contact_s: float
    toe_off_s: float
    next_contact_s: float
    mode: str = ""


def read_stride_times(path: Path) -> list[StrideTimes]:
    """A table as `limbnet strides` writes it, or another instrument's. Rows that lack a time are left out."""
    table = read_table(path)
    times_s = np.column_stack([table.numbers(name) for name in ("contact_s", "toe_off_s", "next_contact_s")])
    modes = table.texts("mode") if "mode" in table else [""] * len(times_s)
    strides = []
    for line, side, times, mode in zip(table.lines, table.texts("side"), times_s, modes, strict=True):
        if not np.isfinite(times).all():
            continue
        if side.lower() not in ("left", "right"):
            raise LimbnetError(f"{path}, line {line}: the side is {str(side)!r}. Write left or right.")
        if not times[0] < times[1] < times[2]:
            raise LimbnetError(f"{path}, line {line}: contact_s, toe_off_s and next_contact_s must rise in that order.")
        strides.append(StrideTimes(side.lower(), times[0], times[1], times[2], mode.lower()))
    return strides


@dataclass(frozen=True)
class Prediction:
    """One real swing of one joint, and what each method foresaw at its toe-off."""

    stride: StrideTimes
    joint: str
    time_s: Floats  # at the frame rate, from toe-off to the real contact
    real_deg: Floats
    predicted_deg: dict[str, Floats]  # by method: "generator" and "mean_curve"
    predicted_duration_s: dict[str, float]


@dataclass(frozen=True)
class SwingScore:
    joint: str
    method: str
    swings: int
    rmse_deg: float  # on the real clock, so a wrong duration counts
    jump_deg: float  # mean distance from the real angle at toe-off
    duration_error_ms: float  # mean absolute


def _predict(generator: SwingGenerator, stride: StrideTimes, joint: str, time_s: Floats, angle: Floats) -> Prediction:
    swing_s = stride.next_contact_s - stride.toe_off_s
    since_s = np.arange(int(swing_s * FRAME_RATE_HZ + 1e-6) + 1) / FRAME_RATE_HZ
    real = np.interp(stride.toe_off_s + since_s, time_s, angle)
    reference = generator.generate(stride.toe_off_s - stride.contact_s, real[0])
    mean_s, mean_curve = generator.mean_swing()
    curves = {"generator": reference(since_s), "mean_curve": np.interp(since_s / mean_s, PHASE, mean_curve)}
    durations_s = {"generator": reference.duration_s, "mean_curve": mean_s}
    return Prediction(stride, joint, stride.toe_off_s + since_s, real, curves, durations_s)


def predict_swings(
    time_s: Floats, angles: Mapping[str, Floats], strides: Iterable[StrideTimes], swing_per_stance: float | None = None
) -> list[Prediction]:
    """Replay a walk. Each swing is foreseen from the earlier ones of its leg and mode; those with gaps are skipped."""
    predictions = []
    generators: dict[tuple[str, str, str], SwingGenerator] = {}
    for stride in sorted(strides, key=lambda stride: stride.toe_off_s):
        stance_s, swing_s = stride.toe_off_s - stride.contact_s, stride.next_contact_s - stride.toe_off_s
        first = int(np.searchsorted(time_s, stride.toe_off_s, side="right")) - 1
        last = int(np.searchsorted(time_s, stride.next_contact_s))
        rows = slice(first, last + 1)
        if first < 0 or last >= len(time_s) or np.diff(time_s[rows]).max() > _LONGEST_GAP_S:
            continue
        for joint in DEGREES:
            angle = angles.get(f"{stride.side}_{joint}")
            if angle is None or not np.isfinite(angle[rows]).all():
                continue
            generator = generators.setdefault(
                (stride.side, joint, stride.mode), SwingGenerator(joint, swing_per_stance)
            )
            if generator.ready:
                predictions.append(_predict(generator, stride, joint, time_s[rows], angle[rows]))
            generator.remember(
                stance_s, swing_s, np.interp(stride.toe_off_s + PHASE * swing_s, time_s[rows], angle[rows])
            )
    return predictions


def score_swings(predictions: Iterable[Prediction]) -> list[SwingScore]:
    """Means over swings, by joint and method."""
    errors = defaultdict(list)
    for swing in predictions:
        real_s = swing.stride.next_contact_s - swing.stride.toe_off_s
        for method, curve in swing.predicted_deg.items():
            error = curve - swing.real_deg
            late_ms = 1000 * (swing.predicted_duration_s[method] - real_s)
            errors[swing.joint, method].append((np.sqrt(np.mean(error**2)), abs(error[0]), abs(late_ms)))
    return [SwingScore(*key, len(rows), *np.mean(rows, axis=0).tolist()) for key, rows in errors.items()]
