"""The doctor's judgement of faults that the virtual board cannot have."""

import struct

import numpy as np
import pytest

from limbfw import VERSION, calibration, config
from limbfw.bus import protocol
from limbnet.calibration.burst import Burst
from limbnet.calibration.inertial import fit_inertial
from limbnet.calibration.poses import Pose
from limbnet.device.doctor import judge_card
from limbnet.device.doctor.bus_checks import judge_survey
from limbnet.device.doctor.sensor_checks import _judge_calibration, judge_absence, judge_identity, judge_readings
from limbnet.device.hub import Card
from limbnet.device.sensors import I2cScan
from tests.host.calibration import generated

LIVE = np.random.default_rng(0).normal([0, 0, 1, 0, 0, 0], 0.004, (50, 6))


@pytest.mark.parametrize(
    ("factors", "level", "words"),
    [
        (1, "ok", "live data"),
        (0, "problem", "nothing but zero"),
        ([1, 1, 1, 1, 0, 1], "problem", "frozen on gyro y."),
        ([1, 1, 0.25, 1, 1, 1], "problem", "0.25 g"),
        ([1, 1, 2, 1, 1, 1], "problem", "2.00 g"),
        ([9, 9, 1, 1, 1, 1], "note", "moving"),
    ],
)
def test_readings(factors, level, words):
    finding = judge_readings("It", Burst(*np.hsplit(LIVE * factors, 2), np.empty((0, 3))))
    assert finding.level == level
    assert words in finding.text


@pytest.mark.parametrize("offset_g", [(0, 0, 0.4), (0, 0, -0.48), (0.3, -0.3, 0.45)])
def test_an_offset_that_calibration_accepts_is_no_fault(offset_g):
    ups = np.array(generated.FACES + generated.TILTED, float)
    means_g = ups / np.linalg.norm(ups, axis=1, keepdims=True) + offset_g
    fit = fit_inertial([Pose(400, mean_g, np.zeros(3), 0.1) for mean_g in means_g])
    assert fit.acc_offset_g == pytest.approx(offset_g, abs=1e-4)
    stored = calibration.complete(fit.stored_fields())
    for mean_g in means_g:
        burst = Burst(LIVE[:, :3] - (0, 0, 1) + mean_g, LIVE[:, 3:], np.empty((0, 3)))
        assert judge_readings("It", burst).level == _judge_calibration("It", stored, False, burst).level == "ok"


@pytest.mark.parametrize("stored", [{"acc_offset_g": [0, 0, 0.2]}, {"gyr_bias_dps": [0, -6, 0]}])
def test_another_chips_calibration_is_a_fault(stored):
    burst = Burst(*np.hsplit(LIVE, 2), np.empty((0, 3)))
    assert "does not match" in _judge_calibration("It", calibration.complete(stored), False, burst).text


def test_only_a_clone_is_remarked_on():
    assert list(judge_identity("It", 0x68)) == []
    assert "MPU-6500" in next(judge_identity("It", 0x70)).text


@pytest.mark.parametrize(
    ("first", "second", "remedy"), [([], [0x68], "Move its wires to SCL X9"), ([0x69], [], "Join AD0")]
)
def test_a_sensor_in_the_wrong_place(first, second, remedy):
    buses = [I2cScan("X9", "X10", first), I2cScan("Y9", "Y10", second)]
    assert remedy in judge_absence("It", 0x68, buses, [0x68]).remedy


def test_a_stuck_bus_is_named():
    assert "held low" in judge_absence("It", 0x68, [I2cScan("X9", "X10", [], stuck=True)], [0x68]).text


def test_a_card_that_is_filling_up():
    levels = [judge_card(Card("/sd", free_kb, 10_240)).level for free_kb in (5_000, 30_000, 900_000)]
    assert levels == ["problem", "note", "ok"]


def status(segment=2, own_bits=1, version=protocol.VERSION, flags=0, health=(0x68, 0, 0), firmware=VERSION):
    """Every page of one node, by default the left shank."""
    words = {protocol.PAGE_HEALTH: health, protocol.PAGE_FIRMWARE: tuple(map(int, firmware.split(".")))}
    payloads = [struct.pack("<BB3h", version, page | flags << 4, *words.get(page, (0, 0, 0))) for page in range(11)]
    return [(protocol.STATUS_ID | own_bits << 3 | segment, payload.hex()) for payload in payloads]


@pytest.mark.parametrize(
    ("heard", "words"),
    [
        ({"frames": status() + status(own_bits=2)}, "left_shank is claimed by two boards"),
        ({"frames": status(version=9)}, "another version of the protocol"),
        ({"frames": status(flags=protocol.UNCALIBRATED)}, "left_shank is not calibrated"),
        ({"frames": status(health=(0, 0, 0))}, "no answer from its sensor"),
        ({"frames": status(health=(0x68 | protocol.CHIP_FROZEN, 0, 0))}, "reads only zeros, or repeats"),
        ({"frames": status(health=(0x98, 0, 0))}, "a clone"),
        ({"frames": status(health=(0x68, 40, 0))}, "counter is at 40"),
        ({"frames": status(health=(0x68, 0, 1))}, "thrown off the bus"),
        ({"frames": status(firmware="0.0.1")}, "runs limbnet 0.0.1"),
        ({"frames": status(), "errors": 96}, "Bus errors"),
        ({"frames": status(), "hub": True}, "Another hub"),
        ({"frames": [], "errors": 128}, "No other board answers"),
    ],
)
def test_each_bus_fault_gives_one_finding_with_a_remedy(heard, words):
    survey = {"hub": False, "errors": 0, "bus_offs": 0} | heard
    (finding,) = (f for f in judge_survey(survey, config.complete({"role": "hub"})) if f.level != "ok")
    assert words in finding.text
    assert finding.remedy


@pytest.mark.parametrize(
    ("platform", "nodes", "too_many"), [("esp32", 4, False), ("esp32", 5, True), ("pyboard", 6, False)]
)
def test_more_sensors_than_the_hub_can_carry(platform, nodes, too_many):
    frames = [frame for segment in range(1, 1 + nodes) for frame in status(segment)]
    survey = {"hub": False, "errors": 0, "bus_offs": 0, "frames": frames}
    findings = judge_survey(survey, config.complete({"role": "hub", "segments": ["pelvis"]}), platform)
    assert ["can carry 5" in finding.text for finding in findings if finding.level != "ok"] == [True] * too_many
