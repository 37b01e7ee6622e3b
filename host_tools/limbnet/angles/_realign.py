"""Align a session again with all of it in view: the hub's rules, applied to the move and then to every step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from limbfw import events
from limbfw.body import axes, sums, verdicts
from limbfw.body.poses import STANDING
from limbfw.model import FRAME_RATE_HZ, SEGMENTS
from limbnet.angles._alignment import (
    frames_of,
    gravity_in,
    lies,
    part_of,
    refined,
    rezeros,
    rotated,
    stated_axes,
    turned_from,
    zeroed,
)
from limbnet.angles._moves import move_sums, up_in
from limbnet.angles._stands import SURE_STAND_FRAMES, still_from
from limbnet.logs.reader import EVENT_NAMES
from limbnet.quaternions import normalise
from limbnet.session import POSES, Event, Floats, Session, Track

# What the hub says of its own alignment, and so no longer holds.
REDONE = ("too_little_movement", "mounted_wrongly", "missed_stand", "missed_move", "mounting_overruled")

_DISAGREEMENTS = ("mounted_wrongly", "mounting_overruled")
_WINDOW_FRAMES = 4 * FRAME_RATE_HZ
_LATE_STAND_FRAMES = 50
_SAME_STAND_FRAMES = 3 * FRAME_RATE_HZ
_FOOT_FLAT_DPS = 25.0
_IN_START_POSE = np.cos(np.radians(8))
_ASKEW = np.cos(np.radians(65))
_SETTLED = (verdicts.SHOWN, events.MOUNTING_OVERRULED)


@dataclass
class _Sensor:
    """What is known so far of how one sensor sits."""

    track: Track
    axes: Floats
    credible: bool  # whether those axes are more than a guess
    verdict: int = events.TOO_LITTLE_MOVEMENT
    estimated: bool = False  # its zero comes from walking
    stood_later: bool = False  # or from another stand, in which the wearer may have stood otherwise


def _turned(segment_axes: Floats, angle: float, other: int = 3) -> Floats:
    return np.reshape(axes.turned(segment_axes.ravel().tolist(), angle, other), (3, 3))


def _late_stand(track: Track, others: Mapping[str, _Sensor], pose: int) -> slice:
    """For a sensor that missed the stand: its first still moment while the others are as they were then."""
    still = still_from(track, _LATE_STAND_FRAMES)
    for other, sensor in others.items():
        up = up_in(sensor.track.quat) @ sensor.axes[0 if lies(other, pose) else 2]
        still &= ~(np.roll(up, -_LATE_STAND_FRAMES // 2) < _IN_START_POSE)
    starts = np.flatnonzero(still)
    return slice(starts[0], starts[0] + _LATE_STAND_FRAMES) if others and len(starts) else slice(0, 0)


def _steps(sensors: Mapping[str, _Sensor]) -> tuple[list[float], bool]:
    """The sums over all the windows of upright walking, and whether there are any."""
    table = move_sums({name: rotated(each.track, each.axes) for name, each in sensors.items()}, _WINDOW_FRAMES)
    rows = table.reshape(len(table), len(SEGMENTS), sums.MOVE_SLOTS)
    upright = (rows[:, :, sums.LEAN + 2] >= sums.UPRIGHT * rows[:, :, sums.PATH]).all(axis=1)
    stepping = upright & np.array([sums.is_stepping(row, 0) for row in table.tolist()], bool)
    # Only steps that sway the pelvis say which way it faces.
    rows[100 * abs(rows[:, 0, sums.SWAY]) <= verdicts.SWAYING * rows[:, 0, sums.SWAY_SIZE], 0] = 0
    return table[stepping].sum(axis=0).tolist(), bool(stepping.any())


def _level_by_walking(name: str, sensor: _Sensor) -> bool:
    """With no still moment: a foot by the ground that it stands on, any other by its mean while it swings."""
    track = sensor.track
    speed_dps = np.linalg.norm(track.gyr, axis=1)
    known = np.isfinite(track.quat[:, 0])
    if name.endswith("foot"):
        weight = 1.0 * (speed_dps[known] < _FOOT_FLAT_DPS)
    else:
        weight = speed_dps[known] * (speed_dps[known] > 6)
    if np.count_nonzero(weight) < SURE_STAND_FRAMES:
        return False
    up = normalise(weight @ up_in(track.quat[known]))
    sensor.credible &= bool(up @ sensor.axes[2] > _ASKEW)
    sensor.axes = zeroed(sensor.axes, up, name, STANDING)
    sensor.estimated = not name.endswith("foot")
    return True


def _judge_move(sensors: Mapping[str, _Sensor], move: slice, pose: int) -> None:
    level = {name: _turned(each.axes, np.pi / 2 * lies(name, pose), 6) for name, each in sensors.items()}
    parts = {name: rotated(part_of(each.track, move), level[name]) for name, each in sensors.items()}
    summed = move_sums(parts, _WINDOW_FRAMES).sum(axis=0).tolist()
    stepping = sums.is_stepping(summed, 0)
    for name, sensor in sensors.items():
        turn, sensor.verdict = verdicts.judge(summed, SEGMENTS.index(name), sensor.credible, pose, stepping)
        sensor.axes = _turned(_turned(level[name], turn), -np.pi / 2 * lies(name, pose), 6)
        if sensor.verdict == events.TOO_LITTLE_MOVEMENT and not parts[name].present.all():
            sensor.verdict = events.MISSED_MOVE


def _judge_steps(sensors: Mapping[str, _Sensor], pose: int) -> bool:
    """Let all the walking settle what the move left open, and sharpen every flexion axis. False if there is none."""
    summed, walked = _steps(sensors)
    for name, sensor in sensors.items():
        # A few seconds overruled the mounting, so all the walking has the last word on that too.
        if walked and sensor.verdict != verdicts.SHOWN:
            overruled = sensor.verdict == events.MOUNTING_OVERRULED
            turn, verdict = verdicts.judge(
                summed, SEGMENTS.index(name), sensor.credible or overruled, STANDING, True, late=True
            )
            # Steps that say nothing do not lift a doubt, and a leg that stayed out of them raises none.
            unmoved = sensor.verdict in (events.TOO_LITTLE_MOVEMENT, events.MISSED_MOVE)
            if verdict in (*_SETTLED, events.MOUNTED_WRONGLY) or (unmoved and verdict == verdicts.NOT_SHOWN):
                sensor.verdict = verdict
            if verdict == events.MOUNTING_OVERRULED or (verdict == verdicts.SHOWN and not overruled):
                sensor.axes = _turned(sensor.axes, turn)
        # Turning a segment that lay about its long axis would move its zero.
        if not lies(name, pose) and (sensor.verdict in _SETTLED or name.endswith(("pelvis", "foot"))):
            sensor.axes = refined(sensor.track, name, sensor.axes)
    for name, sensor in sensors.items():
        if sensor.estimated and name != "pelvis":
            index = SEGMENTS.index(name)
            twin = sensors.get(SEGMENTS[verdicts.twin_of(index)])
            sensor.axes = _turned(
                sensor.axes, verdicts.walking_dip(summed, index, bool(twin and not twin.estimated)), 6
            )
    return walked


def _first_guess(session: Session, name: str, gravity: Floats | None, pose: int) -> _Sensor:
    """The hub's axes if they agree with the stated ones. Otherwise the stated ones, to judge them afresh."""
    track = session.tracks[name]
    doubted = any(event.name in _DISAGREEMENTS and event.segment == name for event in session.events)
    hint = stated_axes(session, name) if doubted else session.alignment.get(name, stated_axes(session, name))
    if gravity is None:
        return _Sensor(track, np.asarray(hint, float), True)
    reclined = lies(name, pose)
    level, credible = axes.levelled(np.ravel(hint).tolist(), gravity.tolist(), reclined, SEGMENTS.index(name))
    return _Sensor(track, np.reshape(axes.reclined(level, reclined), (3, 3)), credible)


