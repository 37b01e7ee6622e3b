from array import array

import numpy as np
import pytest

from limbnet import quaternions
from limbnet.bench._trials import heading_error_deg, tilt_error_deg
from limbnet.fusion import firmware
from limbnet.fusion.grid import to_grid
from limbnet.simulation.wearer import Walk, generate, stand
from tests.firmware.fusion.driving import Motion, X, Y, Z, bias_dps, create, feed, run, still, tumbling, turned

BIAS_DPS = np.array([1.0, -1.0, 0.8])


def swaying(time_s):
    return quaternions.multiply(turned(Z, 0.3 * np.sin(2.9 * time_s)), turned(Y, 80 + 0.5 * np.sin(2 * time_s + 1)))


def stepping(time_s):
    return turned(Y, 25 * np.sin(6 * time_s))


def surging(time_s):
    return np.outer(8 * np.sin(6 * time_s + 1), X) + np.outer(4 * np.sin(12 * time_s), Z)


def test_bias_is_learned_from_three_seconds_of_swaying_stand():
    chosen = create()
    feed(chosen, Motion(swaying, 3, bias_dps=BIAS_DPS))
    assert bias_dps(chosen) == pytest.approx(BIAS_DPS, abs=0.15)


@pytest.mark.parametrize("bias", [(20, -20, 20), (1.1, -0.5, -3.3), (0, 8, 0), (-3, 2, 15)])
def test_an_uncalibrated_gyros_bias_is_learned_in_the_stand_too(bias):
    chosen = create()
    motion = Motion(swaying, 4, bias_dps=bias)
    quats = feed(chosen, motion)
    assert bias_dps(chosen) == pytest.approx(bias, abs=0.2)
    assert motion.tilt_error_deg(quats, from_s=2) < 1
    assert tilt_error_deg(firmware.run_reference(motion.grid, firmware.settings()), quats).max() < 0.1


@pytest.mark.parametrize(("axis", "rate_dps"), [(Z, 5), (Z, 18), (Y, 3.4), (X, 12)])
def test_a_steady_true_turn_is_not_taken_for_a_large_bias(axis, rate_dps):
    chosen = create()
    feed(chosen, Motion(lambda t: turned(axis, rate_dps * t), 5))
    assert np.abs(bias_dps(chosen)).max() < 0.1


def test_a_large_bias_is_restored_whole():
    chosen = create()
    chosen.restore_bias(array("h", (20 * 1024, -12 * 1024, 1024)))
    biased = feed(chosen, Motion(stepping, 3, bias_dps=(20, -12, 1)))
    assert tilt_error_deg(biased, feed(create(), Motion(stepping, 3))).max() < 0.1


@pytest.mark.parametrize("axis", [X, Y, Z], ids="xyz")
def test_a_tenth_of_a_degree_a_second_is_followed(axis):
    motion = Motion(lambda t: turned(axis, 0.1 * t), 100)
    quats = run(motion)
    assert motion.tilt_error_deg(quats) < 0.05
    assert motion.heading_error_deg(quats) < 0.05


def test_a_slow_turn_is_followed_once_a_rest_has_shown_the_bias():
    motion = Motion(lambda t: turned(Z, 0.1 * np.maximum(t - 6, 0)), 106, bias_dps=np.array([8, -8, 8]) / 16.4)
    drift = heading_error_deg(run(motion), motion.truth)[motion.time_s > 6]
    assert np.ptp(drift) < 0.1


def test_slow_tilting_is_not_taken_for_bias():
    chosen = create()
    motion = Motion(lambda t: turned(Y, 1.5 * t), 8)
    assert motion.tilt_error_deg(feed(chosen, motion)) < 0.05
    assert np.abs(bias_dps(chosen)).max() < 0.02


def test_a_slow_sweep_about_the_vertical_does_not_replace_a_known_bias():
    motion = Motion(lambda t: turned(Z, 2 * np.clip(t - 6, 0, 7) + 20 * np.clip(t - 5, 0, 1)), 14)
    assert motion.heading_error_deg(run(motion)) < 0.1


