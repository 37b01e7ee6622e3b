"""Write a session as a table of angles or as a recording folder."""

from pathlib import Path

import numpy as np

from limbfw.model import ANGLES, FRAME_RATE_HZ
from limbnet.errors import LimbnetError
from limbnet.recording import Recording, SensorData
from limbnet.session import Session
from limbnet.tables import write_table


def write_angles(session: Session, path: Path, *inputs: Path, locale: str = "en") -> None:
    """Write `time_s` and all ten angles in degrees. An unknown angle is an empty cell."""
    unknown = np.full(len(session.time_s), np.nan)
    columns = {"time_s": session.time_s} | {name: session.angles.get(name, unknown) for name in ANGLES}
    write_table(path, columns, *inputs, decimals=2, locale=locale)


def as_recording(session: Session) -> Recording:
    """The logged sensor values, to be played again. Missing frames stay as NaN rows."""
    sensors = {
        segment: SensorData(session.time_s, track.acc, track.gyr)
        for segment, track in session.tracks.items()
        if np.count_nonzero(track.present) >= 2
    }
    if not sensors:
        raise LimbnetError(f"{session.name} holds no sensor values. See what it holds with `limbnet info`.")
    mounting = {segment: axes for segment, axes in session.config.get("mounting", {}).items() if segment in sensors}
    spans = {name: (start, end) for name, (start, end) in session.phases.items() if end > start}
    return Recording(sensors, FRAME_RATE_HZ, mounting, spans.get("stand"), spans.get("move"))
