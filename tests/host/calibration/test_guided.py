from itertools import chain, repeat

import numpy as np
import pytest

from limbnet.calibration.burst import BURST_SAMPLES, RATE_HZ, Burst
from limbnet.calibration.guided import guide_magnetometer, guide_poses
from limbnet.errors import LimbnetError
from tests.host.calibration import generated
from tests.host.calibration.generated import FACES, TILTED

NO_FIELD = np.empty((0, 3))


def bursts(ups):
    acc, gyr = generated.readings(ups, RATE_HZ)
    starts = range(0, len(acc) - BURST_SAMPLES, BURST_SAMPLES)
    return [Burst(acc[at : at + BURST_SAMPLES], gyr[at : at + BURST_SAMPLES], NO_FIELD) for at in starts]


def test_poses_are_taken_in_any_order_and_only_once(capsys):
    fit = guide_poses(iter(bursts([TILTED[0], *FACES[:3], FACES[0], *TILTED[1:], *FACES[3:]])))
    assert fit.poses == 9
    assert fit.acc_offset_g == pytest.approx(generated.OFFSET_G, abs=0.001)
    assert "Rest the sensor with -y pointing up" in capsys.readouterr().err


@pytest.mark.parametrize("more_g", [(0, 0, 0.5), (0.3, -0.3, -0.35)])
def test_a_chip_with_the_largest_usable_offsets_is_led_through(more_g):
    poses = bursts(FACES + TILTED + [(1, -1, 0), (0, 1, 1)])
    fit = guide_poses(Burst(burst.acc_g + more_g, burst.gyr_dps, NO_FIELD) for burst in poses)
    assert fit.acc_offset_g == pytest.approx(generated.OFFSET_G + more_g, abs=0.002)


def test_it_goes_on_until_every_side_has_been_up():
    more_tilted = [(1, -1, 0), (0, 1, 1)]
    assert guide_poses(iter(bursts(TILTED + more_tilted + FACES))).poses == 11


def test_a_user_who_walks_away_gets_a_message():
    begun = bursts(FACES[:2])
    with pytest.raises(LimbnetError, match="two minutes"):
        guide_poses(chain(begun, repeat(begun[-1])))


def test_frozen_readings_are_not_taken_for_a_still_pose():
    with pytest.raises(LimbnetError, match="do not change"):
        guide_poses(repeat(Burst(np.tile([0, 0, 1.0], (50, 1)), np.zeros((50, 3)), NO_FIELD)))


def test_the_tumble_ends_once_enough_directions_are_seen():
    turning = iter([Burst(NO_FIELD, NO_FIELD, part) for part in np.split(generated.fields(generated.tumble()), 50)])
    assert guide_magnetometer(turning).mag_offset_ut == pytest.approx(generated.MAG_OFFSET_UT, abs=0.5)
    assert list(turning)