def test_a_long_rest_does_replace_a_wrong_bias():
    chosen = create()
    feed(chosen, Motion(lambda t: turned(Z, 2 * t), 4))
    assert bias_dps(chosen)[2] == pytest.approx(2, abs=0.05)
    chosen.restart()
    feed(chosen, Motion(still(), 9))
    assert bias_dps(chosen)[2] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("rate_rad_s", [1, 15])
def test_a_sine_stays_true_for_ten_minutes(rate_rad_s):
    motion = Motion(lambda t: turned(Y, 20 * np.sin(rate_rad_s * np.maximum(t - 3, 0))), 600, bias_dps=BIAS_DPS)
    assert motion.tilt_error_deg(run(motion), from_s=15) < 0.3


def test_bias_is_learned_while_walking_without_any_rest():
    motion = Motion(stepping, 120, bias_dps=BIAS_DPS * (1, 1, 0), shake=surging)
    error = tilt_error_deg(run(motion), motion.truth)
    assert error[motion.time_s < 15].max() > 2
    assert error[motion.time_s > 90].max() < 0.4


def test_walking_in_circles_teaches_no_false_bias():
    def circling(time_s):
        return turned(Z, 40 * time_s)

    chosen = create()
    feed(chosen, Motion(circling, 30, shake=lambda t: quaternions.rotate(circling(t), 0.8 * Y)))
    assert np.abs(bias_dps(chosen)).max() < 0.02


@pytest.mark.parametrize(("segment", "wait_s"), [("pelvis", 3), ("left_foot", 4.5)])
def test_a_restart_in_mid_walk_settles_in_seconds(segment, wait_s):
    grid = to_grid(generate([stand(3), Walk(30)], segments=[segment]).recording.sensors[segment])
    grid.gyr += BIAS_DPS
    undisturbed = firmware.run(grid, firmware.settings())
    for row in (3600, 3670, 3740):
        grid.stretches = (slice(0, row), slice(row, len(grid.time_s)))
        error = tilt_error_deg(firmware.run(grid, firmware.settings()), undisturbed)
        assert error[row : row + 100].max() > 1
        assert error[row + round(wait_s * 200) : row + 2000].max() < 0.5


def test_a_restored_bias_is_used_from_the_first_sample():
    chosen = create()
    chosen.restore_bias(array("h", (BIAS_DPS * 1024).astype(int).tolist()))
    motion = Motion(lambda t: turned(Z, 30 * t), 1, bias_dps=BIAS_DPS)
    quats = feed(chosen, motion)
    assert motion.tilt_error_deg(quats) < 0.02
    assert np.ptp(heading_error_deg(quats, motion.truth)) < 0.02


def test_restoring_a_bias_that_was_never_learned_changes_nothing():
    fresh, restored = create(), create()
    restored.restore_bias(array("h", [0, 0, 0]))
    assert restored.state == fresh.state


def test_it_rights_itself_when_turned_exactly_over_unseen():
    chosen = create()
    feed(chosen, [(0, 0, 2048, 0, 0, 0)] * 1000)
    quats = feed(chosen, [(0, 0, -2048, 0, 0, 0)] * 2000)
    assert tilt_error_deg(quats[-1], turned(X, 180)) < 0.5


def test_free_fall_leaves_the_attitude_to_the_gyro():
    motion = Motion(tumbling, 8, shake=lambda t: np.outer(t > 5, -9.80665 * Z))
    assert motion.tilt_error_deg(run(motion), from_s=1) < 0.2


@pytest.mark.parametrize("rate_dps", [1990, -700])
def test_fast_spin_loses_no_angle(rate_dps):
    motion = Motion(lambda t: turned(Z, round(rate_dps * 16.4) / 16.4 * np.maximum(t - 0.0025, 0)), 1)
    assert motion.heading_error_deg(run(motion)) < 0.1
