"""A generated wearer: what its sensors would read, with its true angles and strides."""

from limbnet.simulation.wearer._exercises import (
    Exercise,
    heel_slides,
    leg_swings,
    side_lying,
    sit_to_stands,
    squats,
    stand,
)
from limbnet.simulation.wearer._gait import Walk
from limbnet.simulation.wearer._motion import SENSOR_PLACES_M, Motion, askew, demo_motion, generate, virtual_imu
from limbnet.simulation.wearer._skeleton import Activity, TrueStride

__all__ = [
    "SENSOR_PLACES_M",
    "Activity",
    "Exercise",
    "Motion",
    "TrueStride",
    "Walk",
    "askew",
    "demo_motion",
    "generate",
    "heel_slides",
    "leg_swings",
    "side_lying",
    "sit_to_stands",
    "squats",
    "stand",
    "virtual_imu",
]
