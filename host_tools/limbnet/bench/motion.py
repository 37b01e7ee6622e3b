"""The motion that the kernels are measured on: real where a data folder has it, generated otherwise."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from limbfw.model import SAMPLE_US, SEGMENTS
from limbnet.bench._trials import Trial, load_trials
from limbnet.errors import LimbnetError
from limbnet.fusion.firmware import to_counts
from limbnet.fusion.grid import interpolate, to_grid
from limbnet.recording import Recording, SensorData
from limbnet.simulation import wearer
from limbnet.tables import read_recording

Samples = NDArray[np.int16]  # rows of ax ay az gx gy gz mx my mz at the chip's rate, as the drivers give them

_EXCERPT_S = 10


@dataclass
class BenchMotion:
    sensors: list[Samples]
    sensors_from: str
    recordings: list[Recording]  # with all seven segments
    recordings_from: str
    trials: list[Trial]


def _excerpt(data: SensorData, start_s: float) -> Samples:
    assert data.mag is not None
    time_s = np.arange(start_s, min(start_s + _EXCERPT_S, data.time_s[-1]), SAMPLE_US / 1e6)
    acc, gyr, mag = (interpolate(data.time_s, values, time_s) for values in (data.acc, data.gyr, data.mag))
    return to_counts(to_grid(SensorData(time_s, acc, gyr, mag), mag=True))


def _can_be_counted(trial: Trial) -> bool:
    data = trial.data
    if data.mag is None or not data.mag.any() or not np.isfinite([data.acc, data.gyr, data.mag]).all():
        return False
    scored = trial.moving & np.isfinite(trial.quat[:, 0])
    return bool(scored.any() and data.time_s[-1] - data.time_s[scored.argmax()] > 1)


def _real_motion(data_dir: Path) -> tuple[list[Trial], list[Recording]]:
    trials = load_trials(data_dir)
    for trial in trials:
        if not _can_be_counted(trial):
            raise LimbnetError(
                f"The trial {trial.name} has gaps, no magnetometer values, or under a second of referenced movement. "
                f"Move it out of {data_dir / 'orientation'}."
            )
    folders = [path.parent for path in sorted(data_dir.glob("*/recording.json"))]
    whole = [folder for folder in folders if all((folder / f"{segment}.csv").is_file() for segment in SEGMENTS)]
    if not trials and not whole:
        raise LimbnetError(
            f"{data_dir} holds neither orientation/*.npz nor a recording folder with all seven segments. "
            "Name another folder, or leave out --data and LIMBNET_DATA to use generated motion."
        )
    return trials, [read_recording(folder) for folder in whole]


def load_motion(data_dir: Path | None) -> BenchMotion:
    trials, recordings = _real_motion(data_dir) if data_dir else ([], [])
    sensors = [_excerpt(trial.data, trial.data.time_s[trial.moving.argmax()]) for trial in trials]
    motion = BenchMotion(
        sensors, f"real trials: {len(trials)}", recordings, f"real recordings: {len(recordings)}", trials
    )
    if not trials or not recordings:
        activities = (wearer.stand(3), wearer.Walk(20, turns=[(12, 180)]))
        walk = wearer.generate(activities, mounting_errors_deg=wearer.askew(), magnetometer=True).recording
        if not trials:
            motion.sensors = [_excerpt(walk.sensors[segment], 3) for segment in ("left_thigh", "left_foot")]
            motion.sensors_from = "generated walk"
        if not recordings:
            motion.recordings, motion.recordings_from = [walk], "generated walk"
    return motion
