"""Compute a session again from its sensor values, or make one from a recording without the simulator."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from limbfw import config
from limbfw.model import FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.angles import _headings as headings
from limbnet.angles._alignment import align_like_the_hub, frames_of
from limbnet.angles._evidence import Evidence
from limbnet.angles._joints import JOINTS, Heading, angles_between, heading_events
from limbnet.angles._realign import realigned
from limbnet.angles._stands import SURE_STAND_FRAMES, find_stand, unbiased
from limbnet.errors import LimbnetError
from limbnet.fusion import orient
from limbnet.recording import Recording, SensorData
from limbnet.session import Bools, Event, Floats, Session, Track

DEFAULT_FILTER = "vqf-offline"

_BRIDGED_FRAMES = 5  # a filter runs on across a gap this short
_SETTLING_FRAMES = 200
_REPLACED = ("gyro_biased", "heading_uncertain", "heading_certain")


def _runs(present: Bools) -> list[slice]:
    frames = np.flatnonzero(present)
    pieces = np.split(frames, np.flatnonzero(np.diff(frames) > _BRIDGED_FRAMES + 1) + 1)
    return [slice(piece[0], piece[-1] + 1) for piece in pieces if len(piece)]


def _turn_across_gap(track: Track, quat: Floats, before: int, after: int) -> float:
    """The turn about the vertical that continues `quat` as the node's own filter did; NaN if that restarted too."""
    if after - before > _SETTLING_FRAMES or track.settling[after]:
        return np.nan
    ends = [before, after]
    w, _, _, z = quaternions.multiply(quat[ends], quaternions.conjugate(track.quat[ends])).T
    return float(-2 * np.diff(np.arctan2(z, w))[0])


def _filtered(track: Track, filter: str) -> Track:
    """The track with new quaternions. The filter starts afresh after every gap that is too long to bridge."""
    quat = np.full((len(track.acc), 4), np.nan)
    settling = np.zeros(len(quat), bool)
    last_frame = 0
    for number, run in enumerate(_runs(track.present)):
        known = track.present[run]
        # After a gap the wearer may be moving, and so short a run cannot show where gravity is.
        if number and np.count_nonzero(known) < _SETTLING_FRAMES:
            continue
        time_s = np.arange(len(known)) / FRAME_RATE_HZ
        values = np.hstack([track.acc[run], track.gyr[run]]).astype(float)
        if not known.all():
            values = CubicSpline(time_s[known], values[known])(time_s)
        quat[run] = orient(SensorData(time_s, values[:, :3], values[:, 3:]), filter, delay_s=0)
        if number and filter != DEFAULT_FILTER:
            settling[run][:_SETTLING_FRAMES] = True
        elif number:
            # A filter that looks ahead is right at once; one settling frame still marks its heading as new.
            turn = _turn_across_gap(track, quat, last_frame, run.start)
            settling[run.start] = np.isnan(turn)
            quat[run] = quaternions.multiply(quaternions.from_rotation_vector([0, 0, np.nan_to_num(turn)]), quat[run])
        last_frame = run.stop - 1
    quat[~track.present] = np.nan
    return replace(track, quat=quat, settling=settling)


def _resampled(sensor: SensorData, time_s: Floats) -> Track:
    known = np.isfinite(sensor.acc + sensor.gyr).all(axis=1)
    sensor = SensorData(sensor.time_s[known], sensor.acc[known], sensor.gyr[known])
    # As in a log, a frame holds the mean over the period centred on it.
    total = CubicSpline(sensor.time_s, np.hstack([sensor.acc, sensor.gyr])).antiderivative()
    values = (total(time_s + 0.5 / FRAME_RATE_HZ) - total(time_s - 0.5 / FRAME_RATE_HZ)) * FRAME_RATE_HZ
    # A frame is known only between samples that are close together.
    after = np.searchsorted(sensor.time_s, time_s).clip(1, len(sensor.time_s) - 1)
    longest_s = max(_BRIDGED_FRAMES / FRAME_RATE_HZ, 3 * float(np.median(np.diff(sensor.time_s))))
    outside = (time_s < sensor.time_s[0] - 1e-6) | (time_s > sensor.time_s[-1] + 1e-6)
    values[outside | (sensor.time_s[after] - sensor.time_s[after - 1] > longest_s)] = np.nan
    never = np.zeros(len(time_s), bool)
    return Track(np.full((len(time_s), 4), np.nan), values[:, :3], values[:, 3:], never, never)


