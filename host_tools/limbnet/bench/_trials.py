"""Single-sensor trials with an optical reference, and a filter's error on them."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from limbnet import quaternions
from limbnet.errors import LimbnetError
from limbnet.recording import SensorData
from limbnet.session import Bools, Floats


@dataclass
class Trial:
    name: str
    data: SensorData
    quat: Floats  # NaN where the markers were lost
    moving: Bools  # only these rows are scored


def load_trial(path: Path) -> Trial:
    try:
        with np.load(path) as stored:
            acc, gyr, mag, quat = (np.asarray(stored[key], dtype=float) for key in ("acc", "gyr", "mag", "quat"))
            moving, rate_hz = stored["moving"].astype(bool), float(stored["rate_hz"])
        rows = len(moving)
        if not rate_hz > 0 or not acc.shape == gyr.shape == mag.shape == (rows, 3) or quat.shape != (rows, 4):
            raise ValueError("its arrays do not fit each other")
    except (KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise LimbnetError(
            f"{path} is no orientation trial ({error}). Save the arrays acc, gyr, mag, quat, moving and rate_hz in it."
        ) from None
    return Trial(path.stem, SensorData(np.arange(rows) / rate_hz, acc, gyr, mag), quat, moving)


def load_trials(data_dir: Path) -> list[Trial]:
    """The trials in the data folder's orientation/, by name; none if it has none."""
    return [load_trial(path) for path in sorted(Path(data_dir, "orientation").glob("*.npz"))]


def tilt_error_deg(quat: Floats, true_quat: Floats) -> Floats:
    """The angle between two estimates of gravity."""
    w, x, y, z = np.moveaxis(quaternions.multiply(quat, quaternions.conjugate(true_quat)), -1, 0)
    return np.degrees(2 * np.arctan2(np.hypot(x, y), np.hypot(w, z)))


def heading_error_deg(quat: Floats, true_quat: Floats) -> Floats:
    """The part of the error that is a turn about the vertical, unsigned."""
    error = np.abs(quaternions.multiply(quat, quaternions.conjugate(true_quat)))
    return np.degrees(2 * np.arctan2(error[..., 3], error[..., 0]))


def _rms(error: Floats, trial: Trial) -> float:
    return float(np.sqrt(np.mean(error[trial.moving & np.isfinite(trial.quat[:, 0])] ** 2)))


def tilt_rmse_deg(quat: Floats, trial: Trial) -> float:
    return _rms(tilt_error_deg(quat, trial.quat), trial)


def heading_rmse_deg(quat: Floats, trial: Trial) -> float:
    """Against the reference's north, with no offset removed: meaningful with a magnetometer only."""
    return _rms(heading_error_deg(quat, trial.quat), trial)
