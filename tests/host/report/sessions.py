"""Generated sessions for the report's tests. Each call returns a copy that may be spoiled."""

import copy
from functools import cache

import numpy as np

from limbfw.model import SEGMENTS
from limbnet.angles._anatomy import angles_using
from limbnet.angles._reprocess import session_from_recording
from limbnet.simulation.wearer import Walk, generate, squats, stand

STRIDE_M, STRIDE_S, SQUATS = 1.3, 1.1, 3
KNEE = ("left_thigh", "left_shank")
FEET = ("left_foot", "right_foot")


@cache
def _session(segments, squat_deg):
    walk = Walk(20, stride_m=STRIDE_M, stride_s=STRIDE_S, turns=[(10, 180)])
    motion = generate([stand(3), walk, squats(SQUATS, knee_deg=squat_deg)], segments=segments, rate_hz=100)
    return session_from_recording(motion.recording)


def walk_and_squats(segments=SEGMENTS, squat_deg=100, **fields):
    session = copy.deepcopy(_session(segments, squat_deg))
    vars(session).update(fields)
    return session


def unplug(session, segment, start_s, end_s):
    frames = slice(round(100 * start_s), round(100 * end_s))
    track = session.tracks[segment]
    for values in (track.quat, track.acc, track.gyr, *(session.angles[name] for name in angles_using([segment]))):
        values[frames] = np.nan
    return session
