from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limbnet.errors import LimbnetError
from limbnet.exercises._repetitions import find_sets
from limbnet.gait import find_strides
from limbnet.gait._figures import summarise_gait
from limbnet.session import Track
from limbnet.simulation import wearer
from tests.host.gait.sessions import flat_feet, losing, matched, mean_error, record, steps, wearing


def real_steps(motion):
    """The first and last steps of a generated walk may be too short to count as steps."""
    return [stride for stride in motion.strides[1:] if stride.length_m > 0.12]


@pytest.mark.parametrize(
    "gait",
    [
        pytest.param({"stride_m": 1.5, "stride_s": 0.9}, id="brisk"),
        pytest.param({"stride_m": 0.6, "stride_s": 2.4}, id="slow"),
        pytest.param({"stride_m": 0.25, "stride_s": 0.9}, id="short"),
        pytest.param({"stride_m": 0.7, "stride_s": 1.7, "limp": 0.2}, id="limping"),
    ],
)
def test_every_stride_is_found_and_none_is_a_repetition(gait):
    motion, session = record(wearer.Walk(16, **gait), wearer.stand(1))
    found = find_strides(session)
    pairs = matched(real_steps(motion), found)
    assert len(pairs) == len(real_steps(motion))
    assert len(matched(motion.strides, found)) == len(found)
    assert mean_error(pairs, "contact_s") < 0.02 * gait["stride_s"] + 0.005
    assert mean_error(pairs, "toe_off_s") < 0.02 * gait["stride_s"] + 0.005
    assert mean_error(pairs, "length_m") < 0.025
    assert find_sets(session) == []
    assert find_sets(wearing(session, "left_thigh", "left_shank")) == []


@pytest.mark.parametrize("part", ["foot", "shank"])
def test_events_come_in_order_and_turns_are_marked(walk, part):
    motion, session = walk
    found = find_strides(wearing(session, part))
    pairs = matched(real_steps(motion), found)
    assert len(pairs) == len(real_steps(motion))
    assert mean_error(pairs, "contact_s") < {"foot": 0.025, "shank": 0.03}[part]
    assert mean_error(pairs, "toe_off_s") < 0.025
    assert mean_error(pairs, "turn_deg") < 1
    for true, stride in pairs:
        assert stride.source == part
        assert stride.contact_s < stride.foot_flat_s < stride.heel_off_s < stride.toe_off_s < stride.next_contact_s
        assert stride.turning == (abs(true.turn_deg) > 20)
        assert np.isfinite(stride.length_m) == (part == "foot")
    left = [stride for stride in found if stride.side == "left"]
    assert (left[0].marks, left[1].marks, left[-1].marks) == (("starting",), (), ("stopping",))


def test_each_leg_uses_the_best_sensor_that_it_wears(walk):
    found = find_strides(wearing(walk[1], "left_foot", "shank"))
    assert {(stride.side, stride.source) for stride in found} == {("left", "foot"), ("right", "shank")}
    assert find_strides(wearing(walk[1], "thigh", "pelvis")) == []


@pytest.mark.parametrize("glide", [0.0, 0.4])
def test_a_shuffle_without_any_pitch(glide):
    found = find_strides(flat_feet({"left": steps(2, 10), "right": steps(2.6, 10)}, glide=glide))
    assert len(found) == 18
    assert [stride.length_m for stride in found] == pytest.approx([0.3] * 18, abs=0.015)
    left = [stride for stride in found if stride.side == "left"]
    assert [stride.toe_off_s for stride in left] == pytest.approx(3.2 + 1.2 * np.arange(9), abs=0.04)
    assert [stride.contact_s for stride in left] == pytest.approx(2.45 + 1.2 * np.arange(9), abs=0.04)


@pytest.mark.parametrize("rise_m", [0.34, -0.17])
def test_stairs_give_strides_with_their_rise(rise_m):
    stairs = {side: steps(first_s, 6, ahead_m=0.55, up_m=rise_m) for side, first_s in (("left", 2), ("right", 2.6))}
    found = find_strides(flat_feet(stairs))
    assert [stride.rise_m for stride in found] == pytest.approx([rise_m] * 10, abs=0.01)
    assert all(stride.climbing and not stride.steady for stride in found)


@pytest.mark.parametrize("pause_s", [1.5, 6])
def test_a_pause_ends_one_walk_and_starts_another(pause_s):
    left = steps(1, 5) + steps(7 + pause_s, 5)
    found = find_strides(flat_feet({"left": left}))
    assert [stride.marks for stride in found] == [("starting",), (), (), ("stopping",)] * 2


