"""Write a session as a table of angles or as a recording folder."""

from pathlib import Path

import numpy as np

from limbfw.model import ANGLES, FRAME_RATE_HZ, SEGMENTS
from limbnet.errors import LimbnetError
from limbnet.recording import Recording, SensorData
from limbnet.session import Session
from limbnet.tables import write_table


def write_angles(session: Session, path: Path, *inputs: Path, locale: str = "en") -> None:
    """Write `time_s`, all ten angles in degrees and any analogue inputs in volts. An unknown value is an empty cell."""
    unknown = np.full(len(session.time_s), np.nan)
    columns = {"time_s": session.time_s} | {name: session.angles.get(name, unknown) for name in ANGLES}
    inputs_v = {f"{name}_v": volts for name, volts in session.analog.items()}
    decimals = dict.fromkeys(columns, 2) | dict.fromkeys(inputs_v, 4)
    write_table(path, columns | inputs_v, *inputs, decimals=decimals, locale=locale)


def _wearer_of(name: str, segments: list[str]) -> tuple[str, str] | None:
    """The segment and channel of an analogue input: forces are wired to a leg's lowest node, EMG to its highest."""
    owner, _, channel = name.rpartition("_")
    fitting = [segment for segment in SEGMENTS if segment in segments and segment.startswith(owner)]
    return (fitting[0 if channel == "emg" else -1], channel) if fitting else None


def as_recording(session: Session) -> Recording:
    """The logged sensor values, to be played again. Missing frames stay as NaN rows."""
    sensors = {
        segment: SensorData(session.time_s, track.acc, track.gyr)
        for segment, track in session.tracks.items()
        if np.count_nonzero(track.present) >= 2
    }
    if not sensors:
        raise LimbnetError(f"{session.name} holds no sensor values. See what it holds with `limbnet info`.")
    for name, volts in session.analog.items():
        if place := _wearer_of(name, list(sensors)):
            sensors[place[0]].analog[place[1]] = volts
    mounting = {segment: axes for segment, axes in session.config.get("mounting", {}).items() if segment in sensors}
    spans = {name: (start, end) for name, (start, end) in session.phases.items() if end > start}
    return Recording(sensors, FRAME_RATE_HZ, mounting, spans.get("stand"), spans.get("move"))
