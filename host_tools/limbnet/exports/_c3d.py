"""Write a session as C3D: joint angles as points, gait events, and analogue channels."""

import struct
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet import __version__
from limbnet.errors import LimbnetError
from limbnet.gait import Stride
from limbnet.output import replacing
from limbnet.session import Floats, Session
from limbnet.tables.text import warn

# Named and signed as by Plug-in Gait, which gait laboratories' programs expect: the angles that are X, Y and Z.
POINTS = {
    f"{side[0].upper()}{joint}Angles": [f"{side}_{joint.lower()}_{motion}" for motion in motions]
    for side in ("left", "right")
    for joint, motions in (
        ("Hip", ("flexion", "adduction", "rotation")),
        ("Knee", ("flexion",)),
        ("Ankle", ("dorsiflexion",)),
    )
}
MOST_EVENTS = 255  # a parameter's length is one byte
_STRIKE, _OFF = "Foot Strike", "Foot Off"
_BLOCK_BYTES = 512
_LAST_FRAME_AT, _DATA_BLOCK_AT = 8, 16
_MOST_HEADER_FRAMES = 0xFFFF
_FRAMES_AT_ONCE = 50_000

Event = tuple[float, str, str]  # time, side, label


def _events(strides: Sequence[Stride]) -> list[Event]:
    return sorted(
        {
            (round(time_s, 4), stride.side, label)
            for stride in strides
            for time_s, label in (
                (stride.contact_s, _STRIKE),
                (stride.toe_off_s, _OFF),
                (stride.next_contact_s, _STRIKE),
            )
            if np.isfinite(time_s)
        }
    )


def _stance(strides: Sequence[Stride], frames: int) -> dict[str, Floats]:
    """1 in a stride's stance, -1 in its swing and 0 outside strides: every event, however many there are."""
    channels: dict[str, Floats] = {side: np.zeros(frames, np.float32) for side in sorted({s.side for s in strides})}
    for stride in strides:
        if np.isfinite(times_s := [stride.contact_s, stride.toe_off_s, stride.next_contact_s]).all():
            contact, toe_off, next_contact = (round(time_s * FRAME_RATE_HZ) for time_s in times_s)
            channels[stride.side][contact:toe_off], channels[stride.side][toe_off:next_contact] = 1, -1
    return {f"{side}_stance": values for side, values in channels.items()}


def _words(number: int) -> list[int]:
    return list(struct.unpack("<2h", struct.pack("<I", number)))


def _describe(file: Any, session: Session, points: list[str], units: Mapping[str, str], events: list[Event]) -> None:
    import ezc3d

    def add(group: str, name: str, kind: int, values: Any) -> None:
        file.add_parameter(group, name, values)
        file["parameters"][group][name] |= {"type": kind, "value": values}

    point, analog = file["parameters"]["POINT"], file["parameters"]["ANALOG"]
    point["RATE"]["value"], point["UNITS"]["value"], point["LABELS"]["value"] = [FRAME_RATE_HZ], ["mm"], list(points)
    point["DESCRIPTIONS"]["value"] = [
        ", ".join(POINTS[label]) + ("" if len(POINTS[label]) == 3 else "; Y and Z are not measured") for label in points
    ]
    if points:
        add("POINT", "ANGLES", ezc3d.ezc3d.CHAR, list(points))
        add("POINT", "ANGLE_UNITS", ezc3d.ezc3d.CHAR, ["deg"])
        add("POINT", "TYPE_GROUPS", ezc3d.ezc3d.CHAR, ["ANGLES", "ANGLE"])
    if units:
        analog["RATE"]["value"] = [FRAME_RATE_HZ]
        analog["LABELS"]["value"], analog["UNITS"]["value"] = list(units), list(units.values())
    add("POINT", "LONG_FRAMES", ezc3d.ezc3d.FLOAT, [float(len(session.time_s))])
    add("TRIAL", "ACTUAL_START_FIELD", ezc3d.ezc3d.INT, _words(1))
    add("TRIAL", "ACTUAL_END_FIELD", ezc3d.ezc3d.INT, _words(len(session.time_s)))
    add("MANUFACTURER", "SOFTWARE", ezc3d.ezc3d.CHAR, [f"limbnet {__version__}"])
    if events:
        add("EVENT", "USED", ezc3d.ezc3d.INT, [len(events)])
        add("EVENT", "TIMES", ezc3d.ezc3d.FLOAT, np.array([[0.0] * len(events), [time_s for time_s, _, _ in events]]))
        add("EVENT", "CONTEXTS", ezc3d.ezc3d.CHAR, [side.title() for _, side, _ in events])
        add("EVENT", "LABELS", ezc3d.ezc3d.CHAR, [label for _, _, label in events])
        add("EVENT", "ICON_IDS", ezc3d.ezc3d.INT, [1 if label == _STRIKE else 2 for _, _, label in events])
        add("EVENT", "GENERIC_FLAGS", ezc3d.ezc3d.INT, [0] * len(events))
        for name in ("DESCRIPTIONS", "SUBJECTS"):
            add("EVENT", name, ezc3d.ezc3d.CHAR, [""] * len(events))


