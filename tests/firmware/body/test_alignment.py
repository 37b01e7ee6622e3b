"""The stand and the move: what is found, when each ends, and which mistakes are named."""

from array import array
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbfw import config
from limbfw.body import STAND_FRAMES, Body, axes
from limbfw.model import SEGMENTS
from limbnet.angles._alignment import align_like_the_hub, as_records
from limbnet.angles._reprocess import session_from_recording
from limbnet.bench.replay import capture, check_same_bits
from limbnet.simulation.wearer import Exercise, Walk, askew, leg_swings, sit_to_stands, squats, stand
from limbnet.tables import read_recording
from tests.firmware.body.wearer import interrupted, walking, worn

LEGS = SEGMENTS[1:]
MOVES = {
    "steps": Walk(12),
    "shuffle": Walk(16, stride_m=0.45, stride_s=1.8),
    "squats": squats(5, knee_deg=70),
    "sit_to_stands": sit_to_stands(4),
}


def problems(session):
    return {(event.name, event.segment) for event in session.events}


def stated_axes(segment):
    return np.reshape(axes.from_stand([0, 0, 0], config.defaults()["mounting"][segment])[0], (3, 3))


def degrees_off(session, segment, error_deg):
    true_axes = Rotation.from_rotvec(error_deg, degrees=True).as_matrix() @ stated_axes(segment)
    return np.degrees(Rotation.from_matrix(session.alignment[segment] @ true_axes.T).magnitude())


def with_stated_right(session, segment, right):
    mounting = session.config["mounting"] | {segment: session.config["mounting"][segment] | {"right": right}}
    restated = replace(session, config=session.config | {"mounting": mounting}, events=[])
    return align_like_the_hub(restated, session.phases["stand"], session.phases["move"])


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("segments", [SEGMENTS, ("right_thigh", "right_shank")], ids=["all", "knee"])
def test_finds_the_phases_and_the_axes_by_itself(move, segments):
    errors = askew(3, tilt_deg=15, turn_deg=45)
    session = align_like_the_hub(worn(MOVES[move], segments=segments, mounting_errors_deg=errors)[1])
    assert problems(session) == set()
    assert session.phases["stand"] == (0, 2)
    assert 8 < session.phases["move"][1] < session.duration_s - 1
    for segment in segments:
        if segment.endswith(("thigh", "shank")):
            assert degrees_off(session, segment, errors[segment]) < 5


def test_feet_alone_are_aligned_by_steps():
    errors = askew(4, tilt_deg=25, turn_deg=40)
    session = align_like_the_hub(worn(Walk(12), segments=("left_foot", "right_foot"), mounting_errors_deg=errors)[1])
    assert problems(session) == set()
    assert session.phases["move"][1] < 11
    assert max(degrees_off(session, foot, errors[foot]) for foot in session.tracks) < 1


@pytest.mark.parametrize(("move", "left_off_deg"), [("steps", 20), ("sit_to_stands", 0)])
def test_the_pelvis_keeps_its_stated_axis_unless_it_pitched(move, left_off_deg):
    _, session = worn(MOVES[move], segments=["pelvis"], mounting_errors_deg={"pelvis": (0, 0, 20)})
    assert degrees_off(session, "pelvis", (0, 0, 20)) == pytest.approx(left_off_deg, abs=0.5)


def test_the_stand_is_the_last_still_stretch():
    lean = Exercise().change(1, {"lean": 30}).rest(1.5).change(1, {"lean": -30})
    _, session = worn(lean, stand(3), Walk(8))
    later = align_like_the_hub(interrupted(session, "left_foot", 0, 150))
    assert 6.3 < later.phases["stand"][0] < 6.9
    assert set(later.alignment) == set(SEGMENTS)
    assert degrees_off(later, "pelvis", (0, 0, 0)) < 0.5


def test_an_uncalibrated_gyro_can_still_stand():
    session = walking()[1]
    biased = {name: replace(track, gyr=track.gyr + 20) for name, track in session.tracks.items()}
    assert align_like_the_hub(replace(session, tracks=biased)).phases["stand"] == (0, 2)


