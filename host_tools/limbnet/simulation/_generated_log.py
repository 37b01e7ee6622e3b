"""A log of generated motion, made without the simulated network: in a moment, and on any computer.

Its orientations and angles are the host's and not the firmware's, so it serves demonstrations and never measurements.
"""

import json
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from limbfw import VERSION, events, model
from limbfw.storage import layout
from limbnet.angles._reprocess import session_from_recording
from limbnet.logs._marks import Mark
from limbnet.session import GRAVITY, Session
from limbnet.simulation import wearer
from limbnet.simulation.parts._chips import Chip

ALL_SEGMENTS = (1 << len(model.SEGMENTS)) - 1
# A row of the table is a frame, in int16.
FIRST_ANGLE = 2
FIRST_RECORD = layout.FRAME_HEAD_BYTES // 2

_FRAMES_PER_BLOCK = layout.PAYLOAD_BYTES // layout.frame_bytes(ALL_SEGMENTS)
_EVENTS_PER_BLOCK = layout.PAYLOAD_BYTES // layout.EVENT_BYTES
_PHASE_EVENTS = {"stand": (events.STAND_BEGAN, events.STAND_ENDED), "move": (events.MOVE_BEGAN, events.RECORD_BEGAN)}


def generated_session(activities: Sequence[wearer.Activity], seed: int = 0) -> Session:
    """With the noise and errors of calibrated chips."""
    recording = wearer.generate(activities, rate_hz=model.FRAME_RATE_HZ).recording
    rng = np.random.default_rng(seed)
    sensors = {name: Chip.draw(rng, errors=True).measure(data) for name, data in recording.sensors.items()}
    return session_from_recording(replace(recording, sensors=sensors))


def frame_table(session: Session) -> NDArray[np.int16]:
    present = sum(session.tracks[name].present << bit for bit, name in enumerate(model.SEGMENTS))
    phase = model.STAND + sum(session.time_s >= session.phases[name][0] for name in ("move", "record"))
    angles = np.column_stack([session.angles[name] for name in model.ANGLES]) * model.ANGLE_PER_DEG
    records = [
        np.hstack([track.quat * model.QUAT_ONE, track.acc * model.ACC_PER_G / GRAVITY, track.gyr * model.GYR_PER_DPS])
        for track in map(session.tracks.__getitem__, model.SEGMENTS)
    ]
    columns = [present, phase << 8, np.nan_to_num(angles, nan=model.ANGLE_MISSING), *map(np.nan_to_num, records)]
    return np.rint(np.column_stack(columns)).astype("<i2")


def _blocks(
    session: Session, table: NDArray[np.int16], marks: Iterable[tuple[int, Mark]]
) -> Iterator[tuple[int, int, int, bytes]]:
    """Kind, frame, count and payload."""
    texts = [{"firmware": VERSION, "config": {"label": "Generated"}}]
    for text in texts + [{"alignment": {name: axes.ravel().tolist()}} for name, axes in session.alignment.items()]:
        yield layout.TEXT, 0, len(encoded := json.dumps(text).encode()), encoded
    for first in range(0, len(table), _FRAMES_PER_BLOCK):
        rows = table[first : first + _FRAMES_PER_BLOCK]
        yield layout.FRAMES, first, len(rows), rows.tobytes()
    phases = [
        (round(time_s * model.FRAME_RATE_HZ), Mark(code))
        for name, codes in _PHASE_EVENTS.items()
        for time_s, code in zip(session.phases[name], codes, strict=True)
    ]
    noted = [*phases, *marks, (len(table), Mark(events.CLOSED))]
    packed = [struct.pack(layout.EVENT, frame, *mark) for frame, mark in noted if frame <= len(table)]
    for first in range(0, len(packed), _EVENTS_PER_BLOCK):
        some = packed[first : first + _EVENTS_PER_BLOCK]
        yield layout.EVENTS, len(table), len(some), b"".join(some)


def write_log(
    path: Path, log_id: int, session: Session, table: NDArray[np.int16], marks: Iterable[tuple[int, Mark]] = ()
) -> None:
    """`table` holds the frames, and `marks` are (frame, mark)."""
    with path.open("wb") as file:
        for kind, frame, count, payload in _blocks(session, table, marks):
            head = struct.pack(
                layout.HEADER, layout.MAGIC, layout.FORMAT_VERSION, kind, log_id, frame, ALL_SEGMENTS, count
            )
            block = (head + payload).ljust(layout.CRC_AT, b"\0")
            file.write(block + struct.pack("<I", zlib.crc32(block)))
