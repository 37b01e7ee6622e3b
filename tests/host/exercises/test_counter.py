import math

import numpy as np
import pytest

from limbnet.exercises import Counter, load_definitions
from tests.host.exercises.helpers import doing, live


def lying(raise_deg, side="left"):
    up = (math.cos(math.radians(raise_deg)), 0.0, -math.sin(math.radians(raise_deg)))
    return {f"{side}_thigh": up, f"{side}_shank": up}


def counts_of(corners, lost=(0, 0), rate_hz=25):
    """A leg that is raised along straight lines between corners (time in seconds, degrees)."""
    counter, counts = Counter(load_definitions()["straight_leg_raise"]), []
    for time_s in np.arange(0, corners[-1][0], 1 / rate_hz):
        if not lost[0] <= time_s < lost[1]:
            counter.add(time_s, {}, lying(np.interp(time_s, *np.transpose(corners))))
        counts.append(counter.count)
    return counts


def raises(*sizes_deg, first_s=1):
    return [
        (0, 0),
        *(
            (first_s + 3 * i + t, d)
            for i, size in enumerate(sizes_deg)
            for t, d in ((0, 0), (1, size), (2, 0), (2.9, 0))
        ),
    ]


@pytest.mark.parametrize("rate_hz", [10, 25, 100])
def test_the_count_rises_on_the_way_back_at_any_rate(rate_hz):
    counts = counts_of(raises(30, 30), rate_hz=rate_hz)
    assert np.flatnonzero(np.diff(counts)) / rate_hz == pytest.approx([2.6, 5.6], abs=0.11)


def test_a_tired_repetition_counts_and_a_fidget_does_not():
    assert counts_of(raises(6, 40, 40, 8, 20))[-1] == 3


def test_slow_drift_and_getting_into_position_are_no_repetitions():
    assert counts_of([(0, 0), (60, 15), (120, 0)], rate_hz=10)[-1] == 0
    assert counts_of([(0, -90), (2, 0), (8, 0), (10, -90), (11, -90)])[-1] == 0


def test_small_raises_count_straight_after_lying_down():
    assert counts_of([(0, -90), (2, 0), *raises(7, 7, 7, first_s=3)[1:]])[-1] == 3


def test_a_pulled_cable_keeps_the_count_and_joins_no_halves():
    assert counts_of(raises(30, 30, 30, 30), lost=(5, 8))[-1] == 2


def test_the_gauge_follows_the_leg_that_works_once_in_position():
    states = [(one.in_position, one.side, one.value_deg) for one in live(doing("heel_slide"), "heel_slide")]
    assert not states[0][0]
    _, side, deepest_deg = max((state for state in states[200:-200] if state[0]), key=lambda state: state[2])
    assert (side, deepest_deg) == ("right", pytest.approx(90, abs=2))


def test_a_rise_counts_when_the_counter_starts_with_the_wearer_seated():
    *_, counter = live(doing("sit_to_stand"), "sit_to_stand", from_s=11.8)
    assert counter.count == 3


def test_missing_sensors_give_no_value():
    counter = Counter(load_definitions()["ankle_pump"], "left")
    counter.add(0.0, {"left_ankle_dorsiflexion": math.nan}, {})
    assert math.isnan(counter.value_deg)
    assert (counter.count, counter.in_position) == (0, False)
