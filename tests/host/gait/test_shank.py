import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbnet.errors import LimbnetError
from limbnet.gait import _shank as shank
from limbnet.simulation import wearer
from limbnet.simulation.wearer._skeleton import SHANK_M
from tests.host.gait.sessions import matched, mean_error, record, wearing

TRUE_HEIGHT_M = SHANK_M + wearer.SENSOR_PLACES_M["left_shank"][2]


def jacobian(function):
    return np.column_stack([(function(nudge) - function(-nudge)) / 2e-6 for nudge in 1e-6 * np.eye(9)])


def test_the_filter_s_matrices_are_the_numerical_jacobians():
    axes, velocity, gain = Rotation.from_rotvec([0.3, -0.8, 0.5]), np.array([1.2, -0.4, 0.3]), np.array([0.2, 0.1, 0.4])

    def stepped(error):
        after = velocity + error[3:6] + Rotation.from_rotvec(error[:3]).apply(gain)
        return np.concatenate([error[:3], after, error[6:] + (velocity + error[3:6] + after) / 2 * shank.STEP_S])

    def seen(error):
        return (Rotation.from_rotvec(error[:3]) * axes).inv().apply(velocity + error[3:6])

    assert shank.transition(gain[None])[0] == pytest.approx(jacobian(stepped), abs=1e-7)
    assert shank.observation(axes.as_matrix()[None], velocity[None])[0] == pytest.approx(jacobian(seen), abs=1e-7)


def test_lengths_match_the_footprints_and_depend_on_the_lever_arm(walk):
    motion, session = walk
    right, wrong = (shank.track_shanks(session, arm_m).strides for arm_m in (TRUE_HEIGHT_M, 0.4))
    assert len(right) >= len(motion.strides) - 1
    assert mean_error(matched(motion.strides, right), "length_m") < 0.025
    assert mean_error(matched(motion.strides, wrong), "length_m") > 0.08


def test_the_fit_follows_the_sensor_up_the_shank(monkeypatch):
    monkeypatch.setitem(wearer.SENSOR_PLACES_M, "left_shank", (0.0, 0.05, 0.32 - SHANK_M))
    monkeypatch.setitem(wearer.SENSOR_PLACES_M, "right_shank", (0.0, -0.05, 0.08 - SHANK_M))
    motion, session = record(wearer.Walk(14), wearer.stand(1))
    tracking = shank.track_shanks(session)
    assert [arm[2] for arm in tracking.lever_arms_m.values()] == pytest.approx([0.32, 0.08], abs=0.06)
    assert mean_error(matched(motion.strides, tracking.strides), "length_m") < 0.05


def test_the_path_is_the_ankle_s():
    walk = wearer.Walk(14, turns=[(6, 90)])
    _, session = record(walk, wearer.stand(1))
    (path,) = shank.track_shanks(wearing(session, "left_shank"), TRUE_HEIGHT_M).paths
    true = walk.pose(np.clip(path.time_s - 3, 0, walk.duration_s)).origins()["left_foot"]
    true -= true[0]
    assert np.abs(true[-1, :2]).min() > 4
    assert path.position_m[:, :2] == pytest.approx(true[:, :2], abs=0.4)
    assert path.position_m[:, 2] == pytest.approx(true[:, 2], abs=0.12)


@pytest.mark.parametrize("arm_m", [25, 0, -0.2, float("nan")])
def test_a_lever_arm_that_fits_no_shank_is_refused(walk, arm_m):
    with pytest.raises(LimbnetError, match="in metres"):
        shank.track_shanks(walk[1], arm_m)


def test_feet_alone_are_refused(walk):
    with pytest.raises(LimbnetError, match="no shank sensor"):
        shank.track_shanks(wearing(walk[1], "foot"))
