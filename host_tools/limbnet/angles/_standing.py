"""Finds a thigh or shank that no longer reads upright when the rest of the body stands as it did at the start.

That is what a slip leaves when no movement was made both before and after it. A new stance could leave the same, so it
is reported and not corrected.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import label

from limbnet.angles._signals import ACC, GYR, ROW_RATE_HZ, Signal, degrees_from
from limbnet.session import Session

_STEP_ROWS = ROW_RATE_HZ // 2
_STILL = np.radians(20)  # the top of a squat will do
_UNHURRIED = np.radians(35)  # a stride passes through every posture
_SAME_DEG = 5.0
_SHIFTED_DEG = (11.0, 50.0)  # any more is an exercise
_LEAST_STANDS = 3  # with movement between them; one fewer if the shift was seen to happen
_SEEN_STEPS = 5


@dataclass(frozen=True)
class Shift:
    segment: str
    degrees: float
    between_s: tuple[float, float]  # last seen upright, and first seen shifted


def _steps(values: Signal) -> Signal:
    return values[: len(values) // _STEP_ROWS * _STEP_ROWS].reshape(-1, _STEP_ROWS, *values.shape[1:]).mean(axis=1)


def find_shifts(session: Session, signals: Mapping[str, Signal]) -> list[Shift]:
    """Looks from the last zero onwards. `signals` lack the gyros' bias."""
    zeros_s = [(event.time_s - 2, event.time_s) for event in session.events if event.name == "rezeroed"]
    start, end = (round(time_s * ROW_RATE_HZ) for time_s in (zeros_s or [session.phases.get("stand", (0, 0))])[-1])
    signals = {name: each[start:] for name, each in signals.items() if np.isfinite(each[start:end, ACC, 0]).any()}
    if session.pose != "standing" or len(signals) < 2 or min(map(len, signals.values())) < _STEP_ROWS:
        return []
    ups = {name: _steps(signal[:, ACC]) for name, signal in signals.items()}
    tilts = {
        name: degrees_from(ups[name], np.nanmean(each[: end - start, ACC], axis=0)) for name, each in signals.items()
    }
    fastest = np.max([_steps(np.linalg.norm(each[:, GYR], axis=1)) for each in signals.values()], axis=0)
    still = fastest < _STILL
    shifts = []
    for segment, tilt in tilts.items():
        side, _, part = segment.partition("_")
        if part not in ("thigh", "shank") or not {f"{side}_thigh", f"{side}_shank"} <= signals.keys():
            continue
        others = [other for name, other in tilts.items() if name not in (segment, "pelvis")]
        upright = np.all(np.less(others, _SAME_DEG), axis=0) & ~(tilts.get("pelvis", 0 * tilt) > 2 * _SAME_DEG)
        last = int(np.flatnonzero(upright & (fastest < _UNHURRIED) & (tilt < _SHIFTED_DEG[0] - 3)).max(initial=0))
        standing = last + 1 + np.flatnonzero((upright & still)[last + 1 :])
        if not len(standing) or len(set(label(still)[0][standing])) < _LEAST_STANDS - (
            standing[0] - last <= _SEEN_STEPS
        ):
            continue
        degrees, seen = float(np.median(tilt[standing])), ups[segment][standing]
        scatter_deg = np.percentile(degrees_from(seen, seen.mean(axis=0)), 80)
        if _SHIFTED_DEG[0] < degrees < _SHIFTED_DEG[1] and scatter_deg < _SAME_DEG:
            earliest_s, latest_s = ((start + step * _STEP_ROWS) / ROW_RATE_HZ for step in (last, int(standing[0])))
            shifts.append(Shift(segment, degrees, (earliest_s, latest_s)))
    return shifts
