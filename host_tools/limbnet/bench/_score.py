"""Score joint angles against a recording's reference, with nothing shifted, scaled or fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from limbnet.agreement._statistics import pearson
from limbnet.session import Floats
from limbnet.tables import read_json, read_table

SAGITTAL = ("hip_flexion", "knee_flexion", "ankle_dorsiflexion")
FULL_COVERAGE = 0.99


@dataclass(frozen=True)
class Score:
    rmse_deg: float = np.nan  # against the reference zeroed at the stand
    centred_rmse_deg: float = np.nan  # with the mean difference taken out
    r: float = np.nan
    coverage: float = 0.0  # share of the scored reference samples that have an angle


def _score_angle(measured: Floats, reference: Floats, standing: Floats) -> Score:
    known = np.isfinite(reference)
    paired = known & np.isfinite(measured)
    if np.count_nonzero(paired) < 2:
        return Score()
    difference = measured[paired] - reference[paired]
    centred = float(difference.std())
    standing = standing[np.isfinite(standing)]
    # A reference that missed the stand has no known zero, so only the shape can be scored.
    rmse = float(np.sqrt(np.mean((difference + standing.mean()) ** 2))) if len(standing) else centred
    return Score(rmse, centred, pearson(measured[paired], reference[paired]), float(paired.sum() / known.sum()))


def score_angles(
    time_s: Floats,
    angles: Mapping[str, Floats],
    reference: Mapping[str, Floats],
    still_s: tuple[float, float] | None = None,
    score_s: tuple[float, float] | None = None,
) -> dict[str, Score]:
    """Score each column of `reference` (which has its own `time_s`) over `score_s`, or over all of it."""
    clock = reference["time_s"]
    standing = (clock >= still_s[0]) & (clock <= still_s[1]) if still_s else np.zeros(len(clock), bool)
    scored = (clock >= score_s[0]) & (clock <= score_s[1]) if score_s else np.ones(len(clock), bool)
    scores = {name: Score() for name in reference if name != "time_s"}
    for name in scores.keys() & angles.keys():
        measured = np.interp(clock[scored], time_s, angles[name], left=np.nan, right=np.nan)
        scores[name] = _score_angle(measured, reference[name][scored], reference[name][standing])
    return scores


def score_recording(folder: Path, time_s: Floats, angles: Mapping[str, Floats]) -> dict[str, Score]:
    """Score angles against a recording folder's reference.csv, over the spans in its recording.json."""
    meta = read_json(Path(folder) / "recording.json")
    reference = read_table(Path(folder) / "reference.csv")
    return score_angles(time_s, angles, reference, meta.get("still_s"), meta.get("score_s"))


def sagittal_mean(scores: Mapping[str, Score]) -> float:
    """Mean RMSE of the flexion angles. NaN unless each is known for 99 % of the scored time."""
    sagittal = [score for name, score in scores.items() if name.endswith(SAGITTAL)]
    if not sagittal or any(score.coverage < FULL_COVERAGE for score in sagittal):
        return np.nan
    return float(np.mean([score.rmse_deg for score in sagittal]))
