"""Joint angles in floating point: the reference for the hub's kernel, and what reprocessing uses."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from limbfw.model import ANGLES, FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.angles import _headings as headings
from limbnet.angles._alignment import frames_of, in_segment_axes, part_of, rezeros
from limbnet.angles._evidence import Evidence, walking
from limbnet.angles._turn_lag import turn_error
from limbnet.session import Event, Floats, Session, Track

Heading = Callable[..., Floats]

# Upper segment, lower segment, and the clinical name and sign of each Cardan angle: about left, forward and up.
JOINTS: tuple[tuple[str, str, dict[str, int]], ...] = (
    ("pelvis", "left_thigh", {"left_hip_flexion": -1, "left_hip_adduction": -1, "left_hip_rotation": -1}),
    ("left_thigh", "left_shank", {"left_knee_flexion": 1}),
    ("left_shank", "left_foot", {"left_ankle_dorsiflexion": -1}),
    ("pelvis", "right_thigh", {"right_hip_flexion": -1, "right_hip_adduction": 1, "right_hip_rotation": 1}),
    ("right_thigh", "right_shank", {"right_knee_flexion": 1}),
    ("right_shank", "right_foot", {"right_ankle_dorsiflexion": -1}),
)


def cardan_deg(upper_quat: Floats, lower_quat: Floats) -> tuple[Floats, Floats, Floats]:
    """The turns about left, then forward, then up that lead from the upper segment to the lower."""
    w, x, y, z = quaternions.multiply(quaternions.conjugate(upper_quat), lower_quat).T
    along, across = w * w - x * x - y * y + z * z, 2 * (x * z + w * y)
    return (
        np.degrees(np.arctan2(across, along)),
        np.degrees(np.arctan2(2 * (w * x - y * z), np.hypot(along, across))),
        np.degrees(np.arctan2(2 * (x * y + w * z), w * w - x * x + y * y - z * z)),
    )


def _joints_of(
    segments: Mapping[str, Track], frames: int, stands: Sequence[slice], rezeros: Sequence[int]
) -> Iterator[tuple[str, Track, Track, dict[str, int], Evidence]]:
    """Each joint that is worn: its lower segment's name, both tracks, its angles' signs, and its heading's evidence."""
    for upper, lower, signs in JOINTS:
        if frames and upper in segments and lower in segments:
            steps = walking(segments, frames) if upper == "pelvis" else None
            yield lower, segments[upper], segments[lower], signs, Evidence(steps, stands, rezeros)


def joint_angles(
    segments: Mapping[str, Track],
    frames: int,
    offsets_deg: Mapping[str, float],
    heading: Heading = headings.tracked,
    stands: Sequence[slice] = (),
    rezeros: Sequence[int] = (),
    looks_ahead: bool = False,
) -> dict[str, Floats]:
    """Every angle of ANGLES from tracks in segment axes; NaN where a segment is not worn, absent or settling.

    `heading` takes a joint's two tracks, and its `evidence` if it has a parameter of that name. `looks_ahead` says
    that the tracks' filter did.
    """
    angles: dict[str, Floats] = {name: np.full(frames, np.nan) for name in ANGLES}
    takes_evidence = "evidence" in inspect.signature(heading).parameters
    for _, upper, lower, signs, evidence in _joints_of(segments, frames, stands, rezeros):
        turn = heading(upper, lower, evidence=evidence) if takes_evidence else heading(upper, lower)
        turn = np.where(upper.settling | lower.settling, np.nan, turn)
        turned = quaternions.multiply(quaternions.from_rotation_vector(np.outer(turn, [0, 0, 1])), lower.quat)
        flexion, *others = cardan_deg(upper.quat, turned)
        flexion = flexion - np.degrees(turn_error(upper, lower, looks_ahead))
        for (name, sign), angle in zip(signs.items(), [flexion, *others], strict=False):
            angles[name] = (sign * angle + offsets_deg.get(name, 0) + 180) % 360 - 180
    return angles


def _segments_between(session: Session, span: slice) -> tuple[dict[str, Track], int, list[slice], list[int]]:
    """The aligned tracks in segment axes, their length, and their stands and new zeros, all counted from the span."""
    first, stop, _ = span.indices(len(session.time_s))
    so_far = replace(session, tracks={name: part_of(track, slice(stop)) for name, track in session.tracks.items()})
    segments = {}
    for name in session.tracks:
        if name in session.alignment or not session.alignment:
            part = part_of(in_segment_axes(so_far, name), slice(first, None))
            # A filter that starts while the wearer stands has nothing to settle.
            part.settling = part.settling & ~np.logical_and.accumulate(part.settling | ~part.present)
            segments[name] = part
    later = [stand for stand, _ in rezeros(session) if first < stand.start < stop]
    stands = [frames_of(session.phases.get("stand", (0, 0))), *later]
    stands = [slice(max(stand.start - first, 0), max(stand.stop - first, 0)) for stand in stands]
    return segments, max(stop - first, 0), stands, [stand.start - first for stand in later]


def angles_between(
    session: Session, span: slice, heading: Heading = headings.tracked, looks_ahead: bool = False
) -> dict[str, Floats]:
    """A session's angles from its quaternions and alignment, for the frames of `span`, and NaN outside it."""
    segments, frames, stands, later = _segments_between(session, span)
    # Those are the angles of a straight body, which say nothing of how it sat.
    offsets_deg = {} if session.pose == "sitting" else session.config.get("stand_offsets_deg", {})
    angles: dict[str, Floats] = {name: np.full(len(session.time_s), np.nan) for name in ANGLES}
    for name, values in joint_angles(segments, frames, offsets_deg, heading, stands, later, looks_ahead).items():
        angles[name][span] = values
    return angles


def heading_events(session: Session, span: slice, both_ways: bool) -> list[Event]:
    """When each joint's heading became uncertain and certain again, under the name of its lower segment."""
    found = []
    for name, upper, lower, _, evidence in _joints_of(*_segments_between(session, span)):
        changes = np.flatnonzero(np.diff(headings.uncertain(upper, lower, evidence, both_ways), prepend=False))
        for number, frame in enumerate(changes.tolist()):
            change = "heading_certain" if number % 2 else "heading_uncertain"
            found.append(Event((span.start + frame) / FRAME_RATE_HZ, change, name))
    return found


def complete_angles(session: Session) -> dict[str, Floats]:
    """The hub's angles, with those from the stand to the end of the alignment computed from the logged quaternions."""
    if "stand" not in session.phases:
        return dict(session.angles)
    recording_from_s = session.phases.get("record", (session.duration_s,))[0]
    early = frames_of((session.phases["stand"][0], recording_from_s))
    early = slice(early.start, early.stop + 1)
    filled = angles_between(session, early)
    return {name: np.where(np.isnan(angle), filled[name], angle) for name, angle in session.angles.items()}