def _first_alignment(session: Session) -> dict[str, _Sensor]:
    pose = POSES.index(session.pose)
    stand = frames_of(session.phases.get("stand", (0, 0)))
    gravities = {name: gravity_in(track, stand) for name, track in session.tracks.items()}
    sensors = {name: _first_guess(session, name, each, pose) for name, each in gravities.items() if each is not None}
    stood = dict(sensors)
    from_walking = []
    for name in [name for name, gravity in gravities.items() if gravity is None]:
        late = _late_stand(session.tracks[name], stood, pose)
        gravity = gravity_in(session.tracks[name], late)
        sensor = _first_guess(session, name, gravity, pose)
        sensor.stood_later = late.start > stand.stop + _SAME_STAND_FRAMES and not name.endswith("foot")
        # A part of a long log has its zero and no stand.
        if gravity is not None or (name in session.alignment and "stand" not in session.phases):
            sensors[name] = sensor
        elif _level_by_walking(name, sensor):
            sensors[name] = sensor
            from_walking.append(name)

    move = frames_of(session.phases.get("move", (0, 0)))
    if judged := {name: sensor for name, sensor in sensors.items() if name not in from_walking}:
        _judge_move(judged, move, pose)
    walked = bool(sensors) and _judge_steps(sensors, pose)
    if any(sensor.verdict not in _SETTLED for name, sensor in judged.items() if name != "pelvis"):
        _judge_later_moves(judged, max(move.stop, stand.stop), pose)
    return {name: sensors[name] for name in session.tracks if name in sensors and (walked or name not in from_walking)}


