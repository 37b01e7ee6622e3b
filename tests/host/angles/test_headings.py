import numpy as np
import pytest

from limbnet import quaternions
from limbnet.angles import _headings as headings
from limbnet.session import Track
from limbnet.simulation.wearer._skeleton import FORWARD, LEFT, UP, about, chain

TIME_S = np.arange(1000) / 100


def track(quat, gyr):
    never = np.zeros(len(quat), bool)
    return Track(quat, np.zeros((len(quat), 3)), gyr, never, never)


def swinging(heading_deg, mount=(1, 0, 0, 0), amplitude_deg=25):
    """A sensor on a pendulum that swings about the forward axis."""
    rate = np.outer(amplitude_deg * 3 * np.cos(3 * TIME_S), FORWARD)
    quat = chain(about(UP, heading_deg), about(FORWARD, amplitude_deg * np.sin(3 * TIME_S)), mount)
    return track(quat, quaternions.rotate(quaternions.conjugate(mount), rate))


@pytest.mark.parametrize(("upper_deg", "lower_deg", "expected_deg"), [(30, -47, 77), (-170, 20, 170), (0, 0, 0)])
def test_a_sideways_swing_gives_the_difference_of_the_headings_however_the_sensors_sit(
    upper_deg, lower_deg, expected_deg
):
    upper = swinging(upper_deg, quaternions.normalise([1, 2, -3, 1]))
    lower = swinging(lower_deg, quaternions.normalise([-2, 1, 0.5, 4]))
    assert np.degrees(headings.from_swing(upper, lower, slice(None))) == pytest.approx(expected_deg, abs=1e-6)


@pytest.mark.parametrize(("upper_deg", "lower_deg"), [(3, 25), (1, 1), (0, 0)])
def test_segments_that_did_not_swing_together_give_no_heading(upper_deg, lower_deg):
    upper, lower = swinging(0, amplitude_deg=upper_deg), swinging(0, amplitude_deg=lower_deg)
    assert np.isnan(headings.from_swing(upper, lower, slice(None)))


def test_the_heading_is_interpolated_between_swings():
    heading = headings.from_swings(swinging(175 + TIME_S), swinging(0), [slice(685, 895), slice(105, 315)])
    np.testing.assert_allclose(np.degrees(heading[300:700]), 175 + TIME_S[300:700], atol=0.05)


@pytest.mark.parametrize(("rate_dps", "lag_s"), [(100, 2), (0, 10.24)])
def test_two_hours_of_drift_leave_the_hub_a_constant_lag_and_the_smoother_none(rate_dps, lag_s):
    drift_deg = np.arange(720_000) / 100
    gyr = np.broadcast_to(rate_dps * LEFT, (len(drift_deg), 3))
    upper, lower = track(about(UP, drift_deg), gyr), track(about(UP, 0 * drift_deg), gyr)
    for estimate, lag_deg in ((headings.tracked, lag_s), (headings.smoothed, 0)):
        behind_deg = (drift_deg - np.degrees(estimate(upper, lower)) + 180) % 360 - 180
        assert abs(behind_deg[10_000:-10_000] - lag_deg).max() < 0.15