def test_walking_in_the_stand_is_named():
    session = align_like_the_hub(walking()[1], (2, 6), (6, 14))
    assert problems(session) >= {("moved_during_stand", segment) for segment in LEGS}


def test_a_stand_that_is_ended_before_anyone_is_still_is_named():
    session = walking()[1]
    body = Body(session.config)
    assert max(body.add_stand(row.data, 127) for row in as_records(session.tracks)[0][600:900]) < STAND_FRAMES
    assert body.end_stand()


def test_a_sensor_that_missed_the_stand_takes_no_part():
    session = align_like_the_hub(interrupted(walking()[1], "right_foot", 0, 290), (0, 3), (3, 11))
    assert set(session.alignment) == set(SEGMENTS) - {"right_foot"}


def test_a_long_stand_neither_overflows_nor_shifts():
    body, row = Body(config.complete({"stand": "button"})), array("h", [16384, 0, 0, 0, 32767, 0, 32767, 0, 0, 0] * 7)
    for _ in range(40_000):
        body.add_stand(row, 1)
    with capture() as calls:
        body.add_stand(row, 1)
    check_same_bits(calls)
    assert body.end_stand() == []
    assert body.describe()["pelvis"][6:] == pytest.approx([0.5**0.5, 0, 0.5**0.5], abs=1e-3)


def test_without_movement_the_stated_axes_are_used_and_that_is_named():
    session = align_like_the_hub(walking()[1], (0, 3), (3, 3))
    assert problems(session) == {("too_little_movement", segment) for segment in LEGS}
    assert degrees_off(session, "left_thigh", askew()["left_thigh"]) == pytest.approx(
        abs(askew()["left_thigh"][2]), abs=2
    )


def test_a_leg_that_never_moves_does_not_hold_up_the_session():
    one_leg = Exercise("right").repeat(14, 2, {"left_hip_flexion": 40, "left_knee_flexion": 70})
    session = align_like_the_hub(worn(one_leg)[1])
    assert session.phases["move"][1] < session.duration_s - 1
    assert problems(session) == {("too_little_movement", segment) for segment in LEGS[3:]}


def test_a_sideways_move_is_named():
    assert ("mounted_wrongly", "left_thigh") in problems(worn(leg_swings(4))[1])


@pytest.mark.parametrize("error_deg", [(180, 0, 0), (0, 90, 0), (90, 0, 0), (0, 0, 90), (0, 0, 180)])
@pytest.mark.parametrize("segment", ["left_thigh", "right_shank", "left_foot"])
def test_a_sensor_against_its_stated_axes_is_named(segment, error_deg):
    _, session = worn(Walk(8), mounting_errors_deg={segment: error_deg})
    assert problems(session) == {("mounted_wrongly", segment)}


@pytest.mark.parametrize("move", ["squats", "sit_to_stands"])
@pytest.mark.parametrize("segments", [["left_thigh"], ["left_shank"], ["left_thigh", "left_shank"]])
def test_a_sensor_facing_inwards_is_named_on_the_spot_too(move, segments):
    _, session = worn(MOVES[move], mounting_errors_deg=dict.fromkeys(segments, (0, 0, 180)))
    assert problems(session) == {("mounted_wrongly", segment) for segment in segments}


def test_quaternions_of_axes_agree_with_scipy():
    for rotation in [*Rotation.random(20, random_state=0), *Rotation.create_group("O")]:
        quat = axes.to_quaternion(rotation.as_matrix().T.ravel().tolist())
        assert abs(np.dot(np.roll(quat, -1), rotation.as_quat())) == pytest.approx(1)


@pytest.mark.parametrize(
    "name",
    ["treadmill", "walk_and_turn", "sit_to_stand", "drop_landing", "feet_walk", "feet_stairs_up", "feet_stairs_down"],
)
def test_real_wearers_raise_no_alarm_until_a_sensor_is_stated_backwards(data_dir, name):
    recording = read_recording(data_dir / name)
    session = session_from_recording(recording)
    assert problems(session) == set()
    for segment in set(recording.sensors) & set(LEGS[:3]):
        right = recording.mounting[segment]["right"]
        backwards = with_stated_right(session, segment, {"+": "-", "-": "+"}[right[0]] + right[1])
        assert problems(backwards) == {("mounted_wrongly", segment)}
