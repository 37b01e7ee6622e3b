"""The stride table: what `limbnet strides` writes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from limbnet.gait._strapdown import frames
from limbnet.gait._strides import Stride
from limbnet.session import Floats

# Scripts read these by position too, so a new column goes last.
_ATTRIBUTES = (
    *("side", "contact_s", "toe_off_s", "next_contact_s", "length_m"),
    *("foot_flat_s", "heel_off_s", "speed_m_s", "rise_m", "turn_deg", "source", "steady"),
    *("turning", "starting", "stopping", "gap", "climbing", "running"),
    *("irregular", "clearance_m", "contact_angle_deg"),
)


def stride_columns(strides: Sequence[Stride], angles: Mapping[str, Floats]) -> dict[str, list[Any]]:
    """Each column's values, a row per stride. An unknown number is NaN."""
    columns = {name: [getattr(stride, name) for stride in strides] for name in _ATTRIBUTES}
    return columns | {"swing_knee_flexion_deg": [swing_knee_flexion_deg(stride, angles) for stride in strides]}


def swing_knee_flexion_deg(stride: Stride, angles: Mapping[str, Floats]) -> float:
    """The knee's peak between toe-off and the next contact; NaN unless it is known throughout."""
    knee = angles.get(f"{stride.side}_knee_flexion", np.empty(0))
    in_swing = knee[frames(stride.toe_off_s) : frames(stride.next_contact_s) + 1]
    return float(in_swing.max()) if len(in_swing) else np.nan
