"""Write a session for OpenSim: coordinates as .mot, and orientations for OpenSense as .sto."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.angles import _headings as headings
from limbnet.angles._alignment import axes_of, frames_of
from limbnet.angles._joints import JOINTS, _joints_of, _segments_between
from limbnet.errors import LimbnetError
from limbnet.exports._axes import axes_from
from limbnet.logs._pieces import pieces
from limbnet.output import replacing
from limbnet.session import Floats, Session
from limbnet.tables._opensim_names import COORDINATES
from limbnet.tables.text import warn
from limbnet.tables.writer import write_rows

_FRAMES_AT_ONCE = 10_000
_HEADING_SETTLES_FRAMES = 5 * 60 * FRAME_RATE_HZ

# The models share our signs on both sides, but for the knee, which the older family counts in extension.
KNEE_SIGNS = {"rajagopal": 1, "gait2392": -1}

IMU_LABELS = {
    "pelvis": "pelvis_imu",
    "left_thigh": "femur_l_imu",
    "left_shank": "tibia_l_imu",
    "left_foot": "calcn_l_imu",
    "right_thigh": "femur_r_imu",
    "right_shank": "tibia_r_imu",
    "right_foot": "calcn_r_imu",
}


def write_coordinates(session: Session, path: Path, *inputs: Path, model: str = "rajagopal") -> None:
    """Write the angles that the session has, from the first frame with one to the last. Gaps are NaN."""
    angles = {name: session.angles[name] for name in COORDINATES if np.isfinite(session.angles.get(name, np.nan)).any()}
    if not angles:
        raise LimbnetError(
            f"{session.name} has no joint angles: they need sensors on both sides of a joint, and a finished "
            "alignment. Export its orientations (.sto) or its sensor values (--raw) instead."
        )
    known = np.flatnonzero(np.logical_or.reduce([np.isfinite(values) for values in angles.values()]))
    rows = slice(known[0], known[-1] + 1)
    columns = [session.time_s[rows]]
    columns += [values[rows] * KNEE_SIGNS[model] if "knee" in name else values[rows] for name, values in angles.items()]
    # OpenSim's reader for version 1 stops without a word at the first NaN.
    header = ["Coordinates", "version=3", f"nRows={len(columns[0])}", f"nColumns={len(columns)}", "inDegrees=yes"]
    header += ["endheader", "\t".join(["time", *(COORDINATES[name] for name in angles)]), ""]
    with replacing(path, *inputs) as partial, partial.open("wb") as stream:
        stream.write("\n".join(header).encode())
        write_rows(stream, columns, [2] * len(columns), "\t" * len(angles), missing="NaN")


def _calibration_frame(session: Session, segments: list[str]) -> int:
    """OpenSense takes the first row for the model's default pose: the frame nearest to the mean starting pose."""
    stand = frames_of(session.phases["stand"])
    misfit = np.zeros(len(session.time_s[stand]))
    for segment in segments:
        up = quaternions.to_matrix(session.tracks[segment].quat[stand])[:, 2]
        misfit += np.nan_to_num(np.sum((up - np.nanmean(up, axis=0)) ** 2, axis=1), nan=10.0)
    return stand.start + int(np.argmin(misfit))


def _turn_to_face_x(session: Session, segment: str, first: int) -> float:
    """Goes by the left axis, which is level whether the wearer stands, sits or lies."""
    track = session.tracks[segment]
    left = quaternions.rotate(track.quat[first + int(np.argmax(track.present[first:]))], axes_of(session, segment)[1])
    return float(np.arctan2(left[0], left[1]))


def _orientations(session: Session, segments: list[str], first: int) -> Iterator[tuple[Floats, list[Floats]]]:
    """Times from `first` on, and each segment's quaternions in one heading, whose +x the wearer faces at first.

    Every sensor has a heading of its own, so each segment is turned to agree with the one above it.
    """
    session = replace(session, tracks={name: session.tracks[name] for name in segments}, angles={}, analog={})
    above = {lower: upper for upper, lower, _ in JOINTS if upper in segments}
    facing = {name: _turn_to_face_x(session, name, first) for name in segments if name not in above}
    for part in pieces(session, margin=_HEADING_SETTLES_FRAMES):
        aligned = replace(part.session, alignment={name: axes_from(session, name, part.start) for name in segments})
        tracks, frames, stands, later = _segments_between(aligned, slice(0, None))
        relative = {
            name: headings.tracked(upper, lower, evidence)
            for name, upper, lower, _, evidence in _joints_of(tracks, frames, stands, later)
        }
        turns: dict[str, Floats] = {}
        for name in segments:
            turn = turns[above[name]] + relative[name] if name in above else facing[name]
            turns[name] = np.where(tracks[name].settling, np.nan, turn)
        for start in range(max(part.own.start, first - part.start), part.own.stop, _FRAMES_AT_ONCE):
            rows = slice(start, min(start + _FRAMES_AT_ONCE, part.own.stop))
            about_up = (quaternions.from_rotation_vector(np.outer(turns[name][rows], [0, 0, 1])) for name in segments)
            quats = [
                quaternions.multiply(turn, tracks[name].quat[rows])
                for turn, name in zip(about_up, segments, strict=True)
            ]
            yield session.time_s[part.start :][rows], quats


def write_orientations(session: Session, path: Path, *inputs: Path) -> None:
    """Write quaternions w,x,y,z from segment to ground, both in OpenSim's axes: x forward, y up, z right."""
    stand = frames_of(session.phases.get("stand", (0, 0)))
    segments = [name for name in IMU_LABELS if name in session.tracks and session.tracks[name].present[stand].any()]
    if not segments:
        raise LimbnetError(
            f"{session.name} has no stand, which OpenSense needs for its first row. Export with --raw instead."
        )
    if session.pose != "standing":
        warn(f"{path}: the wearer is {session.pose} in its first row. Give OpenSense's model that default pose.")
    header = [f"DataRate={FRAME_RATE_HZ:f}", "DataType=Quaternion", "version=3", "OpenSimVersion=4.1", "endheader"]
    header += ["\t".join(["time", *(IMU_LABELS[segment] for segment in segments)]), ""]
    with replacing(path, *inputs) as partial, partial.open("wb") as stream:
        stream.write("\n".join(header).encode())
        for time_s, quats in _orientations(session, segments, _calibration_frame(session, segments)):
            columns = [time_s]
            for quat in quats:
                w, forward, left, up = quaternions.normalise(quat).T
                columns += [w, forward, up, -left]
            write_rows(stream, columns, [2] + [6] * (len(columns) - 1), "\t,,," * len(segments), missing="NaN")
