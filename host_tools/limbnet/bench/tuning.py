"""Choose the classic filter's gains, after de Miguel Pueyo (Universidad Rey Juan Carlos, 2024)."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from limbfw import config
from limbnet import quaternions
from limbnet.agreement._lag import resampled
from limbnet.bench._trials import Trial, tilt_rmse_deg
from limbnet.errors import LimbnetError
from limbnet.fusion import firmware, orient
from limbnet.output import replacing
from limbnet.recording import SensorData
from limbnet.tables import read_table

SHORTEST_REST_S = 30.0
SHORTEST_REFERENCE_S = 10.0
_REST_WANDER_DPS = 1.0  # a quarter-second mean that is this far from the drift line is movement
_LARGEST_BIAS_DPS = 40.0  # on all axes together; the MPU-6050 is specified to 20 on each

_COARSE_BETAS = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
_COARSE_ZETAS = (0.0, 0.0001, 0.001, 0.01, 0.1)
_FINE_BETA_FACTORS = (0.45, 0.67, 1.0, 1.5, 2.2)
_FINE_ZETA_FACTORS = (0.3, 1.0, 3.0)


class Gains(NamedTuple):
    beta: float  # 1/s
    zeta: float  # 1/s²


DEFAULT_GAINS = Gains(*(config.defaults()["filter"][name] for name in Gains._fields))
PUBLISHED_GAINS = Gains(0.35, 0.07)


@dataclass(frozen=True)
class RestFit:
    gains: Gains
    noise_dps: float  # RMS over the axes, like the drift
    drift_dps_per_s: float
    bias_dps: list[float]


@dataclass(frozen=True)
class Search:
    """Errors are tilt RMSE in degrees, the mean over the trials."""

    gains: Gains
    searched_deg: float  # on the second half of each trial
    left_out_deg: dict[str, float]  # on the first half: "tuned", "default_gains", "published_gains", "default_filter"


def _rounded(beta: float, zeta: float) -> Gains:
    return Gains(float(f"{beta:.3g}"), float(f"{zeta:.3g}"))


def gains_from_rest(data: SensorData) -> RestFit:
    """Beta is √¾ of the gyro's noise, and zeta √¾ of the rate at which its bias drifts, both in radians."""
    time_s = data.time_s - np.mean(data.time_s)
    if np.ptp(time_s) < SHORTEST_REST_S:
        raise LimbnetError(
            f"The recording lasts {np.ptp(time_s):.1f} s, too short to show drift. "
            f"Record {SHORTEST_REST_S:g} s at rest, or better some minutes."
        )
    drift, bias = np.polyfit(time_s, data.gyr, 1)
    noise = data.gyr - bias - np.outer(time_s, drift)
    firsts = np.unique(np.searchsorted(time_s, np.arange(time_s[0], time_s[-1] - 0.25, 0.25)))
    wander = np.abs(np.add.reduceat(noise, firsts)).max(axis=1) / np.diff(firsts, append=len(noise))
    if wander.max() > _REST_WANDER_DPS or np.linalg.norm(bias) > _LARGEST_BIAS_DPS:
        raise LimbnetError(
            f"The sensor moves, most of all at {data.time_s[firsts[wander.argmax()]]:.1f} s. "
            "Record it lying on a table, or give its true orientation with --reference."
        )
    noise_dps, drift_dps_per_s = (float(np.sqrt(np.mean(values**2))) for values in (noise, drift))
    gains = _rounded(*np.sqrt(3 / 4) * np.radians([noise_dps, drift_dps_per_s]))
    if gains.beta < 1e-5:
        raise LimbnetError("The gyro's values never change. Check the sensor with `limbnet doctor`, and record again.")
    return RestFit(gains, noise_dps, drift_dps_per_s, bias.tolist())


