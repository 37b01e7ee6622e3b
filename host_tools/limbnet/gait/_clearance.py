"""How high the toes pass over the ground."""

import numpy as np

from limbnet.gait._moves import SHORTEST_STEP_M
from limbnet.gait._strapdown import UP
from limbnet.session import Floats

# Where the toes are, seen from the sensor. The distance ahead is measured at each push-off that is steep enough.
_TOES_BELOW_M = 0.05
_TOES_AHEAD_M = (0.03, 0.12, 0.25)  # least, usual, most
_STEEP_PUSH_OFF_DEG = 15.0


def clearance_m(path: Floats, velocity: Floats, pitch: Floats, toe_off: int) -> float:
    """The toes' height at the foot's top speed, which is about when they pass closest to the ground.

    `path` and `velocity` are the sensor's, and `pitch` is in radians from the rest before, toes down positive.
    """
    fastest = int(np.hypot(velocity[:, 0], velocity[:, 1]).argmax())
    at = [toe_off, fastest]
    # Measuring from the line between both footprints takes out most of the height's drift.
    done = np.minimum(np.hypot(*path[at, :UP].T) / max(np.hypot(*path[-1, :UP]), SHORTEST_STEP_M), 1)
    height_m = path[at, UP] - done * path[-1, UP] + _TOES_BELOW_M * (1 - np.cos(pitch[at]))
    least_m, ahead_m, most_m = _TOES_AHEAD_M
    if np.degrees(pitch[toe_off]) > _STEEP_PUSH_OFF_DEG:
        ahead_m = min(max(height_m[0] / np.sin(pitch[toe_off]), least_m), most_m)
    return max(float(height_m[1] - ahead_m * np.sin(pitch[fastest])), 0.0)
