"""Which of a joint's angles rest on its heading: those whose axis is near the vertical."""

import numpy as np

from limbfw.model import ANGLES, FRAME_RATE_HZ
from limbnet.angles._anatomy import segments_of
from limbnet.session import Session

# The lower segment's axis about which each angle mainly turns: forward, left or up.
_AXES = {"adduction": 0, "flexion": 1, "dorsiflexion": 1, "rotation": 2}
_STEEP = 0.5  # half of a heading's error then goes into the angle
_MOST_SECONDS = 600


def angles_about_the_vertical(session: Session, lower_segment: str, span_s: tuple[float, float]) -> frozenset[str]:
    """Standing, that is hip rotation; sitting or supine, hip adduction; lying on the side, flexion."""
    angles = [angle for angle in ANGLES if segments_of(angle)[1] == lower_segment]
    if lower_segment not in session.alignment or lower_segment not in session.tracks:
        return frozenset(angles)
    start, stop = (round(time_s * FRAME_RATE_HZ) for time_s in span_s)
    steep = np.zeros(3, int)
    for first in range(start, stop, _MOST_SECONDS * FRAME_RATE_HZ):
        acc = session.tracks[lower_segment].acc[first : min(first + _MOST_SECONDS * FRAME_RATE_HZ, stop)]
        seconds = acc[: len(acc) // FRAME_RATE_HZ * FRAME_RATE_HZ].reshape(-1, FRAME_RATE_HZ, 3).mean(axis=1)
        up = seconds @ session.alignment[lower_segment].T
        steep += (np.abs(up) > _STEEP * np.linalg.norm(up, axis=1, keepdims=True)).sum(axis=0)
    return frozenset(angle for angle in angles if steep[_AXES[angle.rsplit("_", 1)[1]]])