def trial_with_reference(data: SensorData, reference: Path) -> Trial:
    """`reference` is a table of time_s, qw, qx, qy and qz on the sensor's clock, sensor to z-up earth."""
    table = read_table(reference)
    quats = np.column_stack([table.numbers(name) for name in ("qw", "qx", "qy", "qz")])
    time_s, rows = table.time_series()
    if len(wrong := np.flatnonzero(np.abs(np.linalg.norm(quats, axis=1) - 1) > 0.05)):
        raise LimbnetError(f"{table.where(wrong[0])}: this is no unit quaternion. Mend the row, or empty its cells.")
    parts = [resampled(time_s, part, data.time_s) for part in quaternions.continuous(quats[rows]).T]
    return Trial(reference.stem, data, quaternions.normalise(np.column_stack(parts)), np.ones(len(data.time_s), bool))


def _halves(trial: Trial) -> tuple[Trial, Trial]:
    """The trial with only the later half of its scored rows, and with only the earlier half."""
    data = trial.data
    scored = np.flatnonzero(trial.moving & np.isfinite(trial.quat[:, 0]))
    if len(scored) < 2 or len(scored) * np.median(np.diff(data.time_s)) < SHORTEST_REFERENCE_S:
        raise LimbnetError(
            f"{trial.name} has under {SHORTEST_REFERENCE_S:g} s of reference beside its sensor values. "
            "Record for longer, and check that the two are on one clock."
        )
    late = np.arange(len(data.time_s)) >= scored[len(scored) // 2]
    return replace(trial, moving=trial.moving & late), replace(trial, moving=trial.moving & ~late)


def _tilt_deg(trials: Sequence[Trial], gains: Gains | None) -> float:
    """Of the firmware's classic kernel, or without gains of its default one."""
    name, given = ("classic", gains._asdict()) if gains else ("madgwick", {})
    return float(np.mean([tilt_rmse_deg(orient(trial.data, name, **given), trial) for trial in trials]))


def coarse_then_fine(
    error: Callable[[Gains], float], progress: Callable[[list[Gains]], Iterable[Gains]] = iter
) -> tuple[Gains, float]:
    """The gains with the least error on a wide logarithmic grid, and then on a close one around them."""
    errors: dict[Gains, float] = {}

    def best_of(betas: Iterable[float], zetas: Iterable[float]) -> Gains:
        grid = {_rounded(beta, zeta) for beta, zeta in product(betas, zetas) if beta <= _COARSE_BETAS[-1]}
        errors.update((gains, error(gains)) for gains in progress(sorted(grid - errors.keys())))
        return min(errors, key=errors.__getitem__)

    beta, zeta = best_of(_COARSE_BETAS, _COARSE_ZETAS)
    best = best_of(np.multiply(beta, _FINE_BETA_FACTORS), np.multiply(zeta, _FINE_ZETA_FACTORS))
    return best, errors[best]


def search_gains(trials: Sequence[Trial], progress: Callable[[list[Gains]], Iterable[Gains]] = iter) -> Search:
    """Search on the second half of every trial, and score on the first.

    The other way round favours too low a beta, because the drift that it allows has not yet built up.
    """
    searched, left_out = zip(*map(_halves, trials), strict=True)
    gains, searched_deg = coarse_then_fine(lambda gains: _tilt_deg(searched, gains), progress)
    rivals = {
        "tuned": gains,
        "default_gains": DEFAULT_GAINS,
        "published_gains": PUBLISHED_GAINS,
        "default_filter": None,
    }
    return Search(gains, searched_deg, {name: _tilt_deg(left_out, rival) for name, rival in rivals.items()})


def write_config(gains: Gains, path: Path, *inputs: Path) -> None:
    """Only the filter's kind and gains, so that `limbnet flash --config` leaves a board's other settings alone."""
    checked = firmware.settings("classic", beta=gains.beta, zeta=gains.zeta)
    stored = {"version": config.FORMAT_VERSION, "filter": {name: checked[name] for name in ("kind", *Gains._fields)}}
    with replacing(path, *inputs) as partial:
        partial.write_text(json.dumps(stored, indent=2) + "\n", encoding="utf-8")
