"""Recording folders: a table for each segment, and recording.json."""

import difflib
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from limbfw import config
from limbfw.model import SEGMENTS
from limbnet.errors import LimbnetError
from limbnet.output import replacing
from limbnet.recording import Recording, SensorData
from limbnet.tables.clock import usual_step
from limbnet.tables.layout import plain_name
from limbnet.tables.sensors import MAX_HOURS, MAX_RATE_HZ, MIN_RATE_HZ, read_sensors
from limbnet.tables.text import read_json, shown, warn
from limbnet.tables.writer import write_table

FORMAT_VERSION = 1
DESCRIPTION = "recording.json"
_KEYS = ("version", "rate_hz", "still_s", "functional_s", "score_s", "mounting")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def _number(value: object) -> float:
    """NaN unless the value is a number, in quotes or not."""
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        return math.nan


def _span(source: str, key: str, value: object) -> tuple[float, float] | None:
    if value is None or value == []:
        return None
    if isinstance(value, list | tuple) and len(value) == 2 and 0 <= _number(value[0]) < _number(value[1]) < math.inf:
        return _number(value[0]), _number(value[1])
    raise LimbnetError(f"{source}: {key} is {shown(value)}. Give a start and a later end in seconds, such as [1, 5].")


def _axis(value: object) -> object:
    if not isinstance(value, str):
        return value
    axis = value.strip().lower().replace("−", "-")
    return "+" + axis if len(axis) == 1 else axis


def _mounting(source: str, stated: object) -> dict[str, dict[str, str]]:
    if not isinstance(stated, dict) or not all(isinstance(axes, dict) for axes in stated.values()):
        example = '{"left_thigh": {"up": "+x", "right": "-z"}}'
        raise LimbnetError(f"{source}: mounting is {shown(stated)}. Write it like {example}.")
    mounting = {
        plain_name(segment): {plain_name(direction): _axis(axis) for direction, axis in axes.items()}
        for segment, axes in stated.items()
    }
    try:
        checked = config.complete({"mounting": mounting})["mounting"]
    except config.ConfigError as error:
        raise LimbnetError(f"{source}: {error}") from None
    return {segment: {way: checked[segment][way] for way in ("up", "right")} for segment in mounting}


def _rate(source: str, stated: object) -> float | None:
    if stated is None:
        return None
    if not MIN_RATE_HZ <= _number(stated) <= MAX_RATE_HZ:
        raise LimbnetError(
            f"{source}: rate_hz is {shown(stated)}. Give the samples per second, from {MIN_RATE_HZ} to {MAX_RATE_HZ}."
        )
    return _number(stated)


def describe(sensors: dict[str, SensorData], description: Mapping[str, Any], source: str) -> Recording:
    """Join sensors to the keys of a recording.json, checking each. `source` says where those came from."""
    measured_hz = round(1 / usual_step(next(iter(sensors.values())).time_s), 3)
    rate_hz = _rate(source, description.get("rate_hz")) or measured_hz
    if abs(rate_hz / measured_hz - 1) > 0.05:
        warn(f"{source}: rate_hz is {rate_hz:g}, but the files' times give {measured_hz:g}. Going by the times.")
        rate_hz = measured_hz
    still, move = (_span(source, key, description.get(key)) for key in ("still_s", "functional_s"))
    recording = Recording(sensors, rate_hz, _mounting(source, description.get("mounting") or {}), still, move)
    for key, span in (("still_s", still), ("functional_s", move)):
        if span and span[0] >= recording.duration_s:
            raise LimbnetError(
                f"{source}: {key} starts at {span[0]:g} s, but the recording ends at {recording.duration_s:g} s. "
                "Give seconds on the recording's own clock."
            )
    if still and move and move[1] <= still[1]:
        raise LimbnetError(
            f"{source}: functional_s is over by {move[1]:g} s, before still_s ends at {still[1]:g} s. "
            "Choose a movement that follows the stand."
        )
    return recording


def _sensor_files(folder: Path) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() not in _TABLE_SUFFIXES or path.name.startswith((".", "~")):
            continue
        name = plain_name(path.stem)
        if name in files:
            raise LimbnetError(f"Both {files[name]} and {path.name} are for {name}. Move one of them away.")
        if name in SEGMENTS:
            files[name] = path
        elif close := difflib.get_close_matches(name, SEGMENTS, 1, 0.8):
            warn(f"{path} is not read. If it is the sensor of {close[0]}, name it {close[0]}.csv.")
    return {segment: files[segment] for segment in SEGMENTS if segment in files}


