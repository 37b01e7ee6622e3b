from array import array

import numpy as np
import pytest

from limbfw.controller.frames import FOOT_FLAT, NO_MODE, SWING
from limbfw.controller.swing import Swings
from limbfw.model import ANGLE_MISSING
from limbnet.gait.swing import SwingGenerator

SWING_FRAMES = 44


def knee_deg(shift=0.0):
    return 35 + shift + 28 * np.sin(np.linspace(0, 4.4, SWING_FRAMES + 1))


def stride(swings, curve_deg, stance=70, mode=0, ankle=500):
    """Plays a stance, a swing and its contact. Returns the knee's references from toe-off on, in degrees."""
    for _ in range(stance - 1):
        swings.step(array("h", (round(100 * curve_deg[0]), ankle)), 1, FOOT_FLAT, mode)
    references, foreseen = [], []
    for frame, angle in enumerate(curve_deg):
        swings.step(array("h", (round(100 * angle), ankle)), 1, SWING if frame < SWING_FRAMES else FOOT_FLAT, mode)
        references.append(swings.references[0] / 100)
        foreseen.append(swings.foreseen)
    return np.array(references), all(foreseen[:-1])


def taught(**options):
    swings = Swings(2)
    assert [stride(swings, knee_deg(shift), **options)[1] for shift in (9, 0, 2, -2)] == [False] * 4
    return swings


@pytest.mark.parametrize("stance", [70, 73, 77, 95, 400])
def test_it_gives_the_hosts_reference(stance):
    host = SwingGenerator("knee_flexion")
    for shift in (0, 2, -2):
        host.remember(0.7, SWING_FRAMES / 100, knee_deg(shift))
    references, foreseen = stride(taught(), knee_deg(8), stance)
    assert foreseen
    assert references[0] == 43
    wanted = host.generate(stance / 100, 43)(np.arange(SWING_FRAMES) / 100)
    assert references[:-1] == pytest.approx(wanted, abs=0.4)


def test_there_is_no_jump_at_contact_and_the_wearers_angle_is_then_followed():
    swings = taught()
    references, _ = stride(swings, knee_deg(10))
    assert abs(references[-1] - references[-2]) < 2
    assert stride(swings, knee_deg(-20))[0][0] == 15


def test_each_mode_has_its_own_swings():
    swings = taught()
    assert [stride(swings, knee_deg(), mode=mode)[1] for mode in (1, NO_MODE, 0)] == [False, False, True]


def test_a_joint_that_is_not_measured_has_no_reference():
    swings = taught(ankle=ANGLE_MISSING)
    assert stride(swings, knee_deg(), ankle=ANGLE_MISSING)[1]
    assert swings.references[1] == ANGLE_MISSING
