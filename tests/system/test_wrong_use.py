"""Mistakes are named in the log, and blinked on the red LED."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from limbfw import problems
from limbnet.angles import reprocess
from limbnet.logs.summary import warnings
from limbnet.simulation.wearer import generate, leg_swings, stand
from limbnet.toolchain._firmware_files import PACKAGE_DIR
from tests.system.checks import missing, named

LINGER_S = 10  # two groups of blinks


def assert_caught(run, event, segment, blinks):
    session, result = run
    assert segment in named(session, event)
    assert blinks in result.measured["red_blinks"][0]
    assert warnings(session)


def flash_of(scenario, board):
    return Path(scenario["boards"][board]["folder"])


def test_right_use_leaves_the_red_leds_dark(knee):
    assert knee.run(linger_s=LINGER_S).measured["red_blinks"] == [[], [], []]


def test_moving_during_the_stand(knee):
    recording = dataclasses.replace(knee.recording, still_s=(2.0, 4.5), functional_s=(5, 9))
    assert_caught(
        knee.record(recording=recording, linger_s=LINGER_S), "moved_during_stand", "left_shank", problems.MOVED
    )


def test_too_little_alignment_movement(knee):
    recording = dataclasses.replace(knee.recording, still_s=(0.3, 1.5), functional_s=(1.7, 2.4))
    run = knee.record(recording=recording, linger_s=LINGER_S)
    assert_caught(run, "too_little_movement", "left_shank", problems.TOO_LITTLE)


@pytest.mark.parametrize(
    "axes", [{"up": "-x", "right": "-z"}, {"up": "+x", "right": "+y"}], ids=["upside down", "turned"]
)
def test_a_sensor_mounted_against_its_stated_axes_is_put_right_and_blinks_nothing(knee, axes):
    recording = dataclasses.replace(knee.recording, mounting={**knee.recording.mounting, "left_shank": axes})
    session, result = knee.record(recording=recording, linger_s=LINGER_S)
    assert named(session, "mounting_overruled") == ["left_shank"]
    assert result.measured["red_blinks"][0] == []
    assert knee.worst_rmse_deg(session) < 1


def test_a_move_that_leaves_the_mounting_in_doubt(knee):
    swings = generate([stand(2.5), leg_swings(3)], segments=knee.recording.sensors).recording
    run = knee.record(recording=swings, linger_s=LINGER_S)
    assert_caught(run, "mounted_wrongly", "left_shank", problems.MOUNTING)


def test_a_gyro_bias_about_the_vertical_is_named_and_then_mended_on_the_host(knee):
    data = knee.recording.sensors["left_shank"]
    up = data.acc[0] / np.linalg.norm(data.acc[0])
    sensors = {**knee.recording.sensors, "left_shank": dataclasses.replace(data, gyr=data.gyr + 15 * up)}
    session, _ = knee.record(recording=dataclasses.replace(knee.recording, sensors=sensors))
    assert [(event.segment, event.value) for event in session.events if event.name == "gyro_biased"] == [
        ("left_shank", pytest.approx(150, abs=3))
    ]
    assert knee.worst_rmse_deg(reprocess(session)) < 1


@pytest.mark.parametrize("hub_segment", [None, "left_thigh"])
def test_two_boards_claiming_one_segment(knee, hub_segment):
    def add_twin(scenario):
        twin = next(board for board in scenario["boards"] if [c["segment"] for c in board["chips"]] == ["left_thigh"])
        folder = shutil.copytree(twin["folder"], twin["folder"] + "-twin")
        settings = json.loads(Path(folder, "config.json").read_text())
        Path(folder, "config.json").write_text(json.dumps({**settings, "role": "node"}))
        scenario["boards"].append({**twin, "folder": folder, "seed": 99})

    run = knee.record(tamper=add_twin, hub_segment=hub_segment)
    assert_caught(run, "duplicate_segment", "left_thigh", problems.DUPLICATE)
    assert list(run[0].tracks) == ["left_shank"] and missing(run[0]) == {}


def test_a_node_of_another_protocol_version(knee, tmp_path):
    protocol = shutil.copytree(PACKAGE_DIR, tmp_path / "limbfw") / "bus" / "protocol.py"
    protocol.write_text(protocol.read_text().replace("VERSION = const(1)", "VERSION = const(2)"))

    def next_release(scenario):
        scenario["boards"][2]["firmware"] = str(tmp_path)

    session, result = run = knee.record(tamper=next_release)
    assert_caught(run, "protocol_mismatch", "left_shank", problems.PROTOCOL)
    assert list(session.tracks) == ["left_thigh"] and problems.PROTOCOL in result.measured["red_blinks"][2]


def test_clipping(knee):
    data = knee.recording.sensors["left_shank"]
    acc = data.acc.copy()
    acc[(data.time_s > 6.995) & (data.time_s < 7.012), 0] = 200
    sensors = {**knee.recording.sensors, "left_shank": dataclasses.replace(data, acc=acc)}
    run = knee.record(recording=dataclasses.replace(knee.recording, sensors=sensors), linger_s=LINGER_S)
    assert_caught(run, "clipping", "left_shank", problems.CLIPPING)
    assert set(np.flatnonzero(run[0].tracks["left_shank"].clipped)) <= {700, 701, 702}
    assert np.nanmax(run[0].tracks["left_shank"].acc) < 16.4 * 9.81


def test_a_changed_digit_in_a_calibration(knee):
    def change_digit(scenario):
        path = flash_of(scenario, 1) / "calibration.json"
        path.write_text(path.read_text().replace("0.0", "0.1", 1))

    session, result = run = knee.record(tamper=change_digit)
    assert_caught(run, "calibration_damaged", "left_thigh", problems.FILES)
    assert problems.FILES in result.measured["red_blinks"][1]
    assert session.calibrations["left_thigh"]["acc_scale"] == [1, 1, 1]


def test_a_board_that_was_never_calibrated(knee):
    run = knee.record(tamper=lambda scenario: (flash_of(scenario, 2) / "calibration.json").unlink())
    assert_caught(run, "uncalibrated", "left_shank", problems.FILES)


@pytest.mark.parametrize("board, segment", [(0, None), (1, "left_thigh")])
def test_a_damaged_configuration_falls_back_on_the_last_good_one(knee, board, segment):
    def truncate(scenario):
        path = flash_of(scenario, board) / "config.json"
        shutil.copy(path, path.with_suffix(".bak"))
        path.write_text(path.read_text()[:50])

    run = knee.record(tamper=truncate)
    assert_caught(run, "config_damaged", segment, problems.FILES)
    assert missing(run[0]) == {} and "config.json is missing or damaged" in run[1].messages[0]


def test_a_hub_with_no_usable_configuration_blinks_and_records_nothing(knee):
    result = knee.run(
        tamper=lambda scenario: (flash_of(scenario, 0) / "config.json").write_text("{"), linger_s=LINGER_S
    )
    assert result.logs == [] and result.measured["red_blinks"][0] == [problems.FILES]


def test_a_node_that_comes_on_after_the_press(knee):
    def late(scenario):
        scenario["script"].append((-1_190_000, "node_unplug", ["left_shank", 3]))

    session, _ = knee.record(tamper=late)
    assert named(session, "joined_late") == ["left_shank"] and list(session.tracks) == ["left_thigh"]
