import numpy as np
import pytest

from limbnet import quaternions
from limbnet.bench._trials import heading_error_deg, tilt_error_deg
from tests.firmware.fusion.driving import EARTH_FIELD_UT, Motion, Z, create, feed, run, still, tumbling, turned

MAGNET_UT = np.array([18.0, 5.0, 10.0])


def wandering(time_s):
    return quaternions.multiply(turned(Z, 100), tumbling(time_s / 3))


@pytest.mark.parametrize("heading_deg", [0, 35, -100, 179.9, -179.9])
def test_the_first_reading_finds_north(heading_deg):
    motion = Motion(still(quaternions.multiply(turned(Z, heading_deg), turned((0.6, 0.8, 0), 120))), 0.02)
    quats = feed(create(mag=True), motion, motion.field_ut())
    assert motion.heading_error_deg(quats) < 0.3
    assert motion.tilt_error_deg(quats) < 0.04


def test_hard_and_soft_iron_are_undone():
    matrix, offset_ut = np.array([[1.2, 0.1, -0.05], [0.02, 0.85, 0.15], [-0.1, 0.0, 1.05]]), np.array([90, -250, 40])
    motion = Motion(wandering, 3)
    read_ut = motion.field_ut() @ np.linalg.inv(matrix).T + offset_ut
    chosen = create(mag=True, calibration={"mag_matrix": matrix.ravel().tolist(), "mag_offset_ut": offset_ut.tolist()})
    assert motion.heading_error_deg(feed(chosen, motion, read_ut), from_s=1) < 0.5


def test_heading_drift_is_held():
    motion = Motion(lambda t: turned(Z, 30 * np.sin(t)), 120, bias_dps=(0, 0, 0.1))
    assert motion.heading_error_deg(run(motion)) > 10
    assert motion.heading_error_deg(run(motion, field_ut=motion.field_ut())) < 1.2


def test_no_field_however_wrong_tilts_the_estimate():
    motion = Motion(wandering, 30, shake=lambda t: 3 * np.sin(np.outer(t, (7, 4, 11))))
    spinning_ut = quaternions.rotate(turned(Z, 50 * motion.time_s), EARTH_FIELD_UT)
    without, with_field = run(motion), run(motion, field_ut=motion.field_ut(spinning_ut))
    assert heading_error_deg(with_field, without).max() > 90
    assert tilt_error_deg(with_field, without).max() < 0.1


def test_a_passing_magnet_is_ignored():
    motion = Motion(wandering, 30)
    near = (motion.time_s > 8) & (motion.time_s < 22)
    field_ut = motion.field_ut(EARTH_FIELD_UT + np.outer(near, MAGNET_UT))
    assert motion.heading_error_deg(run(motion, field_ut=field_ut), from_s=2) < 0.5


@pytest.mark.parametrize(("attitude", "followed"), [(wandering, True), (still(), False)], ids=["moving", "resting"])
def test_a_lasting_change_is_accepted_only_in_motion(attitude, followed):
    motion = Motion(attitude, 90)
    east, north, _ = EARTH_FIELD_UT + MAGNET_UT
    quats = run(motion, field_ut=motion.field_ut(EARTH_FIELD_UT + np.outer(motion.time_s > 10, MAGNET_UT)))
    expected_deg = np.degrees(np.arctan2(east, north)) if followed else 0
    assert heading_error_deg(quats, motion.truth)[-1] == pytest.approx(expected_deg, abs=1)


@pytest.mark.parametrize("field_ut", [(0, 0, 0), (0.5, 0, -45), (400, 0, 0)], ids=["none", "vertical", "too strong"])
def test_a_field_that_cannot_point_north_is_not_used(field_ut):
    motion = Motion(still(), 0.2)
    assert motion.heading_error_deg(feed(create(mag=True), motion, motion.field_ut(field_ut))) < 0.01