def _judge_later_moves(sensors: Mapping[str, _Sensor], first: int, pose: int) -> None:
    """For the leg sensors that neither the move nor steps have settled: the first later movement that settles them."""
    level = {name: _turned(each.axes, np.pi / 2 * lies(name, pose), 6) for name, each in sensors.items()}
    parts = {name: rotated(part_of(each.track, slice(first, None)), level[name]) for name, each in sensors.items()}
    windows = move_sums(parts, 2 * _WINDOW_FRAMES).tolist()
    for name, sensor in sensors.items():
        index = SEGMENTS.index(name)
        # One that gravity or the stated mounting vouches for gives way only to a clear contradiction.
        accepted = (events.MOUNTING_OVERRULED,) if sensor.verdict == verdicts.NOT_SHOWN else _SETTLED
        for summed in windows if index and sensor.verdict not in _SETTLED else ():
            turn, verdict = verdicts.judge(summed, index, sensor.credible, pose, sums.is_stepping(summed, 0), late=True)
            if verdict in accepted and (pose or verdicts.mean(summed, index, sums.LEAN + 2) > sums.UPRIGHT):
                sensor.axes = _turned(_turned(level[name], turn), -np.pi / 2 * lies(name, pose), 6)
                sensor.verdict = verdict
                break


def _problems(session: Session, name: str, sensor: _Sensor) -> list[str]:
    found = ["missed_stand"] if sensor.estimated or sensor.stood_later else []
    if sensor.verdict not in (*_SETTLED, verdicts.NOT_SHOWN):
        return [*found, EVENT_NAMES[sensor.verdict]]
    agreement = np.sum(sensor.axes * stated_axes(session, name), axis=1)
    return [*found, "mounting_overruled"] if agreement[1:].min() < _ASKEW else found


def realigned(session: Session) -> Session:
    """The session with new axes, and the events that now hold of them. A sensor with no zero at all gets no axes.

    After each new zero, tracks are turned into the axes that their sensors had at first, so one alignment holds.
    """
    later = rezeros(session)
    ends = [*(stand.start for stand, _ in later), len(session.time_s)]
    first = {name: part_of(track, slice(ends[0])) for name, track in session.tracks.items()}
    sensors = _first_alignment(replace(session, tracks=first))
    alignment = {name: sensor.axes for name, sensor in sensors.items()}
    aligned_s = session.phases.get("move", session.phases.get("stand", (0.0, 0.0)))[1]
    found = [Event(aligned_s, problem, name) for name in sensors for problem in _problems(session, name, sensors[name])]

    tracks = dict(session.tracks)
    for (stand, pose), end in zip(later, ends[1:], strict=True):
        again = {}
        for name, track in tracks.items():
            if (gravity := gravity_in(track, stand)) is not None:
                guess = zeroed(alignment.get(name, stated_axes(session, name)), gravity, name, pose)
                again[name] = _Sensor(part_of(track, slice(stand.start, end)), guess, True, verdicts.NOT_SHOWN)
        if again:
            _judge_steps(again, pose)
        for name, sensor in again.items():
            tracks[name] = turned_from(
                tracks[name], stand.start, alignment.setdefault(name, sensor.axes).T @ sensor.axes
            )
    found += [Event(aligned_s, "missed_stand", name) for name in tracks if name not in alignment]
    kept = [event for event in session.events if event.name not in REDONE]
    return replace(session, tracks=tracks, alignment=alignment, events=[*kept, *found])
