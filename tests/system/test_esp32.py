"""ESP32 boards on their MCP2515s, alone and among Pyboards."""

import dataclasses

import pytest

from limbfw import problems
from limbnet.bench._score import sagittal_mean, score_recording
from tests.system.checks import assert_same_values, missing, named

SLOW = {"bitrate": 500_000, "can_crystal_hz": 8_000_000}


@pytest.mark.parametrize(
    "options",
    [
        {"nodes": "esp32"},
        {"nodes": "mixed", "config": SLOW, "hub_segment": None},
    ],
    ids=["nodes", "seven mixed nodes at 500 kbit/s"],
)
def test_seven_sensors_lose_nothing_through_a_stall_and_lost_frames(brief_walker, options):
    session, result = brief_walker.record("sd-stall@3:400", "can-loss@5:5", sensor_errors=True, **options)
    assert len(session.tracks) == 7 and missing(session) == {} and session.closed_cleanly
    assert brief_walker.worst_rmse_deg(session) < 2.5
    assert result.measured["clock_disagreement_ms"] < 0.5


def worn(walker, count):
    return dataclasses.replace(walker.recording, sensors=dict(list(walker.recording.sensors.items())[:count]))


@pytest.mark.parametrize(
    "faults", [["can-loss@0:5"], [f"sd-stall@{1 + 2.003 * number}:400" for number in range(9)]], ids=["loss", "stalls"]
)
def test_a_hub_with_five_sensors_builds_up_no_backlog(walker, faults):
    """The nodes' memory would hide a slow hub for a minute, so it is the delay that is checked."""
    options = {"hub": "esp32", "nodes": "esp32", "config": SLOW, "sensor_errors": True}
    session, result = walker.record(*faults, recording=worn(walker, 5), **options)
    assert len(session.tracks) == 5 and missing(session) == {}
    assert result.measured["worst_latency_ms"] < 600 and result.measured["clock_disagreement_ms"] < 0.5


@pytest.mark.parametrize("count, pairs", [(6, []), (5, [("pelvis", "left_thigh")])])
def test_a_hub_refuses_more_sensors_than_it_can_carry(brief_walker, count, pairs):
    result = brief_walker.run(recording=worn(brief_walker, count), hub="esp32", config=SLOW, pairs=pairs)
    assert result.logs == [] and result.measured["hub_problem"] == problems.TOO_MANY
    assert problems.TOO_MANY in result.measured["red_blinks"][0]


def test_bus_off_is_counted_and_costs_nothing(knee):
    session, _ = knee.record("bus-off@7:left_shank", nodes="esp32")
    assert_same_values(session, knee.record(nodes="esp32")[0])
    assert named(session, "bus_off") == ["left_shank"]


def test_a_reset_node_rejoins(knee):
    session, _ = knee.record("node-reset@3:left_shank", nodes="esp32")
    assert list(missing(session)) == ["left_shank"] and session.tracks["left_shank"].present[450:].all()


def test_an_mcp2515_that_browns_out_on_its_own_is_set_up_again(knee):
    def brown_out(scenario):
        scenario["script"].append((2_000_000, "mcp2515_reset", ["left_shank"]))

    session, _ = knee.record(nodes="esp32", tamper=brown_out)
    assert "left_thigh" not in missing(session) and session.tracks["left_shank"].present[400:].all()


def test_an_8_mhz_crystal_is_refused_at_1_mbit(knee):
    result = knee.run(nodes="esp32", config={"can_crystal_hz": 8_000_000}, linger_s=2)
    assert result.logs == [] and "8 MHz crystal cannot run at 1000000 bit/s" in result.messages[0]
    assert result.measured["red_blinks"][1] == [problems.FILES]


def test_an_esp32_hub_is_refused_at_1_mbit(knee):
    result = knee.run(hub="esp32")
    assert result.logs == [] and "Set every board to 500000 bit/s" in result.messages[0]


def test_a_crystal_other_than_the_configured_one_keeps_the_node_off_the_bus(knee):
    def fit_other_crystal(scenario):
        scenario["boards"][2]["can_crystal_hz"] = 8_000_000

    assert list(knee.record(nodes="esp32", tamper=fit_other_crystal)[0].tracks) == ["left_thigh"]


def test_real_recordings_meet_the_angle_targets_on_esp32_nodes(simulated, data_dir):
    targets = {"walk_and_turn": 4.4, "drop_landing": 1.6}
    for name, target in targets.items():
        session, _ = simulated(name, nodes="esp32")
        assert sagittal_mean(score_recording(data_dir / name, session.time_s, session.angles)) <= target, name
