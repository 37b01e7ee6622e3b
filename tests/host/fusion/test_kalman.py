import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbnet import quaternions
from limbnet.errors import LimbnetError
from limbnet.fusion import ekf, kalman, ukf
from limbnet.recording import SensorData
from limbnet.session import GRAVITY

both = pytest.mark.parametrize("estimate", [ekf.estimate, ukf.estimate], ids=["ekf", "ukf"])
PERIOD_S = 0.01
FIELD = np.array([0.0, 20.0, -40.0])


def tumble(time_s):
    return Rotation.from_euler("ZYX", np.column_stack([0.9 * time_s + 1, np.sin(1.3 * time_s), 2 * np.sin(time_s / 2)]))


def upside_down(time_s):
    return Rotation.from_rotvec(np.tile([np.pi, 0, 0], (len(time_s), 1)))


def sense(attitude, duration_s, bias_dps=(0, 0, 0), sway=0.0):
    """Exact sensor values of a motion, and its attitude at the end of each sample's period."""
    time_s = np.arange(0, duration_s, PERIOD_S)
    before, now, after = (attitude(time_s + shift * PERIOD_S) for shift in (-0.5, 0, 0.5))
    force = np.outer(sway * np.sin(6 * time_s), [1, 0.5, 0.3]) + np.array([0, 0, GRAVITY])
    gyr = (before.inv() * after).as_rotvec(degrees=True) / PERIOD_S + bias_dps
    return SensorData(time_s, now.inv().apply(force), gyr, now.inv().apply(FIELD)), after


def tilt_deg(quats, truth):
    cosine = np.sum(quaternions.to_matrix(quats)[:, 2] * truth.as_matrix()[:, 2], axis=1)
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def whole_error_deg(quats, truth):
    return np.degrees((Rotation.from_quat(np.roll(quats, -1, axis=1)) * truth.inv()).magnitude())


@pytest.fixture
def step():
    rng = np.random.default_rng(1)
    turned = Rotation.random(2, rng).as_matrix()
    measured = np.array([0.002, -0.001, 1.0, 0.001, 0.0, -0.002])
    return kalman.Step(0.2 * turned[0], 2.0 * turned[1], np.full(5, 1e-3), measured, np.full(6, 5e-3))


def numerical_jacobian(function):
    return np.column_stack([(function(1e-6 * axis) - function(-1e-6 * axis)) / 2e-6 for axis in np.eye(5)])


def test_jacobians_match_numerical_ones(step):
    quat, bias = quaternions.normalise([0.3, -0.5, 0.7, 0.2]), np.zeros(3)

    def error_after(error):
        moved, moved_bias = kalman.displace(quat, bias, error)
        apart = quaternions.multiply(kalman.propagate(moved, moved_bias, step), quaternions.conjugate(quat))
        return np.concatenate([2 * apart[1:3], moved_bias])

    def expected(error):
        return kalman.expect(*kalman.displace(quat, bias, error), step)

    np.testing.assert_allclose(ekf.process_jacobian(quat, step), numerical_jacobian(error_after), atol=1e-7)
    np.testing.assert_allclose(ekf.measurement_jacobian(quat, step), numerical_jacobian(expected), atol=1e-7)


def test_square_root_steps_match_the_information_form_where_the_model_is_linear(step):
    level = np.array([1.0, 0, 0, 0])
    unscented = ukf.Ukf(level)
    unscented.root = 1e-3 * np.triu(np.random.default_rng(2).normal(size=(5, 5)))
    transition, sensitivity = ekf.process_jacobian(level, step), ekf.measurement_jacobian(level, step)
    prior = transition @ unscented.root.T @ unscented.root @ transition.T + np.diag(step.process_sd**2)
    weighted = sensitivity.T / step.measured_sd**2
    posterior = np.linalg.inv(np.linalg.inv(prior) + weighted @ sensitivity)
    correction = posterior @ weighted @ (step.measured - [0, 0, 1, 0, 0, 0])

    unscented.predict(step)
    unscented.correct(step)

    np.testing.assert_allclose(unscented.root.T @ unscented.root, posterior, atol=1e-9)
    np.testing.assert_allclose([*2 * unscented.quat[1:3], *unscented.bias], correction, atol=1e-6)
    assert np.all(np.tril(unscented.root, -1) == 0)


@pytest.mark.parametrize("kind", [ekf.Ekf, ukf.Ukf])
def test_bias_is_found_without_any_rest(kind):
    made = []
    data, truth = sense(tumble, 60, bias_dps=(1.0, -0.7, 0.5), sway=3.0)
    quats = kalman.run(lambda quat: made.append(kind(quat)) or made[0], data, mag=False)
    np.testing.assert_allclose(np.degrees(made[0].bias), [1.0, -0.7, 0.5], atol=0.1)
    assert tilt_deg(quats, truth)[3000:].max() < 0.6


@both
def test_a_start_in_hard_motion_settles_in_seconds(estimate):
    data, truth = sense(tumble, 15, sway=8.0)
    assert tilt_deg(estimate(data), truth)[600:].max() < 2.5


@both
def test_an_uncalibrated_sensor_resting_upside_down_stops_drifting(estimate):
    data, truth = sense(upside_down, 30, bias_dps=(-3.3, 1.1, 2.0))
    quats = estimate(data)
    assert tilt_deg(quats, truth)[1000:].max() < 0.3
    assert np.ptp(whole_error_deg(quats, truth)[1500:]) < 0.3


@both
def test_a_slow_steady_tilt_is_not_taken_for_bias(estimate):
    data, truth = sense(lambda time_s: Rotation.from_rotvec(np.outer(time_s, [2, 0, 0]), degrees=True), 30)
    assert tilt_deg(estimate(data), truth).max() < 0.1


@both
def test_the_field_gives_heading_ignores_a_passing_magnet_and_leaves_tilt_alone(estimate):
    data, truth = sense(tumble, 30)
    data.mag[1500:2000] += truth[1500:2000].inv().apply([60, 0, 0])
    data.mag[100:150] = np.nan
    with_field = estimate(data, mag=True)
    assert whole_error_deg(with_field, truth)[200:].max() < 1.0
    np.testing.assert_allclose(tilt_deg(with_field, truth), tilt_deg(estimate(data), truth), atol=1e-4)


@both
def test_later_samples_do_not_change_earlier_results(estimate):
    data, _ = sense(tumble, 10, sway=3.0)
    first_half = SensorData(data.time_s[:500], data.acc[:500], data.gyr[:500])
    np.testing.assert_allclose(estimate(first_half), estimate(data)[:500], atol=1e-12)


@both
def test_dropped_samples_and_a_long_gap(estimate):
    data, truth = sense(tumble, 12)
    kept = np.delete(np.arange(1200), np.r_[100:110:2, 400:700, 701:750])
    assert tilt_deg(estimate(SensorData(data.time_s[kept], data.acc[kept], data.gyr[kept])), truth[kept]).max() < 1.0


@both
def test_free_fall_stays_finite(estimate):
    quats = estimate(SensorData(np.arange(300) / 100, np.zeros((300, 3)), np.full((300, 3), 2000.0)))
    np.testing.assert_allclose(np.linalg.norm(quats, axis=1), 1)


@both
def test_a_missing_magnetometer_is_named(estimate):
    with pytest.raises(LimbnetError, match="mag_x"):
        estimate(SensorData(np.arange(2.0), np.ones((2, 3)), np.ones((2, 3))), mag=True)
