import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from limbnet import quaternions
from limbnet.session import GRAVITY
from limbnet.simulation import wearer
from limbnet.simulation.wearer import Exercise, Walk, generate, heel_slides, side_lying, sit_to_stands, squats, stand
from limbnet.simulation.wearer._skeleton import UP, about


def test_a_virtual_imu_on_a_turntable_reads_the_closed_form():
    turned_deg = 300 * np.arange(50) / 200
    quat = about(UP, turned_deg)
    acc, gyr = wearer.virtual_imu(quaternions.rotate(quat, [0.4, 0, 0]), quat, 200)
    np.testing.assert_allclose(gyr, [[0, 0, 300]] * 46, atol=1e-6)
    np.testing.assert_allclose(acc, [[-0.4 * np.radians(300) ** 2, 0, GRAVITY]] * 46, atol=1e-3)


def test_a_standing_wearer_has_gravity_on_each_stated_up_axis():
    motion = generate([stand(1)], heading_deg=40)
    for segment, sensor in motion.recording.sensors.items():
        axis = "xyz".index(motion.recording.mounting[segment]["up"][1])
        np.testing.assert_allclose(sensor.acc[100], GRAVITY * np.eye(3)[axis], atol=1e-6)
    np.testing.assert_allclose(list(motion.angles.values()), 0, atol=1e-9)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize(
    ("angle", "moves", "towards"),
    [
        ("hip_flexion", "ankle", "forward"),
        ("hip_adduction", "ankle", "midline"),
        ("hip_rotation", "toes", "midline"),
        ("knee_flexion", "ankle", "back"),
        ("ankle_dorsiflexion", "toes", "up"),
    ],
)
def test_true_angles_have_their_clinical_meaning(side, angle, moves, towards):
    other = "right" if side == "left" else "left"
    pose = Exercise(support=other).change(1, {f"{side}_{angle}": 20}).pose(np.array([0.0, 1.0]))
    point = pose.origins()[f"{side}_foot"]
    if moves == "toes":
        point = point + quaternions.rotate(pose.quats[f"{side}_foot"], [0.2, 0, 0])
    directions = {"forward": (1, 0, 0), "back": (-1, 0, 0), "up": UP, "midline": (0, -1 if side == "left" else 1, 0)}
    assert (point[1] - point[0]) @ directions[towards] > 0.05
    assert pose.angles()[f"{side}_{angle}"][1] == pytest.approx(20)


def test_integrating_a_foot_sensor_gives_the_true_stride_lengths():
    motion = generate([stand(1), Walk(8, limp=0.1)], segments=["right_foot"])
    foot = motion.recording.sensors["right_foot"]
    strides = [stride for stride in motion.strides if stride.side == "right"]
    assert len(strides) >= 4
    for stride in strides:
        flat = (foot.time_s > stride.foot_flat_s + 0.02) & (foot.time_s < stride.heel_off_s - 0.02)
        assert abs(foot.gyr[flat]).max() < 1e-6
        np.testing.assert_allclose(np.linalg.norm(foot.acc[flat], axis=1), GRAVITY, atol=1e-4)

        span = (foot.time_s > stride.heel_off_s - 0.05) & (foot.time_s < stride.next_contact_s + 0.2)
        attitudes = [Rotation.identity()]
        for turn in Rotation.from_rotvec((foot.gyr[span][1:] + foot.gyr[span][:-1]) / 400, degrees=True):
            attitudes.append(attitudes[-1] * turn)
        acceleration = Rotation.concatenate(attitudes).apply(foot.acc[span]) - GRAVITY * UP
        velocity = cumulative_trapezoid(acceleration, dx=1 / 200, axis=0)
        assert np.linalg.norm(velocity.sum(axis=0) / 200) == pytest.approx(stride.length_m, abs=0.005)


def test_walking_has_the_ranges_of_a_real_gait():
    motion = generate([stand(1), Walk(12)])
    steady = (motion.time_s > 4) & (motion.time_s < 10)
    usual = {"hip_flexion": (-15, 28), "knee_flexion": (3, 60), "ankle_dorsiflexion": (-12, 14)}
    for name, extremes in usual.items():
        angle = motion.angles[f"left_{name}"][steady]
        assert (angle.min(), angle.max()) == pytest.approx(extremes, abs=6)


def test_a_limp_shortens_the_right_stance():
    strides = Walk(20, limp=0.1).strides()
    left, right = ([s.toe_off_s - s.contact_s for s in strides if s.side == side] for side in ("left", "right"))
    assert np.mean(left) - np.mean(right) == pytest.approx(0.1 * 0.39 * 1.1, abs=0.005)


def test_activities_and_chunks_join_without_a_jolt():
    walks = [
        Walk(14, turns=[(2, 360)]),
        Walk(6, stride_m=0.4, stride_s=2),
        Walk(10, stride_m=1.45, stride_s=1, limp=0.1),
    ]
    motion = generate([stand(1), *walks, squats(1, 140), sit_to_stands(1), heel_slides(4), side_lying(4, "right")])
    assert len(motion.time_s) > wearer._motion._CHUNK_SAMPLES
    for sensor in motion.recording.sensors.values():
        assert abs(sensor.acc).max() < 10 * GRAVITY
        assert abs(np.diff(sensor.gyr, axis=0)).max() < 150
    assert sum(stride.turn_deg for stride in motion.strides if stride.side == "left") == pytest.approx(360, abs=5)


def test_an_impossible_walk_is_refused():
    with pytest.raises(ValueError, match="stride_m"):
        Walk(10, stride_m=2.5)
