"""The controller as a board of the simulated network, whose locked heap ends the run if its loop allocates."""

import re
import struct
from pathlib import Path

import can
import numpy as np
import pytest

from limbnet.bench._live_gait import announced_events, modes_agreeing, score_events, tracking_r
from limbnet.cli import main
from limbnet.gait import modes, modes_training, swing
from limbnet.logs.reader import read_log
from limbnet.simulation._controller import simulate_with_controller
from limbnet.simulation.faults import Fault
from limbnet.simulation.run import Options
from limbnet.simulation.wearer import Walk, generate, stand
from limbnet.tables import read_recording, read_table
from tests.firmware.controller.listening import forces_v

ROOT = Path(__file__).parents[2]
LEG = ("right_thigh", "right_shank", "right_foot")
# When each fault comes, in strides and a share of a swing; what the board then says; and whether it needs the button.
FAULTS = {
    "sd-stall@{}:400": (10, "stale_data", False),
    "node-unplug@{}:right_shank,0.3": (12, "stale_data", False),
    "can-short@{}:0.4": (17, "", False),
    "controller-hang@{}:0.5": (19, "", True),
    "controller-reset@{}": (21, "", True),
    "encoder-stuck@{}": (24, "encoder_lost", True),
}


def walking(seconds):
    motion = generate([stand(2), Walk(seconds)], segments=LEG, rate_hz=100)
    motion.recording.functional_s = (2.2, 7.0)
    return motion, [stride for stride in motion.strides if stride.side == "right"]


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    motion, strides = walking(32)
    times_s = {text: round(strides[number].toe_off_s + 0.08, 2) for text, (number, _, _) in FAULTS.items()}

    def arm_again(scenario):
        for text, (_, _, latched) in FAULTS.items():
            if latched and "encoder" not in text:
                pressed_us = round(1e6 * (times_s[text] + 1.2))
                scenario["script"] += [(pressed_us + 100_000 * up, "controller_button", [not up]) for up in (0, 1)]

    folder = tmp_path_factory.mktemp("troubled")
    faults = [Fault.parse(text.format(time_s)) for text, time_s in times_s.items()]
    options = Options(faults=faults, tamper=arm_again, trace_dir=folder / "trace")
    return simulate_with_controller(motion.recording, folder, options), times_s, folder / "trace" / "bus.trace"


@pytest.mark.parametrize("fault", FAULTS)
def test_it_lets_go_within_50_ms(troubled, fault):
    result, times_s, _ = troubled
    _, state, latched = FAULTS[fault]
    row = round(100 * times_s[fault])
    if "sd-stall" in fault:  # which begins with the next write
        row = round(100 * next(e.time_s for e in read_log(result.network.logs[0]).events if e.name == "card_stalled"))
    assert result.true_effort[row - 3 : row].all()
    assert not result.true_effort[row + 5 : row + 30].any()
    assert result.columns["joint_state"][row + 20] == state
    assert np.isnan(result.columns["reference_deg"][row + 20])
    if latched:
        assert not result.true_effort[row + 5 : row + 115].any()
    assert result.true_effort[row + 30 : row + 450].any() == ("encoder" not in fault)


def test_the_joint_keeps_to_its_limits_and_says_why_it_let_go(troubled):
    result, times_s, _ = troubled
    assert -10 < result.true_joint_deg.min() < result.true_joint_deg.max() < 70
    assert np.abs(result.true_effort).max() <= 0.9
    assert result.columns["joint_state"][round(100 * times_s["controller-hang@{}:0.5"]) + 80] == "loop_stopped"
    assert result.columns["joint_state"][round(100 * times_s["controller-reset@{}"]) + 100] == "released"