def _read_description(path: Path) -> dict[str, Any]:
    description = {plain_name(key): value for key, value in read_json(path).items()}
    if _number(description.get("version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise LimbnetError(
            f"{path} has version {shown(description['version'])}, and this limbnet reads {FORMAT_VERSION}. Upgrade it."
        )
    for key in description.keys() - _KEYS:
        if close := difflib.get_close_matches(key, [known for known in _KEYS if known not in description], 1, 0.8):
            raise LimbnetError(f"{path}: {shown(key)} is not a known key. Write {close[0]}.")
    return description


def read_recording(folder: Path) -> Recording:
    folder = Path(folder)
    if not folder.is_dir():
        raise LimbnetError(f"{folder} is not a folder. Give a recording folder, such as `limbnet import` makes.")
    files = _sensor_files(folder)
    if not files:
        raise LimbnetError(
            f"{folder} has no sensor files. Name each after its segment ({'.csv, '.join(SEGMENTS)}.csv), "
            "or make the folder with `limbnet import`."
        )
    path = next((path for path in folder.iterdir() if path.name.lower() == DESCRIPTION), None)
    if path is None:
        raise LimbnetError(
            f'{folder} has no {DESCRIPTION}. Write one, at least {{"rate_hz": 100}}, or use `limbnet import`.'
        )
    description = _read_description(path)
    try:
        sensors = read_sensors(files, usual_rate_hz=_rate(str(path), description.get("rate_hz")), in_folder=True)
    except LimbnetError as error:
        if "-unit" in str(error):
            raise LimbnetError(f"{error} (`limbnet import` takes that option, and writes a new folder.)") from None
        raise
    for segment, sensor in sensors.items():
        if not 0 < sensor.time_s[-1] <= MAX_HOURS * 3600:
            raise LimbnetError(
                f"{files[segment]} ends at {sensor.time_s[-1]:g} s, outside the limit of 0 to {MAX_HOURS} hours. "
                "Count time from the start of the recording, as `limbnet import` does."
            )
    return describe(sensors, description, str(path))


def _check_replaceable(folder: Path, recording: Recording) -> None:
    """Only a folder that we wrote is written over, and only if nothing of the older recording would stay in it."""
    if not folder.exists():
        return
    if not folder.is_dir():
        raise LimbnetError(f"{folder} is a file. Give a folder for the recording.")
    older, description = _sensor_files(folder), folder / DESCRIPTION
    ours = "version" in read_json(description) if description.exists() else not older
    if not ours or {path.name for path in older.values()} - {f"{segment}.csv" for segment in recording.sensors}:
        raise LimbnetError(f"{folder} already holds another recording. Choose a new or empty folder.")


def write_recording(recording: Recording, folder: Path, *inputs: Path) -> None:
    """Write the folder, never over one of `inputs`. A NaN row becomes empty cells, which read as a dropped sample."""
    folder = Path(folder)
    _check_replaceable(folder, recording)
    if any(
        source.exists() and source.resolve().parent == folder.resolve() for source in inputs if source.stem in SEGMENTS
    ):
        raise LimbnetError(f"{folder} holds the files being read. Choose a new or empty folder.")
    stated = {key: getattr(recording, key) for key in ("rate_hz", "still_s", "functional_s", "mounting")}
    description = {"version": FORMAT_VERSION} | {key: value for key, value in stated.items() if value}
    with replacing(folder / DESCRIPTION, *inputs) as partial:
        partial.write_text(json.dumps(description, indent=2, default=float) + "\n", encoding="utf-8")
    for segment, sensor in recording.sensors.items():
        columns = {"time_s": sensor.time_s}
        for name, values in (("acc", sensor.acc), ("gyr", sensor.gyr), ("mag", sensor.mag)):
            if values is not None:
                columns |= {f"{name}_{axis}": column for axis, column in zip("xyz", values[:].T, strict=True)}
        columns |= sensor.analog
        # The field's unit is free, and in tesla it is all in the late decimals.
        decimals = {name: 10 if name.startswith("mag") else 4 for name in columns}
        write_table(folder / f"{segment}.csv", columns, *inputs, decimals=decimals)
