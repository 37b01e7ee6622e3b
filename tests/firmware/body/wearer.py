"""Sessions of the generated wearer, and a hub's Body run over them."""

import functools
from dataclasses import replace

import numpy as np

from limbfw.body import Body
from limbfw.model import ANGLE_MISSING, ANGLE_PER_DEG, ANGLES
from limbnet import quaternions
from limbnet.angles._alignment import as_records, frames_of
from limbnet.angles._reprocess import session_from_recording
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


def aligned_body(session, **settings):
    body = Body(session.config | {"stand": "button"} | settings)
    records, present, _ = as_records(session.tracks)
    for phase, add, end in (("stand", body.add_stand, body.end_stand), ("move", body.add_move, body.end_move)):
        span = frames_of(session.phases[phase])
        for row, mask in zip(records[span], present[span], strict=True):
            add(row.data, mask)
        end()
    return body


def hub_angles(session, body=None):
    """The kernel's angles over the record phase, in degrees, and NaN elsewhere."""
    body = body or aligned_body(session)
    records, present, settling = as_records(session.tracks)
    counts = np.full((len(records), len(ANGLES)), ANGLE_MISSING)
    for frame in range(len(records))[frames_of(session.phases["record"])]:
        body.update(records[frame].data, present[frame], settling[frame])
        counts[frame] = body.angles
    return dict(zip(ANGLES, np.where(counts == ANGLE_MISSING, np.nan, counts / ANGLE_PER_DEG).T, strict=True))
