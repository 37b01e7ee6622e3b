"""Generated sessions with known answers."""

from dataclasses import replace

import numpy as np

from limbfw.model import ANGLES
from limbnet import quaternions
from limbnet.angles._reprocess import session_from_recording
from limbnet.gait import Stride
from limbnet.session import Session, Track
from limbnet.simulation import wearer


def record(*activities):
    """The true motion, and its session from sensors that sit askew and have noise, bias and scale errors."""
    motion = wearer.generate([wearer.stand(3), *activities], rate_hz=100, mounting_errors_deg=wearer.askew())
    random = np.random.default_rng(0)
    for sensor in motion.recording.sensors.values():
        shape = sensor.acc.shape
        sensor.acc = sensor.acc * random.uniform(0.99, 1.01, 3) + random.normal(0, 0.04, shape)
        sensor.gyr = (
            sensor.gyr * random.uniform(0.99, 1.01, 3) + random.uniform(-1, 1, 3) + random.normal(0, 0.1, shape)
        )
    return motion, session_from_recording(motion.recording)


def wearing(session, *parts):
    """The session with only the segments whose names contain one of `parts`."""
    tracks = {name: track for name, track in session.tracks.items() if any(part in name for part in parts)}
    knees = [f"{s}_knee_flexion" for s in ("left", "right") if {f"{s}_thigh", f"{s}_shank"} <= tracks.keys()]
    angles = {name: angle if name in knees else angle * np.nan for name, angle in session.angles.items()}
    return replace(session, tracks=tracks, angles=angles)


def losing(session, segment, start_s, end_s):
    """The session without one segment's frames, and without the angles of its side, for a while."""
    gone = (start_s <= session.time_s) & (session.time_s < end_s)
    track = session.tracks[segment]
    quat, acc, gyr = (np.where(gone[:, None], np.nan, values) for values in (track.quat, track.acc, track.gyr))
    side = segment.split("_")[0]
    angles = {name: np.where(gone & name.startswith(side), np.nan, angle) for name, angle in session.angles.items()}
    return replace(
        session, tracks={**session.tracks, segment: replace(track, quat=quat, acc=acc, gyr=gyr)}, angles=angles
    )


def flat_feet(moves, seconds=20.0, glide=0.0):
    """Feet that never pitch. `moves` has, for each side, rows (start in s, duration in s, ahead in m, up in m).

    `glide` is the share of a move that is spent at a constant speed.
    """
    time_s = np.arange(-2, seconds * 100 + 2) / 100
    random = np.random.default_rng(0)
    share = np.linspace(0, 1, 1001)
    ramp = np.minimum(np.minimum(share, 1 - share) / ((1 - glide) / 2), 1)
    done = np.cumsum(np.sin(np.pi / 2 * ramp) ** 2)
    tracks = {}
    for side, rows in moves.items():
        position = np.zeros((len(time_s), 3))
        for start_s, duration_s, ahead_m, up_m in rows:
            position += np.outer(np.interp((time_s - start_s) / duration_s, share, done / done[-1]), (ahead_m, 0, up_m))
        quat = quaternions.from_rotation_vector(np.tile([0, 0, 1.0], (len(time_s), 1)))
        acc, gyr = wearer.virtual_imu(quaternions.rotate(quat, position), quat, 100)
        never = np.zeros(len(acc), bool)
        tracks[f"{side}_foot"] = Track(quat[2:-2], acc + random.normal(0, 0.03, acc.shape), gyr, never, never)
    angles = {name: np.full(len(time_s) - 4, np.nan) for name in ANGLES}
    return Session("flat feet", time_s[2:-2], tracks, angles, alignment={name: np.eye(3) for name in tracks})


def steps(first_s, count, period_s=1.2, swing_s=0.45, ahead_m=0.3, up_m=0.0):
    return [(first_s + index * period_s, swing_s, ahead_m, up_m) for index in range(count)]


def matched(true_strides, found, within_s=0.15):
    """Pairs (true, found) of one side whose contacts are close."""
    return [
        (true, stride)
        for true in true_strides
        for stride in found
        if stride.side == true.side and abs(stride.contact_s - true.contact_s) < within_s
    ]


def mean_error(pairs, name):
    return np.mean([abs(getattr(found, name) - getattr(true, name)) for true, found in pairs])


def stride(side, contact_s, stance_s, length_m=1.2, duration_s=1.0, **marks):
    times_s = contact_s + np.array([0, 0.1, 0.4, stance_s, duration_s])
    return Stride(side, "foot", *times_s, length_m, 0.0, 0.0, **marks)


def altered(session, segment, **arrays):
    return replace(session, tracks={**session.tracks, segment: replace(session.tracks[segment], **arrays)})
