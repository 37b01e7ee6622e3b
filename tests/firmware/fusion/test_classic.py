import numpy as np
import pytest

from limbnet import quaternions
from limbnet.bench._trials import tilt_error_deg
from limbnet.fusion.mpy.float_filters.classic import gradient, predict
from tests.firmware.fusion.driving import Motion, Z, bias_dps, create, feed, run, still, tumbling, turned


@pytest.mark.parametrize(("north", "up"), [(0, 1), (0.6, -0.8)])
def test_the_references_gradient_is_that_of_its_error(north, up):
    quat, measured = quaternions.normalise([0.3, -0.5, 0.7, 0.2]), quaternions.normalise([0.2, 0.9, -0.1])
    assert predict(quat, north, up) == pytest.approx(quaternions.rotate(quaternions.conjugate(quat), [0, north, up]))

    def cost(at):
        return np.sum((predict(at, north, up) - measured) ** 2) / 2

    numerical = [(cost(quat + nudge) - cost(quat - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(4)]
    assert gradient(quat, north, up, measured) == pytest.approx(numerical, abs=1e-6)


def test_an_error_shrinks_by_two_beta_radians_a_second():
    chosen = create("classic", beta=0.05)
    feed(chosen, [(0, 0, 2048, 0, 0, 0)])
    quats = feed(chosen, [(0, 400, 2000, 0, 0, 0)] * 200)
    assert tilt_error_deg(quats[-1], [1, 0, 0, 0]) == pytest.approx(np.degrees(0.1), rel=0.01)


@pytest.mark.parametrize(("zeta", "learned"), [(0, (0, 0)), (0.01, (1, -0.5))])
def test_zeta_learns_the_bias_that_gravity_shows(zeta, learned):
    chosen = create("classic", beta=0.05, zeta=zeta)
    feed(chosen, Motion(still(), 20, bias_dps=(1, -0.5, 0)))
    assert bias_dps(chosen)[:2] == pytest.approx(learned, abs=0.05)


def test_nine_axes_start_facing_north_and_hold_it_against_bias():
    motion = Motion(lambda t: quaternions.multiply(turned(Z, 140), tumbling(t / 4)), 30, bias_dps=(0, 0, 0.5))
    quats = run(motion, "classic", motion.field_ut())
    assert motion.heading_error_deg(quats) < 1.5
    assert motion.tilt_error_deg(quats) < 1


def test_a_magnetometer_that_falls_silent_is_forgotten():
    chosen = create("classic", mag=True, beta=0.5)
    feed(chosen, [(0, 0, 2048, 0, 0, 0)] * 2, np.tile([0, 20, -42], (2, 1)))
    quats = feed(chosen, [(0, 0, 2048, 0, 0, 328)] * 200)
    assert np.degrees(2 * np.arcsin(quats[-1, 3])) == pytest.approx(20, abs=1)
