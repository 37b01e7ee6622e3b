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
from limbnet.simulation.wearer._footwork import wide_squats
from limbnet.simulation.wearer._gait import Walk
from limbnet.simulation.wearer._motion import SENSOR_PLACES_M, Motion, askew, demo_motion, generate, virtual_imu
from limbnet.simulation.wearer._postures import alignment_move, change_posture, held, still
from limbnet.simulation.wearer._repertoire import EXERCISES, TESTS, USUAL_SIZES_DEG, clinical_test, exercise
from limbnet.simulation.wearer._routine import Routine
from limbnet.simulation.wearer._skeleton import Activity, TrueStride

__all__ = [
    "EXERCISES",
    "SENSOR_PLACES_M",
    "TESTS",
    "USUAL_SIZES_DEG",
    "Activity",
    "Exercise",
    "Motion",
    "Routine",
    "TrueStride",
    "Walk",
    "alignment_move",
    "askew",
    "change_posture",
    "clinical_test",
    "demo_motion",
    "exercise",
    "generate",
    "heel_slides",
    "held",
    "leg_swings",
    "side_lying",
    "sit_to_stands",
    "squats",
    "stand",
    "still",
    "virtual_imu",
    "wide_squats",
]
