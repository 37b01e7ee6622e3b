"""Every filter on a data folder's orientation trials and angle recordings, side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from limbnet.angles._joints import complete_angles
from limbnet.angles._reprocess import reprocess, session_from_recording
from limbnet.bench._score import sagittal_mean, score_recording
from limbnet.bench._trials import heading_rmse_deg, load_trials, tilt_rmse_deg
from limbnet.errors import LimbnetError
from limbnet.fusion import FILTERS, orient
from limbnet.recording import Recording
from limbnet.tables import read_recording

REPROCESS = "reprocess"  # not a filter, but that command's default filter with its own alignment
ROWS = (*FILTERS, REPROCESS)


@dataclass(frozen=True)
class FilterRow:
    """RMS errors in degrees, by trial or by recording."""

    filter: str
    tilt_deg: dict[str, float]  # without the magnetometer
    heading_deg: dict[str, float]  # with it, on the trials that have one
    sagittal_deg: dict[str, float]


def find_recordings(data_dir: Path) -> list[Path]:
    """The recording folders that have reference angles."""
    return sorted(
        path.parent for path in data_dir.glob("*/reference.csv") if (path.parent / "recording.json").is_file()
    )


def _sagittal_deg(name: str, folder: Path, recording: Recording) -> float:
    if name == REPROCESS:
        session = reprocess(session_from_recording(recording, "madgwick", folder.name))
        angles = session.angles
    else:
        session = session_from_recording(recording, name, folder.name)
        angles = complete_angles(session)
    return sagittal_mean(score_recording(folder, session.time_s, angles))


def compare_filters(data_dir: Path, names: Sequence[str] = ROWS) -> Iterator[FilterRow]:
    """A row for each name. Every filter has its default settings throughout."""
    trials = load_trials(data_dir)
    recordings = {folder: read_recording(folder) for folder in find_recordings(data_dir)}
    if not trials and not recordings:
        raise LimbnetError(
            f"{data_dir} has nothing to score. Give the folder that holds orientation/*.npz, "
            "or recording folders with a reference.csv."
        )
    for name in names:
        tilt_deg, heading_deg = {}, {}
        for trial in trials if name != REPROCESS else ():
            tilt_deg[trial.name] = tilt_rmse_deg(orient(trial.data, name), trial)
            if trial.data.mag is not None and np.isfinite(trial.data.mag).all() and trial.data.mag.any():
                heading_deg[trial.name] = heading_rmse_deg(orient(trial.data, name, mag=True), trial)
        sagittal_deg = {folder.name: _sagittal_deg(name, folder, recording) for folder, recording in recordings.items()}
        yield FilterRow(name, tilt_deg, heading_deg, sagittal_deg)
