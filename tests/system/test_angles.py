"""Joint angles end to end: motion into the simulated chips, angles out of the card's log."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.angles import ACTIVITIES, RECORDINGS, any_way_round, exercising, logged, turned
from limbfw.model import ANGLES, SEGMENTS
from limbnet.angles._alignment import frames_of
from limbnet.angles._reprocess import reprocess, session_from_recording
from limbnet.bench._score import sagittal_mean, score_recording
from limbnet.cli import main
from limbnet.simulation.faults import Fault
from limbnet.simulation.run import Options
from limbnet.simulation.wearer import Walk, alignment_move, generate, stand, still
from limbnet.tables import read_recording, read_table
from tests.system.checks import angles_of, largest_difference_deg, named

TARGETS_DEG = dict(zip(RECORDINGS, (2.9, 4.4, 1.6, 1.6), strict=True))


@pytest.fixture
def sagittal_deg(data_dir):
    return lambda name, session: sagittal_mean(score_recording(data_dir / name, session.time_s, session.angles))


@pytest.fixture(scope="module")
def exercised(micropython):
    motion = exercising()
    return motion, logged(motion.recording)


@pytest.mark.parametrize("activity", range(len(ACTIVITIES)), ids=list(ACTIVITIES))
def test_generated_motion_gives_the_true_angles(exercised, activity):
    motion, session = exercised
    start_s, end_s = motion.spans_s[1 + activity]
    span = frames_of((max(start_s, session.phases["record"][0] + 0.01), end_s - 0.05))
    for name, error in motion.errors_deg(session.time_s, session.angles).items():
        # A hip's held heading is its rotation or adduction, but in side-lying its flexion.
        by_heading = not name.endswith("flexion") or ("hip" in name and "side-lying" in list(ACTIVITIES)[activity])
        # The first turns teach even perfect accelerometers a little offset.
        assert abs(error[span]).max() < (4 if by_heading else 1.5 if activity else 1.75), name


def test_every_angle_has_the_right_sign_in_walking_and_a_deep_squat_its_full_depth(exercised):
    motion, session = exercised
    for name in ANGLES:
        known = np.isfinite(session.angles[name]) & (session.time_s < motion.spans_s[1][1])
        true = np.interp(session.time_s[known], motion.time_s, motion.angles[name])
        assert np.corrcoef(session.angles[name][known], true)[0, 1] > 0.9, name
    for side in ("left", "right"):
        assert np.nanmax(session.angles[f"{side}_knee_flexion"]) == pytest.approx(140, abs=0.5)


@pytest.mark.parametrize("name", RECORDINGS)
def test_real_recordings_meet_their_targets(simulated, data_dir, name):
    session, _ = simulated(name)
    scores = score_recording(data_dir / name, session.time_s, session.angles)
    assert sagittal_mean(scores) <= TARGETS_DEG[name]
    assert all(score.rmse_deg <= 4.5 for angle, score in scores.items() if angle.endswith("adduction"))


@pytest.mark.parametrize("name", RECORDINGS[1:])
def test_sensor_errors_cost_little_after_a_proper_stand(simulated, sagittal_deg, name):
    assert sagittal_deg(name, simulated(name, sensor_errors=True)[0]) <= sagittal_deg(name, simulated(name)[0]) + 0.7


def test_leg_sensors_any_way_round_cost_little(simulated, sagittal_deg, data_dir):
    name = "walk_and_turn"
    session = logged(any_way_round(read_recording(data_dir / name), 1))
    assert sagittal_deg(name, session) <= sagittal_deg(name, simulated(name)[0]) + 0.1
    assert named(session, "mounted_wrongly") == []


def test_turns_cost_uncalibrated_mpu_chips_little(sagittal_deg, data_dir):
    name = "more/angles/ankle_mpu_02"
    session = session_from_recording(read_recording(data_dir / name), "madgwick")
    assert sagittal_deg(name, session) < 2.4


def test_a_wearer_who_starts_lying_holds_the_button_for_a_new_zero(micropython):
    acts = [still(2.5, "lying"), alignment_move("lying"), still(6, "lying")]
    motion = generate(acts, segments=("left_thigh", "left_shank"))

    def hold(scenario):
        scenario["script"] += [(11_000_000, "button", [True]), (13_200_000, "button", [False])]

    session = logged(replace(motion.recording, still_s=None, functional_s=None), Options(tamper=hold))
    assert session.pose == "lying" and session.closed_cleanly and session.duration_s > 16
    assert [(event.name, round(event.time_s)) for event in session.events if "rezero" in event.name] == [
        ("rezero_began", 13),
        ("rezeroed", 15),
    ]
    assert np.nanmax(abs(motion.errors_deg(session.time_s, session.angles)["left_knee_flexion"])) < 1


def test_a_card_that_stalls_through_the_stand_does_not_cost_the_hips(micropython):
    motion = generate([stand(3), Walk(14)], segments=SEGMENTS[:3])
    session = logged(
        replace(motion.recording, still_s=None, functional_s=None), Options(faults=[Fault.parse("sd-stall@0.1:3000")])
    )
    for each in (session, reprocess(session)):
        assert abs(motion.errors_deg(each.time_s, each.angles)["left_hip_flexion"][1300:1600]).max() < 4


@pytest.mark.parametrize("name", RECORDINGS)
def test_turned_sensors_cost_the_hubs_alignment_little_either_way(sagittal_deg, data_dir, name):
    recording = read_recording(data_dir / name)
    as_stated_deg = sagittal_deg(name, session_from_recording(recording))
    for sign in (1, -1):
        session = session_from_recording(turned(recording, sign))
        assert sagittal_deg(name, session) <= as_stated_deg + 0.5
        assert [event for event in session.events if not event.name.startswith("heading_")] == []


def test_headings_come_back_in_real_walking(simulated):
    segments = ("left_thigh", "right_shank")
    fault_free, _ = simulated("treadmill")
    session, _ = simulated("treadmill", faults=("sd-stall@20:4000", *(f"node-reset@40:{name}" for name in segments)))
    for segment in segments:
        back_s = session.time_s[:5000][~session.tracks[segment].present[:5000]][-1]
        assert largest_difference_deg(session, fault_free, angles_of(segment), back_s + 5) < 1
    back = np.flatnonzero(~session.tracks["pelvis"].present[:3000])[-1]
    assert back > 2300
    certain = round(100 * min(event.time_s for event in session.events if event.name == "heading_certain"))
    assert back + 300 < certain < back + 700
    for name in angles_of("pelvis"):
        apart_deg = abs(session.angles[name] - fault_free.angles[name])
        assert apart_deg[back + 300 : 3900].max() < (1.5 if "adduction" in name else 1)
        assert apart_deg[certain:3900].max() < 0.6


def test_reprocessing_beats_the_hub_on_average(simulated, sagittal_deg):
    sessions = {name: simulated(name)[0] for name in RECORDINGS}
    live_deg = np.mean([sagittal_deg(name, session) for name, session in sessions.items()])
    assert np.mean([sagittal_deg(name, reprocess(session)) for name, session in sessions.items()]) < live_deg


def test_the_reprocess_command_writes_angles_from_the_stand_on(knee, tmp_path):
    log, out = knee.fault_free[1].logs[0], tmp_path / "again.csv"
    assert main(["reprocess", str(log), "--out", str(out)]) == 0
    table = read_table(out)
    error = knee.motion.errors_deg(table["time_s"], table)["left_knee_flexion"]
    assert abs(error[50:900]).max() < 1
    assert main(["reprocess", str(log), "--filter", "ekf", "--out", str(out.with_suffix(".mot"))]) == 0
    assert "knee_angle_l" in out.with_suffix(".mot").read_text()


@pytest.mark.parametrize(
    ("options", "remedy"), [(["--out", "x.limb"], ".csv or .mot"), (["--swing", "0.5", "2"], "swings sideways")]
)
def test_the_reprocess_command_names_what_is_wrong(knee, capsys, options, remedy):
    assert main(["reprocess", str(knee.fault_free[1].logs[0]), *options]) == 1
    assert remedy in capsys.readouterr().err
