"""Gaits far from a healthy pace, and poor samples: generated, then a few real patients."""

import numpy as np
import pytest

from limbnet.angles._reprocess import session_from_recording
from limbnet.gait import find_strides, summarise_gait
from limbnet.simulation import wearer
from limbnet.tables import read_recording
from tests.host.gait.sessions import altered, flat_feet, matched, mean_error, record, steps, wearing


def of_side(strides, side):
    return [stride for stride in strides if stride.side == side]


def test_stances_of_five_seconds_are_a_walk():
    found = find_strides(flat_feet({"left": steps(2, 7, 5.5), "right": steps(4.5, 7, 5.5)}, 42))
    assert [stride.stance_s for stride in found] == pytest.approx([5.05] * 12, abs=0.1)
    assert sum(stride.steady for stride in found) == 8


def test_shifting_a_foot_now_and_then_is_no_walk():
    assert (
        find_strides(flat_feet({"left": steps(2, 3, 5.5, ahead_m=0.15), "right": steps(4, 3, 5.5, ahead_m=0.15)})) == []
    )


def test_a_slow_leg_with_a_long_swing_is_not_running():
    found = find_strides(flat_feet({"left": steps(2, 9, 1.6, 1.1, 0.5), "right": steps(3.2, 9, 1.6, 0.3, 0.5)}))
    left = of_side(found, "left")[1:-1]
    assert len(left) == 6
    assert all(stride.steady and stride.stance_s < 0.45 * stride.duration_s for stride in left)


def test_a_shuffle_of_five_centimetres():
    found = find_strides(flat_feet({side: steps(at, 12, 0.8, 0.3, 0.05) for side, at in (("left", 2), ("right", 2.4))}))
    assert [stride.length_m for stride in found] == pytest.approx([0.05] * 22, abs=0.01)


@pytest.mark.parametrize(("ahead_m", "marks"), [(0.04, ()), (-0.1, ("irregular",))])
def test_one_odd_step_costs_no_stride(ahead_m, marks):
    left = steps(2, 9)
    left[4] = (*left[4][:2], ahead_m, 0.0)
    found = find_strides(flat_feet({"left": left}))
    assert [stride.marks for stride in found] == [("starting",), (), (), marks, (), (), (), ("stopping",)]


def test_a_twitch_in_mid_stance_does_not_split_the_stride():
    found = find_strides(flat_feet({"left": [*steps(2, 8, 2.0), (9.1, 0.25, 0.04, 0.0)]}))
    assert [stride.duration_s for stride in found] == pytest.approx([2.0] * 7, abs=0.03)


def test_a_hesitation_is_marked_and_the_walk_goes_on():
    found = find_strides(flat_feet({"left": steps(2, 5) + steps(8.9, 5)}))
    assert [stride.marks for stride in found[1:-1]] == [(), (), (), ("irregular",), (), (), ()]


def test_a_foot_that_hovers_lands_when_it_is_put_down():
    lifts = steps(2, 6, 2.0, 0.5, 0.4, 0.01)
    drops = [(start_s + 0.65, 0.08, 0.0, -0.01) for start_s, *_ in lifts]
    session = flat_feet({"left": lifts + drops})
    hovering = np.sin(np.pi * np.clip((session.time_s % 2 - 0.3) / 0.4, 0, 1)) * np.sin(20 * session.time_s)
    found = find_strides(altered(session, "left_foot", gyr=np.outer(60 * hovering, (1, 0, 0))))
    assert [stride.contact_s % 2 for stride in found] == pytest.approx([0.68] * 5, abs=0.06)


def test_a_very_slow_generated_walk():
    motion, session = record(wearer.Walk(32, stride_m=0.4, stride_s=5), wearer.stand(1))
    steady = [stride for stride in find_strides(session) if stride.steady]
    pairs = matched(motion.strides, steady)
    assert len(pairs) == len(steady) >= len(motion.strides) - 6
    assert max(mean_error(pairs, "contact_s"), mean_error(pairs, "toe_off_s")) < 0.06
    assert mean_error(pairs, "length_m") < 0.04


def test_a_gyro_that_repeats_a_sample_costs_that_stride_its_length_only(walk):
    session = wearing(walk[1], "left_foot")
    whole, gyr = find_strides(session), session.tracks["left_foot"].gyr.copy()
    frame = round(100 * whole[4].toe_off_s) - 2
    gyr[frame : frame + 12] = gyr[frame]
    found = find_strides(altered(session, "left_foot", gyr=gyr))
    assert len(found) == len(whole)
    assert (found[4].marks, np.isnan(found[4].length_m)) == (("gap",), True)
    assert found[6].length_m == pytest.approx(whole[6].length_m, abs=0.01)


def test_a_kerb_is_found_in_a_level_walk():
    left = steps(2, 9, ahead_m=0.8)
    left[4] = (*left[4][:3], 0.15)
    assert [index for index, stride in enumerate(find_strides(flat_feet({"left": left}))) if stride.climbing] == [3]


@pytest.mark.parametrize("name", ["lunge", "step_up"])
def test_stepping_to_and_fro_is_no_walk(name):
    _, session = record(wearer.Walk(5), wearer.stand(2), wearer.exercise(name, 3, "left", period_s=2))
    for parts in (["foot"], ["shank", "thigh"]):
        assert max(stride.toe_off_s for stride in find_strides(wearing(session, *parts))) < 8


@pytest.fixture
def real(data_dir):
    return lambda name: session_from_recording(read_recording(data_dir / "more" / name))


@pytest.mark.parametrize(("name", "least"), [("stroke_S006P_Test", 17), ("stroke_S8786P_T3", 42)])
def test_both_legs_keep_their_strides_after_a_stroke(real, name, least):
    summary = summarise_gait(real(f"patients/{name}"))
    fewer, more = sorted(len(of_side(summary.steady, side)) for side in ("left", "right"))
    assert fewer >= max(least, 0.75 * more)
    assert not any(stride.running or stride.climbing for stride in summary.strides)
    assert summary.asymmetry_percent["swing_percent"] > 50


@pytest.mark.parametrize(("name", "least"), [("marked_steps/neuro_71-1", 32), ("mpu_walks/hugadb_walking_08_02", 150)])
def test_a_level_floor_is_level_with_poor_samples(real, name, least):
    found = find_strides(real(name))
    assert len(found) >= least
    assert sum(stride.climbing for stride in found) <= 0.03 * len(found)


def test_an_accelerometer_that_lags_makes_the_height_drift_but_no_stairs(data_dir):
    session = wearing(session_from_recording(read_recording(data_dir / "feet_walk")), "left_foot")
    found = find_strides(altered(session, "left_foot", acc=np.roll(session.tracks["left_foot"].acc, 3, axis=0)))
    assert np.median([abs(stride.rise_m) for stride in found]) > 0.12
    assert not any(stride.climbing for stride in found)


def test_stairs_are_found_with_an_accelerometer_that_clips_at_2_g(data_dir):
    session = session_from_recording(read_recording(data_dir / "feet_stairs_up"))
    for foot in ("left_foot", "right_foot"):
        session = altered(session, foot, acc=session.tracks[foot].acc.clip(-19.6, 19.6))
    assert sum(stride.climbing for stride in find_strides(session)) >= 21  # two thirds of those without clipping
