"""The stand and the move: what is found, when each ends, and which mistakes are named."""

from array import array
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbfw import config, events
from limbfw.body import Body, axes
from limbfw.body.poses import STAND_FRAMES
from limbfw.model import SEGMENTS
from limbnet.angles._alignment import align_like_the_hub, as_records
from limbnet.angles._reprocess import session_from_recording
from limbnet.bench.replay import capture, check_same_bits
from limbnet.simulation.wearer import (
    Exercise,
    Walk,
    askew,
    generate,
    held,
    leg_swings,
    sit_to_stands,
    squats,
    stand,
    still,
)
from limbnet.tables import read_recording
from tests.firmware.body.wearer import any_way_round, hub_angles, interrupted, walking, worn

LEGS = SEGMENTS[1:]
MOVES = {
    "steps": Walk(12),
    "shuffle": Walk(16, stride_m=0.45, stride_s=1.8),
    "squats": squats(5, knee_deg=70),
    "sit_to_stands": sit_to_stands(4),
}


def problems(session):
    return {(event.name, event.segment) for event in session.events if not event.name.startswith("heading")}


def stated_axes(segment):
    return np.reshape(axes.from_stand([0, 0, 0], config.defaults()["mounting"][segment])[0], (3, 3))


def degrees_off(session, segment, error_deg):
    true_axes = Rotation.from_rotvec(error_deg, degrees=True).as_matrix() @ stated_axes(segment)
    return np.degrees(Rotation.from_matrix(session.alignment[segment] @ true_axes.T).magnitude())


def most_degrees_apart(session, turned, turns):
    between = [session.alignment[name] @ turns[name].T @ turned.alignment[name].T for name in session.alignment]
    return np.degrees(Rotation.from_matrix(between).magnitude()).max()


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
    noted = []
    body = Body(session.config, lambda code, *_: noted.append(code))
    assert max(body.add_stand(row.data, 127) for row in as_records(session.tracks)[0][600:900]) < STAND_FRAMES
    body.end_stand()
    assert events.MOVED_DURING_STAND in noted


def test_a_long_stand_neither_overflows_nor_shifts():
    body, row = Body(config.complete({"stand": "button"})), array("h", [16384, 0, 0, 0, 32767, 0, 32767, 0, 0, 0] * 7)
    for _ in range(40_000):
        body.add_stand(row, 1)
    with capture() as calls:
        body.add_stand(row, 1)
    check_same_bits(calls)
    body.end_stand()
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


@pytest.mark.parametrize("move", ["steps", "shuffle", "squats"])
def test_leg_sensors_any_way_round_get_the_same_axes(move):
    segments = SEGMENTS if move != "squats" else ("left_thigh", "left_shank", "right_thigh", "right_shank")
    session = worn(MOVES[move], segments=segments)[1]
    for seed in range(2):
        turned, turns = any_way_round(session, seed)
        turned = align_like_the_hub(turned, (0, 1.5), (3, 9))
        assert {name for name, _ in problems(turned)} == {"mounting_overruled"}
        assert most_degrees_apart(session, turned, turns) < 2


@pytest.mark.parametrize("move", ["steps", "squats", "sit_to_stands"])
@pytest.mark.parametrize("segments", [["left_thigh"], ["left_shank"], ["left_thigh", "left_shank"]])
def test_a_sensor_facing_inwards_is_put_right(move, segments):
    errors = dict.fromkeys(segments, (0, 0, 180))
    _, session = worn(MOVES[move], segments=SEGMENTS[1:3], mounting_errors_deg=errors)
    assert problems(session) == {("mounting_overruled", segment) for segment in segments}
    assert max(degrees_off(session, segment, (0, 0, 180)) for segment in segments) < 3


@pytest.mark.parametrize("error_deg", [(0, 0, 180), (180, 0, 0), (0, 180, 0)])
def test_steps_put_a_backwards_or_upside_down_pelvis_sensor_right(error_deg):
    _, session = worn(Walk(9), segments=SEGMENTS[:3], mounting_errors_deg={"pelvis": error_deg})
    assert problems(session) == {("mounting_overruled", "pelvis")}
    assert degrees_off(session, "pelvis", error_deg) < 1


def test_a_pelvis_that_leans_back_a_little_in_squats_is_only_doubted():
    _, session = worn(squats(3), segments=SEGMENTS[:3], mounting_errors_deg={"pelvis": (0, 0, 180)})
    assert problems(session) == {("mounted_wrongly", "pelvis")}


