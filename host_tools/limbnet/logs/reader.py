"""Reads a .limb log into a Session. Everything intact is returned, and what is not is marked."""

import json
import struct
from array import array
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbfw import config, events, model
from limbfw.storage import layout
from limbnet.logs._analog import read_analog
from limbnet.logs._frames import PHASE, frame_heads, stored_angles, stored_tracks
from limbnet.logs._pieces import PIECE_FRAMES, loaded
from limbnet.logs._stored import StoredRows
from limbnet.logs.blocks import Block, BlockScan
from limbnet.session import Bools, Event, Floats, Session

EVENT_NAMES = {code: name.lower() for name, code in vars(events).items() if name.isupper()}

_PHASES = {model.STAND: "stand", model.MOVE: "move", model.RECORD: "record"}
_PHASE_MARKS = {"stand": ("stand_began", "stand_ended"), "move": ("move_began", "record_began")}
_CLOCK_SET_YEAR = 2025  # boards start in 2000 or 2015
_MOST_LOST_FRAMES = 360_000  # beyond what the file could hold; a frame number past that is nonsense
_SMALLEST_FRAME_BYTES = layout.frame_bytes(1)


def read_log(path: Path | str) -> Session:
    """The whole log, in memory. Raises LimbnetError for a file that is no log, or a newer one."""
    return loaded(_stored_session(Path(path)))


def _open_log(path: Path | str) -> Session:
    """Like `read_log`, but past twenty minutes the values stay in the file: index them, or go through `pieces`."""
    session = _stored_session(Path(path))
    return loaded(session) if len(session.time_s) <= PIECE_FRAMES else session


def _stored_session(path: Path) -> Session:
    scan = BlockScan(path)
    most_frames = scan.size // _SMALLEST_FRAME_BYTES + _MOST_LOST_FRAMES
    description: dict[str, Any] = {}
    noted: list[Event] = []
    runs, analog_blocks = array("I"), array("I")
    segments = senseless = frames = 0
    for block in scan:
        segments = block.segments
        if block.frame > most_frames or (block.kind == layout.TEXT and not _merge_text(description, block)):
            senseless += 1
        elif block.kind == layout.FRAMES:
            runs.extend((block.frame, block.items, scan.payload_at))
            frames = max(frames, block.frame + block.items)
        elif block.kind == layout.ANALOGUE:
            analog_blocks.extend((scan.payload_at, block.items))
        else:
            frames = max(frames, block.frame)
            if block.kind == layout.EVENTS:
                noted += _events(block)
    rows = StoredRows(path.absolute(), layout.frame_bytes(segments), frames, runs)
    heads = rows.take(range(frames), frame_heads)

    phase = heads[:, PHASE]
    noted = sorted(dict.fromkeys(noted), key=lambda event: event.time_s)
    closed = any(event.name == "closed" for event in noted)
    names = [name for bit, name in enumerate(model.SEGMENTS) if segments >> bit & 1]
    sensors = _section(description, "sensors")
    return Session(
        name=path.stem,
        time_s=np.arange(frames) / model.FRAME_RATE_HZ,
        tracks=stored_tracks(rows, heads, names),
        angles=stored_angles(rows),
        phases=_phases(phase, noted),
        alignment=_alignment(_section(description, "alignment")),
        config=_config(description),
        calibrations={
            name: sensor["calibration"] for name in names if "calibration" in (sensor := _section(sensors, name))
        },
        events=noted,
        firmware_version=str(description.get("firmware", "")),
        started=_started(description.get("started")),
        damaged_blocks=scan.damaged + senseless - (scan.damaged_at_end if closed else 0),
        lost_spans=spans_s(phase == model.IDLE),
        closed_cleanly=closed,
        analog=read_analog(path, analog_blocks, frames),
    )


def spans_s(mask: Bools) -> list[tuple[float, float]]:
    """Start and end of each run of true frames."""
    edges = np.flatnonzero(np.diff(mask.astype(bool, copy=False), prepend=False, append=False)) / model.FRAME_RATE_HZ
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _section(description: dict[str, Any], key: str) -> dict[str, Any]:
    section = description.get(key)
    return section if isinstance(section, dict) else {}


def _merge_text(description: dict[str, Any], block: Block) -> bool:
    try:
        content = json.loads(block.payload)
    except ValueError:
        return False
    if not isinstance(content, dict):
        return False
    for key, value in content.items():
        description[key] = {**_section(description, key), **value} if isinstance(value, dict) else value
    return True


def _events(block: Block) -> list[Event]:
    return [
        Event(
            frame / model.FRAME_RATE_HZ,
            EVENT_NAMES.get(code, f"event_{code}"),  # from a later firmware
            model.SEGMENTS[segment] if segment < len(model.SEGMENTS) else None,
            value,
        )
        for frame, code, segment, value in struct.iter_unpack(layout.EVENT, block.payload)
    ]


def _phases(phase: NDArray[np.uint8], noted: list[Event]) -> dict[str, tuple[float, float]]:
    """The frames say which phase the hub was in; the marks narrow that to what it measured."""
    last = {event.name: event for event in noted}
    phases = {}
    for number, name in _PHASES.items():
        began, ended = (last.get(mark) for mark in _PHASE_MARKS.get(name, ("", "")))
        if began and ended:
            # A stand that the hub found by itself is marked at its end, with its length in frames.
            phases[name] = (max(0.0, round(began.time_s - began.value / model.FRAME_RATE_HZ, 2)), ended.time_s)
        elif (name == "record" or ended or (phase > number).any()) and (spans := spans_s(phase == number)):
            phases[name] = (spans[0][0], spans[-1][1])
    return phases


def _alignment(stored: dict[str, Any]) -> dict[str, Floats]:
    alignment = {}
    for name in model.SEGMENTS:
        axes = stored.get(name)
        if isinstance(axes, list) and len(axes) == 9 and all(isinstance(value, int | float) for value in axes):
            alignment[name] = np.array(axes, float).reshape(3, 3)
    return alignment


def _config(description: dict[str, Any]) -> dict[str, Any]:
    defaults = config.defaults()
    stored = _section(description, "config")
    return defaults | {key: value for key, value in stored.items() if type(value) is type(defaults.get(key, value))}


def _started(fields: Any) -> datetime | None:
    try:
        started = datetime(*fields)
    except (TypeError, ValueError, OverflowError):
        return None
    return started if started.year >= _CLOCK_SET_YEAR else None
