import numpy as np
import pytest

from limbnet.angles import best_angles, session_from_recording
from limbnet.errors import LimbnetError
from limbnet.exercises import find_sets, load_definitions
from limbnet.logs._marks import end_mark, exercise_mark, target_mark
from limbnet.simulation import wearer
from limbnet.tables import read_recording
from tests.host.exercises.helpers import doing, live, marked, outline, session_of
from tests.host.gait.sessions import losing, wearing

PEAKS_DEG = wearer.USUAL_SIZES_DEG | {"knee_extension": 10, "bridge": 5}


def test_the_wearer_knows_every_exercise():
    assert len(load_definitions()) == 17
    assert load_definitions().keys() <= set(wearer.EXERCISES)


@pytest.mark.parametrize("name", wearer.EXERCISES)
def test_each_exercise_is_recognised_counted_and_measured_and_counted_alike_live(name):
    session = doing(name)
    exercise, variant = ("squat", name.removesuffix("_squat")) if name.endswith("_squat") else (name, None)
    side = "both" if name in ("squat", "wide_squat", "sit_to_stand", "heel_raise", "bridge") else "right"
    (found,) = find_sets(session)
    assert (found.exercise, found.variant, found.side, found.count) == (exercise, variant, side, 3)
    assert [one.peak_deg["right"] for one in found.repetitions] == pytest.approx([PEAKS_DEG[name]] * 3, abs=4)
    assert not found.named
    assert not found.interrupted
    counts = [counter.count for counter in live(session, exercise)]
    assert counts[-1] == 3


def test_legs_that_take_turns_have_a_set_each():
    session = doing("march", "both")
    assert outline(find_sets(session)) == [("march", "left", 3), ("march", "right", 3)]
    assert outline(find_sets(session, exercise="march", side="right")) == [("march", "right", 3)]


def test_a_held_raise_has_its_hold_and_the_knee_its_lag_despite_wobbles():
    script, lift = wearer.still(2, "lying"), {"left_hip_flexion": 40, "left_knee_flexion": 12}
    for _ in range(3):
        script.change(1, lift).repeat(3, 1, {"left_hip_flexion": -7}).change(2, lift, -1).rest(1)
    (found,) = find_sets(session_of(wearer.change_posture("standing", "lying"), script))
    assert outline([found]) == [("straight_leg_raise", "left", 3)]
    for one in found.repetitions:
        assert (one.lag_deg, one.peak_deg["left"], one.range_deg["left"]) == pytest.approx((12, 40, 40), abs=1.5)
        assert (one.flexing_s, one.hold_s, one.extending_s) == pytest.approx((0.85, 3.2, 1.7), abs=0.2)


def test_a_movement_that_no_definition_has_is_unnamed():
    turns = wearer.Exercise("right").repeat(5, 2, {"left_hip_rotation": -35}).rest(1)
    (found,) = find_sets(session_of(turns))
    assert (found.exercise, found.side, found.count, found.measure) == ("unnamed", "left", 5, "hip_rotation")


def test_sitting_down_after_squats_is_no_further_squat():
    sets = find_sets(session_of(wearer.squats(3, period_s=2), wearer.sit_to_stands(1, seated_s=4)))
    assert outline(sets) == [("squat", "both", 3)]


def test_naming_one_exercise_leaves_out_the_others_of_the_log():
    session = session_of(wearer.squats(4, period_s=2), wearer.stand(3), wearer.sit_to_stands(3))
    assert outline(find_sets(session, exercise="Sit-to-stand")) == [("sit_to_stand", "both", 3)]
    assert outline(find_sets(session, exercise="squat")) == [("squat", "both", 4)]
    assert find_sets(session, exercise="heel_slide") == []


def test_the_therapists_choice_names_the_set_and_gives_its_target():
    marks = (9, exercise_mark("sit_to_stand")), (9.1, target_mark(15)), (16.5, end_mark())
    (found,) = find_sets(marked(doing("squat"), *marks))
    assert (found.exercise, found.count, found.named, found.on_target) == ("sit_to_stand", 2, True, 2)


def test_a_choice_that_was_never_ended_hides_nothing():
    sets = find_sets(marked(doing("squat"), (9, exercise_mark("heel_slide", "left"))))
    assert outline(sets) == [("squat", "both", 3)]


def test_lost_data_loses_repetitions_and_says_so():
    session = session_of(wearer.exercise("hamstring_curl", 6, "left", period_s=2))
    (whole,) = find_sets(session)
    for start_s in np.arange(14, 19, 0.7):
        (found,) = find_sets(losing(session, "left_shank", start_s, start_s + 2.5), exercise="hamstring_curl")
        assert found.interrupted
        assert 4 <= found.count <= 5
        for one in found.repetitions:
            assert min(abs(one.peak_s - true.peak_s) for true in whole.repetitions) < 0.1


def test_one_whole_leg_carries_a_set_on_both():
    for segment in ("left_shank", "right_shank"):
        assert outline(find_sets(losing(doing("squat"), segment, 13.2, 30))) == [("squat", "both", 3)]


def test_a_thigh_alone_counts_squats_and_says_which_angle_it_gives():
    (found,) = find_sets(marked(wearing(doing("squat"), "left_thigh"), (9, exercise_mark("squat"))))
    assert (found.count, found.measure) == (3, "thigh_forward")


def test_an_exercise_whose_sensors_were_not_worn_is_refused():
    with pytest.raises(LimbnetError, match="sensors on left_foot, or the same on the right"):
        find_sets(wearing(doing("squat"), "thigh", "shank"), exercise="heel_raise")


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("exercises/prone_leg_raise_1", [("prone_leg_raise", "right", 10), ("prone_leg_raise", "right", 5)]),
        ("exercises/sumo_squat", [("squat", "both", 5)]),
        ("exercises/lunge", [("lunge", "right", 5)]),
        ("mpu_walks/hugadb_bicycling_01_04", []),
    ],
)
def test_real_recordings(data_dir, folder, expected):
    session = best_angles(session_from_recording(read_recording(data_dir / "more" / folder)))
    assert outline(find_sets(session)) == expected
    if not expected:
        assert find_sets(session, exercise="squat") == find_sets(session, exercise="march") == []