def test_the_manuals_lines_of_python_can_read_its_frames(troubled, monkeypatch, capsys):
    frames = [
        can.Message(arbitration_id=frame_id, data=data, is_extended_id=False)
        for time_us, frame_id, _, data in struct.iter_unpack("<qHH8s", troubled[2].read_bytes())
        if 10e6 < time_us < 11.5e6
    ]

    class Replayed(can.BusABC):
        def __init__(self, **options):
            super().__init__(channel=None, can_filters=options["can_filters"])

        def _recv_internal(self, timeout):
            if not frames:
                raise KeyboardInterrupt
            return frames.pop(0), False

        def send(self, msg, timeout=None):
            raise NotImplementedError

    monkeypatch.setattr(can, "Bus", Replayed)
    monkeypatch.chdir(ROOT)
    with pytest.raises(KeyboardInterrupt):
        exec(re.search(r"```python\n(import can.*?)```", (ROOT / "docs/controller.md").read_text("utf-8"), re.S)[1], {})
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert {words[0] for words in printed} == {"contact", "foot_flat", "heel_off", "swing"}
    assert 50 < max(float(words[2]) for words in printed) < 75


def test_forces_travel_from_the_node_and_an_unplugged_encoder_lets_go_at_once(tmp_path):
    motion, strides = walking(10)
    foot = motion.recording.sensors["right_foot"]
    volts = forces_v(foot.time_s - 0.2, strides, "right")
    foot.analog.update(heel=volts[:, 0], forefoot=volts[:, 1])
    result = simulate_with_controller(motion.recording, tmp_path, Options(faults=[Fault.parse("encoder-unplug@10")]))
    contacts_s, _ = announced_events(result.columns["time_s"], result.columns["right_phase"])
    score = score_events([stride.next_contact_s + 0.2 for stride in strides[:-1]], contacts_s)
    assert score.missed == 0
    assert 0 < score.delays_ms.mean() < 35
    assert result.true_effort[995:1000].any()
    assert not result.true_effort[1001:].any()


def test_nothing_is_driven_unless_it_is_configured(tmp_path):
    result = simulate_with_controller(walking(7)[0].recording, tmp_path, Options(config={"controller": {}}))
    assert set(result.columns["joint_state"]) <= {"", "absent"}
    assert not result.true_effort.any()
    assert np.isfinite(result.columns["right_knee_reference_deg"][800])


def test_real_force_plates_through_the_command(data_dir, tmp_path):
    folder = data_dir / "more/force_plates/strides_03_stiff_knee"
    assert main(["simulate", str(folder), "--out", str(tmp_path), "--controller"]) == 0
    table = read_table(tmp_path / "controller.csv")
    assert tracking_r({name: table.numbers(name) for name in ("reference_deg", "joint_deg")}) > 0.95
    for side in ("left", "right"):
        strides = [stride for stride in swing.read_stride_times(folder / "strides.csv") if stride.side == side]
        # The hub asks for no samples while it aligns them, 15 s into this recording.
        strides = [stride for stride in strides if stride.contact_s > 15.3]
        announced = announced_events(table.numbers("time_s"), table.texts(f"{side}_phase"))
        for times_s, event in zip(announced, ("contact_s", "toe_off_s"), strict=True):
            score = score_events([getattr(stride, event) for stride in strides], times_s)
            assert (score.missed, score.invented) == (0, 0)
            assert np.abs(score.delays_ms).mean() < 50


def test_real_stairs_get_the_hosts_modes(data_dir, simulated, tmp_path):
    spans, examples = modes_training.read_spans(ROOT / "docs/examples/feet-modes.csv"), []
    for name in ("feet_stairs_up", "feet_stairs_down"):
        own = [span for span in spans if span.log.startswith(name)]
        examples += modes_training.label_strides(simulated(name)[0], own)
    model = modes_training.train(examples)
    modes.write_model(model, tmp_path / "model.json")
    recording = read_recording(data_dir / "feet_stairs_down")
    result = simulate_with_controller(recording, tmp_path, model=tmp_path / "model.json")
    on_host = modes.classify(read_log(result.network.logs[0]), model)
    assert modes_agreeing(result.columns, on_host) >= 0.95 * len(on_host) > 30


def test_a_controllers_fault_without_one_is_refused(tmp_path, capsys):
    assert main(["simulate", str(tmp_path), "--out", str(tmp_path), "--fault", "encoder-stuck@1"]) == 1
    assert "--controller" in capsys.readouterr().err
