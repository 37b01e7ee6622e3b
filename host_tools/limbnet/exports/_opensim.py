"""Write a session for OpenSim: coordinates as .mot, and orientations for OpenSense as .sto."""

from pathlib import Path

import numpy as np

from limbfw.body import axes
from limbfw.model import FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.angles import _headings as headings
from limbnet.angles._alignment import axes_of, frames_of, in_segment_axes
from limbnet.angles._joints import JOINTS
from limbnet.errors import LimbnetError
from limbnet.output import replacing
from limbnet.session import Floats, Session
from limbnet.tables._opensim_names import COORDINATES
from limbnet.tables.writer import write_rows

_FRAMES_AT_ONCE = 10_000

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
    """OpenSense takes the first row for the model's default pose: the frame nearest to the mean standing pose."""
    stand = frames_of(session.phases["stand"])
    misfit = np.zeros(len(session.time_s[stand]))
    for segment in segments:
        up = quaternions.to_matrix(session.tracks[segment].quat[stand])[:, 2]
        misfit += np.nan_to_num(np.sum((up - np.nanmean(up, axis=0)) ** 2, axis=1), nan=10.0)
    return stand.start + int(np.argmin(misfit))


def _heading_turns(session: Session, segments: list[str], first: int) -> dict[str, Floats]:
    """How far to turn each segment about the vertical, so that all share a heading whose +x the wearer faces at first.

    Every sensor has a heading of its own, so each segment is turned to agree with the one above it.
    """
    above = {lower: upper for upper, lower, _ in JOINTS}
    turns: dict[str, Floats] = {}
    for segment in segments:
        track = session.tracks[segment]
        if above.get(segment) in turns:
            pair = (in_segment_axes(session, name) for name in (above[segment], segment))
            turn = turns[above[segment]] + headings.tracked(*pair)
        else:
            standing = track.quat[first + np.argmax(track.present[first:])]
            forward = quaternions.rotate(standing, axes_of(session, segment)[0])
            turn = np.full(len(track.quat), -np.arctan2(forward[1], forward[0]))
        # A filter that starts while the wearer stands has nothing to settle.
        restarted = track.settling.copy()
        restarted[first:] &= ~np.logical_and.accumulate(restarted[first:])
        turns[segment] = np.where(restarted, np.nan, turn).astype(np.float32)
    return turns


def write_orientations(session: Session, path: Path, *inputs: Path) -> None:
    """Write quaternions w,x,y,z from segment to ground, both in OpenSim's axes: x forward, y up, z right."""
    stand = frames_of(session.phases.get("stand", (0, 0)))
    segments = [name for name in IMU_LABELS if name in session.tracks and session.tracks[name].present[stand].any()]
    if not segments:
        raise LimbnetError(
            f"{session.name} has no stand, which OpenSense needs for its first row. Export with --raw instead."
        )
    first = _calibration_frame(session, segments)
    turns = _heading_turns(session, segments, first)
    mounts = {name: axes.to_quaternion(axes_of(session, name).ravel().tolist()) for name in segments}
    header = [f"DataRate={FRAME_RATE_HZ:f}", "DataType=Quaternion", "version=3", "OpenSimVersion=4.1", "endheader"]
    header += ["\t".join(["time", *(IMU_LABELS[segment] for segment in segments)]), ""]
    with replacing(path, *inputs) as partial, partial.open("wb") as stream:
        stream.write("\n".join(header).encode())
        for start in range(first, len(session.time_s), _FRAMES_AT_ONCE):
            rows = slice(start, start + _FRAMES_AT_ONCE)
            columns = [session.time_s[rows]]
            for segment in segments:
                about_up = quaternions.from_rotation_vector(np.outer(turns[segment][rows], [0, 0, 1]))
                quat = quaternions.multiply(session.tracks[segment].quat[rows], mounts[segment])
                w, forward, left, up = quaternions.normalise(quaternions.multiply(about_up, quat)).T
                columns += [w, forward, up, -left]
            write_rows(stream, columns, [2] + [6] * (len(columns) - 1), "\t,,," * len(segments), missing="NaN")
