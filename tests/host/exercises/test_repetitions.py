import numpy as np
import pytest

from limbnet.exercises._repetitions import find_sets
from limbnet.gait import find_strides
from limbnet.simulation import wearer
from tests.host.gait.sessions import losing, record, wearing

BOTH = ("left", "right")


def legs(hip_deg, knee_deg, ankle_deg, sides=BOTH):
    angles = {"hip_flexion": hip_deg, "knee_flexion": knee_deg, "ankle_dorsiflexion": ankle_deg}
    return {f"{side}_{name}": angle for side in sides for name, angle in angles.items()}


SEATED = legs(85, 90, 5)


def outline(sets):
    return [(one.exercise, len(one.repetitions), one.sides) for one in sets]


@pytest.fixture(scope="module")
def programme():
    slides = wearer.heel_slides(3, "right", knee_deg=35, period_s=2)
    return record(wearer.squats(4, 140, 2), wearer.sit_to_stands(3), wearer.Walk(6), slides, wearer.squats(3, 35, 5))[1]


def test_a_programme_is_cut_into_its_sets(programme):
    sets = find_sets(programme)
    assert outline(sets) == [
        ("squat", 4, BOTH),
        ("sit_to_stand", 3, BOTH),
        ("heel_slide", 3, ("right",)),
        ("squat", 3, BOTH),
    ]
    for one, knee_deg in zip(sets, (140, 90, 35, 35), strict=True):
        for repetition in one.repetitions:
            assert repetition.peak_deg == pytest.approx(dict.fromkeys(one.sides, knee_deg), abs=1.5)
            assert repetition.range_deg == pytest.approx(dict.fromkeys(one.sides, knee_deg), abs=2)


def test_one_knee_is_enough(programme):
    sets = find_sets(wearing(programme, "left_thigh", "left_shank"))
    assert outline(sets) == [("squat", 4, ("left",)), ("sit_to_stand", 3, ("left",)), ("squat", 3, ("left",))]


def test_a_gap_in_one_knee_leaves_the_count_and_the_other_knee(programme):
    first = find_sets(losing(programme, "left_shank", 5.5, 6.5))[0]
    assert [tuple(one.peak_deg) for one in first.repetitions] == [BOTH, ("right",), BOTH, BOTH]


def test_tempo_and_a_tiring_depth():
    exercise = wearer.Exercise()
    for depth in (1, 1, 0.8, 0.6):
        exercise.change(3, legs(70, 100, 30), depth).rest(2).change(1, legs(70, 100, 30), -depth).rest(1)
    (found,) = find_sets(record(exercise)[1])
    assert [one.peak_deg["left"] for one in found.repetitions] == pytest.approx([100, 100, 80, 60], abs=1.5)
    for one in found.repetitions:
        # These movements start and end so gently that a sixth of their time is too slow to count.
        assert (one.flexing_s, one.hold_s, one.extending_s) == pytest.approx((2.5, 2.33, 0.83), abs=0.1)
        assert one.duration_s == pytest.approx(one.flexing_s + one.hold_s + one.extending_s)


def test_five_rises_from_a_chair_count_as_five():
    exercise = wearer.Exercise().change(2, SEATED).rest(20)
    for _ in range(5):
        exercise.change(1, SEATED, -1).change(1, SEATED).rest(0.2)
    (found,) = find_sets(record(wearer.squats(1), wearer.stand(1), exercise.rest(20))[1])
    assert (found.exercise, len(found.repetitions)) == ("sit_to_stand", 5)
    assert np.isnan(found.repetitions[0].flexing_s)
    assert found.start_s == pytest.approx(29, abs=0.2)


def test_heel_slides_on_a_chair_and_with_alternate_legs():
    exercise = wearer.Exercise().change(2, legs(85, 55, -30)).rest(20)
    for side in BOTH * 3:
        exercise.repeat(1, 3, legs(5, 45, 40, [side]))
    _, session = record(exercise.rest(2))
    assert outline(find_sets(session)) == [("heel_slide", 3, ("left",)), ("heel_slide", 3, ("right",))]
    assert find_strides(session) == []


@pytest.mark.parametrize(
    ("exercise", "expected"),
    [
        (wearer.Exercise("right").repeat(5, 2, legs(50, 55, 0, ["left"])), [("march", 5, ("left",))]),
        (wearer.Exercise("right").repeat(5, 1.6, legs(0, 70, 0, ["left"])), [("hamstring_curl", 5, ("left",))]),
        (
            wearer.Exercise("right").change(2, SEATED).rest(16).repeat(5, 2, legs(0, -80, 0, ["left"])),
            [("knee_extension", 5, ("left",))],
        ),
        (wearer.sit_to_stands(1), []),
    ],
)
def test_other_bends_of_the_knee_are_neither_squats_nor_strides(exercise, expected):
    _, session = record(exercise)
    for worn in (session, wearing(session, "left_thigh", "left_shank")):
        assert outline(find_sets(worn)) == expected
        assert find_strides(worn) == []
