"""Which way each sensor sits on its segment. Axes are matrices whose rows are forward, left and up in sensor axes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from limbfw import config
from limbfw.body import Body, axes
from limbfw.body.poses import STAND_FRAMES
from limbfw.model import ACC_PER_G, FRAME_RATE_HZ, GYR_PER_DPS, QUAT_ONE, RECORD_WORDS, SEGMENTS
from limbnet import quaternions
from limbnet.logs.reader import EVENT_NAMES
from limbnet.session import GRAVITY, POSES, Event, Floats, Session, Track

_WINDOW_FRAMES = 2 * FRAME_RATE_HZ
_LEAST_PITCH_DEG = 12
_LEAST_PELVIS_PITCH_DEG = 20
_LEAST_WINDOWS = 3
_LEAST_CLARITY = 0.5


def frames_of(span_s: tuple[float, float]) -> slice:
    return slice(max(round(span_s[0] * FRAME_RATE_HZ), 0), max(round(span_s[1] * FRAME_RATE_HZ), 0))


def stated_axes(session: Session, segment: str) -> Floats:
    mounting = session.config.get("mounting", {}).get(segment) or config.defaults()["mounting"][segment]
    return np.reshape(axes.from_stand([0, 0, 0], mounting)[0], (3, 3))


def axes_of(session: Session, segment: str) -> Floats:
    """The logged alignment; without one, the stated mounting, levelled by gravity during the stand."""
    if segment in session.alignment:
        return np.asarray(session.alignment[segment], dtype=float)
    track = session.tracks[segment]
    stand = frames_of(session.phases.get("stand", (0, 0)))
    resting = track.acc[stand][track.present[stand]]
    if not len(resting):
        resting = track.acc[track.present][:FRAME_RATE_HZ]
    return zeroed(stated_axes(session, segment), resting.sum(axis=0), segment, POSES.index(session.pose))


def rotated(track: Track, segment_axes: Floats) -> Track:
    mount = axes.to_quaternion(segment_axes.ravel().tolist())
    return replace(
        track,
        quat=quaternions.multiply(track.quat, mount),
        acc=track.acc @ segment_axes.T,
        gyr=track.gyr @ segment_axes.T,
    )


def rezeros(session: Session) -> list[tuple[slice, int]]:
    """The frames and the pose of each later stand in which the wearer took a new zero."""
    ends = [(round(event.time_s * FRAME_RATE_HZ), event.value) for event in session.events if event.name == "rezeroed"]
    return [
        (slice(end - STAND_FRAMES, end), pose)
        for end, pose in ends
        if STAND_FRAMES <= end <= len(session.time_s) and pose in range(len(axes.RECLINED))
    ]


def lies(segment: str, pose: int) -> int:
    """1 if the segment's forward axis points up in this pose."""
    return axes.RECLINED[pose] >> SEGMENTS.index(segment) & 1


def gravity_in(track: Track, stand: slice) -> Floats | None:
    """The mean acceleration in a stand, unless the sensor was there for too little of it."""
    acc = track.acc[stand]
    resting = acc[np.isfinite(acc[:, 0])]
    return resting.mean(axis=0) if len(resting) > min(len(acc), STAND_FRAMES) // 4 else None


def zeroed(segment_axes: Floats, gravity: Floats, segment: str, pose: int) -> Floats:
    """The nearest axes in which a sensor that reads this gravity is in this pose."""
    level, _ = axes.levelled(segment_axes.ravel().tolist(), gravity.tolist(), lies(segment, pose), 1)
    return np.reshape(axes.reclined(level, lies(segment, pose)), (3, 3))


def turned_from(track: Track, frame: int, turn: Floats) -> Track:
    """The track with its sensor's axes changed from a frame on, as `rotated` changes them throughout."""
    later = rotated(part_of(track, slice(frame, None)), turn)
    joined = {name: np.vstack([getattr(track, name)[:frame], getattr(later, name)]) for name in ("quat", "acc", "gyr")}
    return Track(**joined, clipped=track.clipped, settling=track.settling)


def part_of(track: Track, span: slice) -> Track:
    return Track(track.quat[span], track.acc[span], track.gyr[span], track.clipped[span], track.settling[span])


def in_segment_axes(session: Session, segment: str) -> Track:
    """A segment's track as if its sensor had x forward, y left and z up when standing, by the latest zero."""
    track = rotated(session.tracks[segment], axes_of(session, segment))
    for stand, pose in rezeros(session):
        if (gravity := gravity_in(track, stand)) is not None:
            track = turned_from(track, stand.start, zeroed(np.eye(3), gravity, segment, pose))
    return track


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
    # A leg that is swung round rather than forward has no main axis.
    power = (rate[:, :2] ** 2).reshape(-1, 2 * _WINDOW_FRAMES).sum(axis=1)
    clear = abs(doubled[sagittal].sum()) > _LEAST_CLARITY * power[sagittal].sum()
    if np.count_nonzero(sagittal) < _LEAST_WINDOWS or not clear:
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
    session: Session,
    stand_s: tuple[float, float] | None = None,
    move_s: tuple[float, float] | None = None,
    pose: str | None = None,
) -> Session:
    """Run the firmware's stand and move over a session's tracks. A phase or pose not given is found as the hub would.

    Returns the session with the phases that were completed, their alignment and their problems.
    """
    records, present, settling = as_records(session.tracks)
    noted: list[tuple[int, int, int]] = []

    def note(code: int, segment: int, value: int = 0) -> None:
        noted.append((code, segment, value))

    body = Body({**session.config, "stand": "button" if stand_s else "auto"}, note)
    if pose:
        body.pose = POSES.index(pose)
    everything = range(len(records))

    stand = everything[frames_of(stand_s)] if stand_s else range(0)
    for frame in stand if stand_s else everything:
        if body.add_stand(records[frame].data, present[frame]) >= STAND_FRAMES and not stand_s:
            stand = range(frame + 1 - STAND_FRAMES, frame + 1)
            break
    if not stand:
        return replace(session, phases={}, alignment={})
    body.end_stand(sum(1 << SEGMENTS.index(segment) for segment in session.tracks))
    of_the_stand = len(noted)

    move = everything[frames_of(move_s) if move_s else slice(stand.stop, None)]
    for frame in move:
        if body.add_move(records[frame].data, present[frame], settling[frame]) and not move_s:
            move = range(move.start, frame + 1)
            break
    body.end_move()

    spans = {"stand": stand, "move": move, "record": range(move.stop, len(records))}
    found = [
        Event(
            (stand if number < of_the_stand else move).stop / FRAME_RATE_HZ, EVENT_NAMES[code], SEGMENTS[index], value
        )
        for number, (code, index, value) in enumerate(noted)
    ]
    if body.pose:
        found.append(Event(move.stop / FRAME_RATE_HZ, "record_began", value=body.pose))
    return replace(
        session,
        phases={name: (span.start / FRAME_RATE_HZ, span.stop / FRAME_RATE_HZ) for name, span in spans.items()},
        alignment={segment: np.reshape(rows, (3, 3)) for segment, rows in body.describe().items()},
        events=[*session.events, *found],
    )
