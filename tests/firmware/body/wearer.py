"""Sessions of the generated wearer, and a hub's Body run over them."""

import functools
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from limbfw.body import Body
from limbfw.model import ANGLE_MISSING, ANGLE_PER_DEG, ANGLES, SEGMENTS
from limbnet import quaternions
from limbnet.angles._alignment import as_records, frames_of, rotated
from limbnet.angles._reprocess import session_from_recording
from limbnet.logs.reader import EVENT_NAMES
from limbnet.session import POSES, Event
from limbnet.simulation.wearer import Walk, askew, generate, stand


def worn(*activities, **options):
    """The truth and the session of a wearer who stands for 3 s and then does these activities."""
    motion = generate([stand(3), *activities], rate_hz=100, **options)
    return motion, session_from_recording(motion.recording)


@functools.cache
def walking():
    return worn(Walk(24), heading_deg=70, mounting_errors_deg=askew())


def turned(track, heading_deg):
    """The track as a filter with another heading, or a drifting one, would give it."""
    turn = quaternions.from_rotation_vector(np.multiply.outer(np.radians(heading_deg), [0, 0, 1]))
    return replace(track, quat=quaternions.multiply(turn, track.quat))


def interrupted(session, segment, start, stop, heading_deg=0, settling=0):
    """The session with a segment absent from frame `start` to `stop`, and back with this heading."""
    frames = np.arange(len(session.time_s))
    track = turned(session.tracks[segment], heading_deg * (frames >= stop))
    lost = np.where((frames >= start) & (frames < stop), np.nan, 0)[:, None]
    track = replace(
        track,
        quat=track.quat + lost,
        acc=track.acc + lost,
        gyr=track.gyr + lost,
        settling=track.settling | (frames >= stop) & (frames < stop + settling),
    )
    return replace(session, tracks=session.tracks | {segment: track})


def any_way_round(session, seed):
    """The session before any alignment, with each leg sensor in a random orientation; and those turns."""
    turns = dict(zip(SEGMENTS, [np.eye(3), *Rotation.random(6, random_state=seed).as_matrix()], strict=True))
    tracks = {name: rotated(track, turns[name]) for name, track in session.tracks.items()}
    return replace(session, tracks=tracks, alignment={}, events=[]), turns


class Hub:
    """A Body that has been through a session's stand and move, with the events that it noted."""

    def __init__(self, session, pose=None, **settings):
        self.session, self.events, self.frame = session, [], 0
        self.body = Body(session.config | {"stand": "button"} | settings, self._note)
        if pose:
            self.body.pose = POSES.index(pose)
        self.records, self.present, self.settling = as_records(session.tracks)
        for frame in self._frames("stand"):
            self.body.add_stand(self.records[frame].data, self.present[frame])
        self.body.end_stand(sum(1 << SEGMENTS.index(name) for name in session.tracks))
        for frame in self._frames("move"):
            self.body.add_move(self.records[frame].data, self.present[frame], self.settling[frame])
        self.body.end_move()

    def _frames(self, phase):
        for frame in range(len(self.records))[frames_of(self.session.phases[phase])]:
            self.frame = frame
            yield frame

    def _note(self, code, segment, value=0):
        name = SEGMENTS[segment] if segment < len(SEGMENTS) else None
        self.events.append(Event((self.frame + 1) / 100, EVENT_NAMES[code], name, value))

    def record(self, rezero_at=None):
        """The kernel's angles over the record phase, in degrees, and NaN elsewhere."""
        counts = np.full((len(self.records), len(ANGLES)), ANGLE_MISSING)
        for frame in self._frames("record"):
            if frame == rezero_at:
                self.body.rezero()
            self.body.update(self.records[frame].data, self.present[frame], self.settling[frame])
            counts[frame] = self.body.angles
        return dict(zip(ANGLES, np.where(counts == ANGLE_MISSING, np.nan, counts / ANGLE_PER_DEG).T, strict=True))

    def named(self):
        return {(event.name, event.segment) for event in self.events}


def hub_angles(session, **settings):
    return Hub(session, **settings).record()