def _opening(session: Session, points: list[str], units: Mapping[str, str], events: list[Event]) -> bytes:
    """The header and parameters. ezc3d writes them for one frame, as it would need gigabytes for a long session."""
    import ezc3d

    file = ezc3d.c3d()
    _describe(file, session, points, units, events)
    file["data"]["points"], file["data"]["analogs"] = np.ones((4, len(points), 1)), np.ones((1, len(units), 1))
    del file["data"]["rotations"]
    with tempfile.TemporaryDirectory() as folder:
        file.write(str(Path(folder) / "opening.c3d"))
        content = bytearray((Path(folder) / "opening.c3d").read_bytes())
    frames = min(len(session.time_s), _MOST_HEADER_FRAMES)
    # POINT:FRAMES is its name, a link to the next parameter, its type, no dimensions and its value.
    frames_at = content.index(b"FRAMES", _BLOCK_BYTES) + len("FRAMES") + 4
    for place in (_LAST_FRAME_AT, frames_at):
        struct.pack_into("<H", content, place, frames)
    return bytes(content[: (struct.unpack_from("<H", content, _DATA_BLOCK_AT)[0] - 1) * _BLOCK_BYTES])


def _frames(session: Session, points: list[str], channels: Mapping[str, Floats], rows: slice) -> bytes:
    table = np.zeros((len(session.time_s[rows]), 4 * len(points) + len(channels)), "<f4")
    for index, label in enumerate(points):
        point = table[:, 4 * index : 4 * index + 4]
        for axis, name in enumerate(POINTS[label]):
            point[:, axis] = session.angles[name][rows]
        point[np.isnan(point).any(axis=1)] = 0, 0, 0, -1  # a negative residual marks a gap
    for column, values in enumerate(channels.values(), 4 * len(points)):
        table[:, column] = values[rows]
    return table.tobytes()


def write_c3d(session: Session, path: Path, *inputs: Path, strides: Sequence[Stride] = ()) -> None:
    """Frame 1 is the session's time 0. A joint that was never measured has no point."""
    points = [
        label
        for label, names in POINTS.items()
        if all(np.isfinite(session.angles.get(name, np.nan)).any() for name in names)
    ]
    channels = _stance(strides, len(session.time_s)) | session.analog
    if not points and not channels:
        raise LimbnetError(
            f"{session.name} has neither joint angles nor strides. Export its sensor values (--raw) instead."
        )
    events = _events(strides)
    if len(events) > MOST_EVENTS:
        warn(
            f"{path}: C3D holds {MOST_EVENTS} events, so its list ends at {events[MOST_EVENTS - 1][0]:.1f} s. "
            f"All {len(events)} are in its channels left_stance and right_stance."
        )
    units = {name: "V" if name in session.analog else "" for name in channels}
    with replacing(Path(path), *inputs) as partial, partial.open("wb") as stream:
        stream.write(_opening(session, points, units, events[:MOST_EVENTS]))
        for start in range(0, len(session.time_s), _FRAMES_AT_ONCE):
            stream.write(_frames(session, points, channels, slice(start, start + _FRAMES_AT_ONCE)))
        # Where the header cannot count the frames, some programs read to the end, and would take padding for more.
        if len(session.time_s) < _MOST_HEADER_FRAMES:
            stream.write(bytes(-stream.tell() % _BLOCK_BYTES))
