import numpy as np
import pytest

from limbnet import quaternions
from limbnet.simulation import wearer


def largest_acceleration(motion):
    return max(np.linalg.norm(sensor.acc, axis=1).max() for sensor in motion.recording.sensors.values())


@pytest.mark.parametrize("start", ["standing", "sitting", "lying"])
def test_exercises_join_without_a_jolt_from_any_posture(start):
    exercises = [wearer.exercise(name, 1, "right", start=start) for name in ("prone_leg_raise", "lunge", "bridge")]
    motion = wearer.generate([wearer.still(1, start), wearer.alignment_move(start), *exercises], rate_hz=50)
    assert largest_acceleration(motion) < 20
    assert [angle[-1] for angle in motion.angles.values()] == pytest.approx(
        [angle[0] for angle in motion.angles.values()], abs=0.01
    )


def test_a_stiff_knee_bends_little_and_a_dropped_foot_lands_toes_first():
    stiff = wearer.Walk(8, stride_m=0.9, stride_s=1.4, stiff_knee="right").pose(np.arange(0, 8, 0.02)).angles()
    assert stiff["right_knee_flexion"].max() < 40 < 55 < stiff["left_knee_flexion"].max()

    walk = wearer.Walk(8, drop_foot="right")
    for stride in walk.strides():
        foot = walk.pose(np.array([stride.next_contact_s])).quats[f"{stride.side}_foot"]
        toes_up = quaternions.rotate(foot, [1, 0, 0])[0, 2] > 0
        assert toes_up == (stride.side == "left")


def test_an_unknown_exercise_is_refused():
    with pytest.raises(ValueError, match="heel_raise"):
        wearer.exercise("cartwheel")