def session_from_recording(recording: Recording, filter: str = "vqf", name: str = "recording") -> Session:
    """The session that a hub would log with this filter, in floating point and without simulated hardware."""
    time_s = np.arange(int(recording.duration_s * FRAME_RATE_HZ + 1e-6) + 1) / FRAME_RATE_HZ
    stand = frames_of(recording.still_s) if recording.still_s else None
    tracks = {
        segment: _filtered(unbiased(_resampled(data, time_s), stand), filter)
        for segment, data in recording.sensors.items()
    }
    settings = config.complete({"role": "hub", "mounting": recording.mounting})
    session = align_like_the_hub(
        Session(name, time_s, tracks, {}, config=settings), recording.still_s, recording.functional_s
    )
    move = frames_of(session.phases.get("move", (session.duration_s, session.duration_s)))
    span = slice(frames_of(session.phases.get("stand", (session.duration_s,) * 2)).start, None)
    session.angles = angles_between(session, span, looks_ahead=filter == DEFAULT_FILTER)
    for angle in session.angles.values():
        angle[: move.stop] = np.nan
    session.events += heading_events(session, span, both_ways=False)
    return session


def _swing_heading(session: Session, swings_s: Sequence[tuple[float, float]], first_frame: int) -> Heading:
    tracks = session.tracks
    pairs = [(tracks[upper], tracks[lower]) for upper, lower, _ in JOINTS if upper in tracks and lower in tracks]
    swings = []
    for start, end in swings_s:
        swing = frames_of((start, end) if 0 <= start < end < np.inf else (0, 0))
        swings.append(slice(swing.start - first_frame, swing.stop - first_frame))
        found = [headings.from_swing(upper, lower, swing) for upper, lower in pairs]
        if swing.start < first_frame or not np.isfinite(found).any():
            raise LimbnetError(
                f"No two neighbouring segments swing together from {start:g} to {end:g} s. "
                "Give a span after the stand in which a straight leg swings sideways."
            )

    def heading(upper: Track, lower: Track, evidence: Evidence) -> Floats:
        measured = headings.from_swings(upper, lower, swings)
        return np.where(np.isnan(measured), headings.smoothed(upper, lower, evidence), measured)

    return heading


def reprocess(
    session: Session,
    filter: str = DEFAULT_FILTER,
    *,
    swings_s: Sequence[tuple[float, float]] = (),
    progress: Callable[[list[str]], Iterable[str]] = iter,
) -> Session:
    """The session with new quaternions, alignment and angles, from the stand onwards, using all of it at once.

    Where the hub found no stand, one is looked for, and failing that the zero is estimated from walking. The events
    about alignment and heading are replaced by those that hold of the new angles.

    `swings_s` are spans in which a straight leg swings sideways. The joints that swung take their heading from
    there, with no drift removal.
    """
    hub_stood = "stand" in session.phases
    session = session if hub_stood or session.alignment else _with_found_stand(session)
    stand = frames_of(session.phases["stand"]) if "stand" in session.phases else None
    names = progress(list(session.tracks))
    tracks = {name: _filtered(unbiased(session.tracks[name], stand), filter) for name in names}
    result = realigned(replace(session, tracks=tracks))
    if not result.alignment:
        raise LimbnetError(
            f"{session.name} has no stand and no walking, so no angle has a zero. Record it again, standing first."
        )
    # Before a stand that began a recording, straps may still have been moved.
    span = slice(stand.start if stand and hub_stood and "record" in session.phases else 0, None)
    heading = _swing_heading(result, swings_s, span.start) if swings_s else headings.smoothed
    result.angles = angles_between(result, span, heading, looks_ahead=filter == DEFAULT_FILTER)
    noted = [event for event in result.events if event.name not in _REPLACED]
    noted += _doubts_of_a_short_stand(result) if stand and not hub_stood else []
    result.events = sorted([*noted, *heading_events(result, span, both_ways=True)], key=lambda event: event.time_s)
    return result


def _with_found_stand(session: Session) -> Session:
    # The hub's complaint was that it found none.
    noted = [event for event in session.events if event.name != "moved_during_stand"]
    found = find_stand(session)
    if not found:
        return replace(session, events=noted)
    stand, pose = found
    stand_s = (stand.start / FRAME_RATE_HZ, stand.stop / FRAME_RATE_HZ)
    noted += [Event(stand_s[1], "record_began", value=pose)] if pose else []
    return replace(session, phases={"stand": stand_s, "record": (stand_s[1], session.duration_s)}, events=noted)


def _doubts_of_a_short_stand(session: Session) -> list[Event]:
    """A foot is flat in any pause, but a leg need not be straight."""
    stand = frames_of(session.phases["stand"])
    doubted = [name for name in session.alignment if not name.endswith("foot")]
    short = stand.stop - stand.start < SURE_STAND_FRAMES
    return [Event(session.phases["stand"][1], "missed_stand", name) for name in doubted if short]