def test_a_leg_raise_as_the_move_does_not_turn_the_shank_round():
    _, session = worn(Exercise("right").repeat(4, 2, {"left_hip_flexion": 60}), segments=SEGMENTS[1:3])
    assert problems(session) == {("mounted_wrongly", "left_shank")}
    assert degrees_off(session, "left_shank", (0, 0, 0)) < 1


@pytest.mark.parametrize("pose", ["sitting", "lying"])
def test_a_slow_wearer_who_cannot_stand_is_aligned_in_the_pose_that_the_hub_finds(pose):
    move = {"left_knee_flexion": -50} if pose == "sitting" else {"left_hip_flexion": 25, "left_knee_flexion": 50}
    motion = generate([still(3, pose), *[held(move, 0.1, pose, move_s=4)] * 3], segments=SEGMENTS[:4], rate_hz=100)
    session = align_like_the_hub(replace(session_from_recording(motion.recording), events=[]))
    assert session.pose == pose
    assert problems(session) == {("record_began", None)}
    assert session.phases["move"][1] < session.duration_s - 4
    for name, error in motion.errors_deg(session.time_s, hub_angles(session)).items():
        assert name.startswith("right") or np.nanmax(abs(error)) < 1, name


def test_a_thigh_sensor_that_points_forward_is_not_taken_for_a_seated_thigh():
    _, session = worn(Walk(9), segments=SEGMENTS[1:3], mounting_errors_deg={"left_thigh": (0, -90, 0)})
    assert session.pose == "standing"
    assert degrees_off(session, "left_thigh", (0, -90, 0)) < 3


def test_a_tremor_only_delays_the_stand():
    session = worn(stand(8), segments=SEGMENTS[1:3])[1]
    tremor = np.outer(np.sin(2 * np.pi * 5 * session.time_s), [0, 0, 25])
    tracks = {name: replace(track, gyr=track.gyr + tremor) for name, track in session.tracks.items()}
    assert 4.5 < align_like_the_hub(replace(session, tracks=tracks)).phases["stand"][0] < 6


@pytest.mark.parametrize(("bias_dps", "named"), [((12, 0, 0), True), ((12, 9, 0), False), ((2, 0, 0), False)])
def test_a_gyro_bias_that_the_node_cannot_learn_is_named(bias_dps, named):
    session = worn(Walk(8), segments=["left_shank"])[1]
    tracks = {name: replace(track, gyr=track.gyr + bias_dps) for name, track in session.tracks.items()}
    found = align_like_the_hub(replace(session, tracks=tracks)).events
    assert [(event.name, event.value) for event in found] == [("gyro_biased", 120)] * named


def test_quaternions_of_axes_agree_with_scipy():
    for rotation in [*Rotation.random(20, random_state=0), *Rotation.create_group("O")]:
        quat = axes.to_quaternion(rotation.as_matrix().T.ravel().tolist())
        assert abs(np.dot(np.roll(quat, -1), rotation.as_quat())) == pytest.approx(1)


@pytest.mark.parametrize(
    "name",
    ["treadmill", "walk_and_turn", "sit_to_stand", "drop_landing", "feet_walk", "feet_stairs_up", "feet_stairs_down"],
)
def test_real_wearers_raise_no_alarm_and_may_wear_their_sensors_any_way_round(data_dir, name):
    session = session_from_recording(read_recording(data_dir / name))
    assert problems(session) == set()
    turned, turns = any_way_round(session, 0)
    turned = align_like_the_hub(turned, session.phases["stand"], session.phases["move"])
    assert {name for name, _ in problems(turned)} == {"mounting_overruled"}
    assert most_degrees_apart(session, turned, turns) < 1


@pytest.mark.parametrize("name", ["neuro_100-1", "neuro_185-1", "neuro_227-1"])
def test_abnormal_gait_is_not_wrong_mounting(data_dir, name):
    session = session_from_recording(read_recording(data_dir / "more" / "marked_steps" / name))
    assert problems(align_like_the_hub(replace(session, events=[]))) == set()


@pytest.mark.parametrize("name", ["lunge", "split_squat", "knee_extension_2", "prone_leg_raise_2"])
def test_other_exercises_as_the_move_do_not_overrule_a_true_mounting(data_dir, name):
    session = session_from_recording(read_recording(data_dir / "more" / "exercises" / name))
    assert {name for name, _ in problems(session)} <= {"too_little_movement"}
