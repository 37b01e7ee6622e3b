"""Joint angles in floating point: the reference for the hub's kernel, and what reprocessing uses."""

from collections.abc import Callable, Mapping

import numpy as np

from limbfw.model import ANGLES
from limbnet import quaternions
from limbnet.angles import _headings as headings
from limbnet.angles._alignment import axes_of, frames_of, rotated
from limbnet.session import Floats, Session, Track

Heading = Callable[[Track, Track], Floats]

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


def joint_angles(
    segments: Mapping[str, Track], frames: int, offsets_deg: Mapping[str, float], heading: Heading = headings.tracked
) -> dict[str, Floats]:
    """Every angle of ANGLES from tracks in segment axes; NaN where a segment is not worn, absent or settling."""
    angles: dict[str, Floats] = {name: np.full(frames, np.nan) for name in ANGLES}
    for upper_name, lower_name, signs in JOINTS:
        if not frames or upper_name not in segments or lower_name not in segments:
            continue
        upper, lower = segments[upper_name], segments[lower_name]
        turn = np.where(upper.settling | lower.settling, np.nan, heading(upper, lower))
        turned = quaternions.multiply(quaternions.from_rotation_vector(np.outer(turn, [0, 0, 1])), lower.quat)
        for (name, sign), angle in zip(signs.items(), cardan_deg(upper.quat, turned), strict=False):
            angles[name] = (sign * angle + offsets_deg.get(name, 0) + 180) % 360 - 180
    return angles


def angles_between(session: Session, span: slice, heading: Heading = headings.tracked) -> dict[str, Floats]:
    """A session's angles from its quaternions and alignment, for the frames of `span`, and NaN outside it."""
    segments = {}
    for name, track in session.tracks.items():
        if session.alignment and name not in session.alignment:
            continue
        # A filter that starts while the wearer stands has nothing to settle.
        settling = track.settling[span] & ~np.logical_and.accumulate(track.settling[span] | ~track.present[span])
        part = Track(track.quat[span], track.acc[span], track.gyr[span], track.clipped[span], settling)
        segments[name] = rotated(part, axes_of(session, name))
    offsets_deg = session.config.get("stand_offsets_deg", {})
    angles: dict[str, Floats] = {name: np.full(len(session.time_s), np.nan) for name in ANGLES}
    for name, values in joint_angles(segments, len(session.time_s[span]), offsets_deg, heading).items():
        angles[name][span] = values
    return angles


def complete_angles(session: Session) -> dict[str, Floats]:
    """The hub's angles, with those from the stand to the end of the alignment computed from the logged quaternions."""
    if "stand" not in session.phases:
        return dict(session.angles)
    recording_from_s = session.phases.get("record", (session.duration_s,))[0]
    early = frames_of((session.phases["stand"][0], recording_from_s))
    early = slice(early.start, early.stop + 1)
    filled = angles_between(session, early)
    return {name: np.where(np.isnan(angle), filled[name], angle) for name, angle in session.angles.items()}