def test_running_is_marked():
    found = find_strides(flat_feet({"left": steps(2, 9, 0.8, 0.56, 2), "right": steps(2.4, 9, 0.8, 0.56, 2)}))
    assert len(found) == 16
    assert all(stride.running for stride in found)


@pytest.mark.parametrize(
    "moves",
    [
        pytest.param({"left": steps(2, 8), "right": steps(2.02, 8)}, id="jumping ahead"),
        pytest.param({"left": steps(2, 6, 2.4) + steps(3.2, 6, 2.4, ahead_m=-0.3)}, id="sliding to and fro"),
        pytest.param({"left": steps(2, 8, ahead_m=-0.3), "right": steps(2.6, 8, ahead_m=-0.3)}, id="walking backwards"),
        pytest.param({"left": steps(2, 3, ahead_m=0.12), "right": []}, id="inching one foot ahead"),
        pytest.param({"left": [], "right": []}, id="standing"),
    ],
)
def test_other_moves_of_the_feet_are_not_strides(moves):
    assert find_strides(flat_feet(moves)) == []


def test_exercises_are_not_strides():
    exercises = wearer.squats(3, 120, 1.6), wearer.sit_to_stands(3), wearer.heel_slides(4, period_s=2)
    _, session = record(*exercises, wearer.leg_swings(3))
    for parts in (["_"], ["foot"], ["shank"], ["left_foot"], ["left_shank"]):
        assert find_strides(wearing(session, *parts)) == []


def test_an_accelerometer_offset_does_not_change_the_lengths(walk):
    motion, session = walk
    foot = session.tracks["left_foot"]
    offset = replace(foot, acc=foot.acc + 2 * session.alignment["left_foot"][2])
    assert (
        mean_error(matched(motion.strides, find_strides(replace(session, tracks={"left_foot": offset}))), "length_m")
        < 0.02
    )


def test_a_short_gap_marks_its_stride_and_withholds_the_length(walk):
    whole = find_strides(walk[1])
    hit = [stride for stride in whole if stride.side == "left"][4]
    found = find_strides(losing(walk[1], "left_foot", hit.toe_off_s + 0.15, hit.toe_off_s + 0.2))
    assert len(found) == len(whole)
    stride = found[whole.index(hit)]
    assert stride.marks == ("gap",)
    assert np.isnan(stride.length_m)


@pytest.mark.parametrize("part", ["foot", "shank"])
def test_no_stride_spans_a_long_gap_and_the_other_leg_is_untouched(walk, part):
    session = wearing(walk[1], part)
    found = find_strides(losing(session, f"left_{part}", 8, 10.5))
    before = [stride for stride in found if stride.side == "left" and stride.contact_s < 10.5]
    after = [stride for stride in found if stride.side == "left" and stride.contact_s >= 10.5]
    assert before[-1].next_contact_s < 8
    assert before[-1].marks == after[0].marks == ("gap",)
    right = [[s.contact_s for s in strides if s.side == "right"] for strides in (found, find_strides(session))]
    assert right[0] == right[1]


@settings(max_examples=25)
@given(st.integers(0, 1500), st.lists(st.tuples(st.integers(0, 6), st.floats(0, 15), st.floats(0, 15)), max_size=4))
@pytest.mark.filterwarnings("error")
def test_any_cut_and_any_gaps_leave_only_true_steady_strides(walk, length, gaps):
    motion, session = walk
    for index, start_s, span_s in gaps:
        session = losing(session, list(session.tracks)[index], start_s, start_s + span_s)
    session = replace(
        session,
        time_s=session.time_s[:length],
        tracks={
            name: Track(*(rows[:length] for rows in vars(track).values())) for name, track in session.tracks.items()
        },
        angles={name: angle[:length] for name, angle in session.angles.items()},
    )
    assert find_sets(session, session.angles) == []
    has_shank = any(track.present.sum() >= 100 for name, track in session.tracks.items() if "shank" in name)
    for method in ("foot", "shank")[: 1 + has_shank]:
        summary = summarise_gait(session, find_strides(session, method), session.angles)
        steady = summary.steady if summary else []
        pairs = matched(motion.strides, steady)
        assert len(pairs) == len(steady)
        assert not any(abs(stride.length_m - true.length_m) > 0.15 for true, stride in pairs)


def test_options_that_do_not_fit_are_refused(walk):
    with pytest.raises(LimbnetError, match="foot, shank"):
        find_strides(walk[1], "thigh")
    with pytest.raises(LimbnetError, match="shank method only"):
        find_strides(walk[1], lever_arm_m=0.2)
