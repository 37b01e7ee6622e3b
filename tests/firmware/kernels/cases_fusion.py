"""The orientation filters, in ordinary use and at their limits."""

import itertools
from array import array

import numpy as np

from limbnet import quaternions
from limbnet.fusion.grid import MAX_PERIOD_US, MIN_PERIOD_US
from tests.firmware.fusion.driving import EARTH_FIELD_UT, Motion, Y, Z, create, feed, tumbling, turned

CORNERS = list(itertools.product((-32768, 32767), repeat=3))


def _both(period_us=5000, calibration=None):
    return [create(kind, True, calibration, period_us, beta=1, zeta=0.5) for kind in ("madgwick", "classic")]


def case_rest_then_walk():
    # Long enough for the memory to fill, so that bias is learned both ways; a magnet comes near the end.
    motion = Motion(
        lambda t: turned(Y, 70 + 25 * np.sin(6 * np.maximum(t - 1.9, 0))),
        7,
        bias_dps=(1, -1, 0.5),
        shake=lambda t: np.outer(t > 5, (9, 0, 0)),
        period_s=MAX_PERIOD_US / 1e6,
    )
    field_ut = motion.field_ut(EARTH_FIELD_UT + np.outer(motion.time_s > 6, (15, 0, 10)))
    feed(create(mag=True, period_us=MAX_PERIOD_US), motion, field_ut)


def case_largest_bias():
    for sign in (1, -1):
        feed(create(period_us=MAX_PERIOD_US), [(0, 0, 2048, *[sign * 340] * 3)] * 520)


def case_classic_tumbling():
    motion = Motion(lambda t: quaternions.multiply(turned(Z, 170), tumbling(t)), 1)
    feed(create("classic", True, zeta=0.01), motion, motion.field_ut())


def case_full_scale_on_all_axes():
    strongest = {"mag_offset_ut": [-1200] * 3, "mag_matrix": (np.eye(3) + 0.9).ravel().tolist()}
    for chosen in (*_both(MAX_PERIOD_US), *_both(MIN_PERIOD_US, strongest)):
        chosen.restore_bias(array("h", (-32768, 32767, -32768)))
        for corner in CORNERS:
            feed(chosen, [corner + corner] * 17, np.tile(np.sign(corner) * 153, (17, 1)))
        feed(chosen, [CORNERS[0] * 2, CORNERS[-1] * 2] * 4, np.tile(CORNERS[-1], (8, 1)))


def case_full_scale_acceleration_reversed():
    chosen = create()
    for corner in (CORNERS[-1], CORNERS[0], CORNERS[3]):
        feed(chosen, [(*corner, 0, 0, 0)] * 130)


def case_free_fall_and_zero_gradient():
    for chosen in _both():
        feed(chosen, [(0,) * 6] * 70, np.zeros((70, 3)))
        chosen.restart()
        feed(chosen, [(0, 0, 2048, 0, 0, 0)] * 70, np.tile(EARTH_FIELD_UT, (70, 1)))


def case_upside_down():
    for chosen in _both():
        feed(chosen, [(0, 0, 2048, 0, 0, 0)] + [(0, 0, -2048, 0, 0, 0)] * 200)
        chosen.restart()
        feed(chosen, [(0, 0, -2048, 0, 0, 0)] * 20, np.tile(EARTH_FIELD_UT, (20, 1)))


def case_gimbal_lock():
    for chosen, sign in itertools.product(_both(), (1, -1)):
        chosen.restart()
        feed(chosen, [(2048 * sign, 0, 0, 3000, 0, 0)] * 40, np.tile((-42 * sign, 20, 0), (40, 1)))
