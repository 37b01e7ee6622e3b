"""Which way each sensor sits on its segment. Axes are matrices whose rows are forward, left and up in sensor axes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from limbfw import config
from limbfw.body import STAND_FRAMES, Body, axes
from limbfw.model import ACC_PER_G, FRAME_RATE_HZ, GYR_PER_DPS, QUAT_ONE, RECORD_WORDS, SEGMENTS
from limbnet import quaternions
from limbnet.logs.reader import EVENT_NAMES
from limbnet.session import GRAVITY, Event, Floats, Session, Track

_WINDOW_FRAMES = 2 * FRAME_RATE_HZ
_LEAST_PITCH_DEG = 12
_LEAST_PELVIS_PITCH_DEG = 20
_LEAST_WINDOWS = 3


def frames_of(span_s: tuple[float, float]) -> slice:
    return slice(max(round(span_s[0] * FRAME_RATE_HZ), 0), max(round(span_s[1] * FRAME_RATE_HZ), 0))


def axes_of(session: Session, segment: str) -> Floats:
    """The logged alignment; without one, the stated mounting, levelled by gravity during the stand."""
    if segment in session.alignment:
        return np.asarray(session.alignment[segment], dtype=float)
    track = session.tracks[segment]
    stand = frames_of(session.phases.get("stand", (0, 0)))
    resting = track.acc[stand][track.present[stand]]
    if not len(resting):
        resting = track.acc[track.present][:FRAME_RATE_HZ]
    mounting = session.config.get("mounting", {}).get(segment) or config.defaults()["mounting"][segment]
    return np.reshape(axes.from_stand(resting.sum(axis=0).tolist(), mounting)[0], (3, 3))


def rotated(track: Track, segment_axes: Floats) -> Track:
    mount = axes.to_quaternion(segment_axes.ravel().tolist())
    return replace(
        track,
        quat=quaternions.multiply(track.quat, mount),
        acc=track.acc @ segment_axes.T,
        gyr=track.gyr @ segment_axes.T,
    )


def in_segment_axes(session: Session, segment: str) -> Track:
    """A segment's track as if its sensor had x forward, y left and z up at the stand."""
    return rotated(session.tracks[segment], axes_of(session, segment))


def refined(track: Track, segment: str, segment_axes: Floats) -> Floats:
    """The axes turned about "up" to the main axis of all the sagittal movement in a track.

    Stretches that hardly pitch, or turn mainly about the forward axis, are left out: sideways exercises say
    nothing of the flexion axis.
    """
    frames = len(track.gyr) // _WINDOW_FRAMES * _WINDOW_FRAMES
    rate = np.nan_to_num(track.gyr[:frames] @ segment_axes.T)
    # Squaring doubles a rate's direction, so that flexing and extending agree.
    doubled = ((rate[:, 1] + 1j * rate[:, 0]) ** 2).reshape(-1, _WINDOW_FRAMES).sum(axis=1)
    pitch_deg = np.cumsum(rate[:, 1].reshape(-1, _WINDOW_FRAMES), axis=1) / FRAME_RATE_HZ
    least_deg = _LEAST_PELVIS_PITCH_DEG if segment == "pelvis" else _LEAST_PITCH_DEG
    sagittal = (np.ptp(pitch_deg, axis=1) > least_deg) & (doubled.real > 0)
    if np.count_nonzero(sagittal) < _LEAST_WINDOWS:
        return segment_axes
    turn = np.angle(doubled[sagittal].sum()) / 2
    return quaternions.to_matrix(quaternions.from_rotation_vector([0, 0, turn])) @ segment_axes


def as_records(tracks: Mapping[str, Track]) -> tuple[NDArray[np.int16], list[int], list[int]]:
    """Tracks as the hub holds them: per frame a row of records, and the masks of present and settling segments."""
    frames = len(next(iter(tracks.values())).acc)
    records = np.zeros((frames, len(SEGMENTS), RECORD_WORDS), np.int16)
    present, settling = np.zeros((2, frames), int)
    for segment, track in tracks.items():
        index = SEGMENTS.index(segment)
        counts = np.hstack([track.quat * QUAT_ONE, track.acc * ACC_PER_G / GRAVITY, track.gyr * GYR_PER_DPS])
        records[:, index] = np.nan_to_num(counts).round().clip(-32768, 32767)
        present |= track.present.astype(int) << index
        settling |= track.settling.astype(int) << index
    return records.reshape(frames, -1), present.tolist(), settling.tolist()


def align_like_the_hub(
    session: Session, stand_s: tuple[float, float] | None = None, move_s: tuple[float, float] | None = None
) -> Session:
    """Run the firmware's stand and move over a session's tracks. A phase that is not given is found as the hub would.

    Returns the session with the phases that were completed, their alignment and their problems.
    """
    records, present, _ = as_records(session.tracks)
    body = Body({**session.config, "stand": "button" if stand_s else "auto"})
    everything = range(len(records))

    stand = everything[frames_of(stand_s)] if stand_s else range(0)
    for frame in stand if stand_s else everything:
        if body.add_stand(records[frame].data, present[frame]) >= STAND_FRAMES and not stand_s:
            stand = range(frame + 1 - STAND_FRAMES, frame + 1)
            break
    if not stand:
        return replace(session, phases={}, alignment={})
    problems = [(stand.stop, problem) for problem in body.end_stand()]

    move = everything[frames_of(move_s) if move_s else slice(stand.stop, None)]
    for frame in move:
        if body.add_move(records[frame].data, present[frame]) and not move_s:
            move = range(move.start, frame + 1)
            break
    problems += [(move.stop, problem) for problem in body.end_move()]

    spans = {"stand": stand, "move": move, "record": range(move.stop, len(records))}
    found = [Event(frame / FRAME_RATE_HZ, EVENT_NAMES[code], SEGMENTS[index]) for frame, (code, index) in problems]
    return replace(
        session,
        phases={name: (span.start / FRAME_RATE_HZ, span.stop / FRAME_RATE_HZ) for name, span in spans.items()},
        alignment={segment: np.reshape(rows, (3, 3)) for segment, rows in body.describe().items()},
        events=[*session.events, *found],
    )
