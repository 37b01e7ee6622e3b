"""The controller on the simulated network: its events, its modes and its bench joint, on real recordings.

python benchmarks/controller.py DATA_FOLDER
"""

import argparse
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from limbnet.bench._live_gait import EventScore, announced_events, modes_agreeing, score_events, tracking_r
from limbnet.gait import find_strides, modes, modes_training, swing
from limbnet.logs.reader import read_log
from limbnet.recording import Recording
from limbnet.simulation._controller import ControllerResult, simulate_with_controller
from limbnet.simulation.run import simulate
from limbnet.tables import read_recording
from limbnet.tables._terminal import format_table

SPANS = Path(__file__).parents[1] / "docs" / "examples" / "feet-modes.csv"
HEADER = ["recordings", "event", "known", "missed", "invented", "mean delay, ms", "mean distance, ms"]
Scores = dict[str, list[EventScore]]


def add_scores(scores: Scores, result: ControllerResult, strides: Iterable) -> None:
    strides = list(strides)
    for side in ("left", "right"):
        contacts_s, toe_offs_s = announced_events(result.columns["time_s"], result.columns[f"{side}_phase"])
        own = [stride for stride in strides if stride.side == side]
        scores.setdefault("contact", []).append(score_events([one.next_contact_s for one in own], contacts_s))
        scores.setdefault("toe-off", []).append(score_events([one.toe_off_s for one in own], toe_offs_s))


def rows_of(name: str, scores: Scores) -> list[list[object]]:
    rows: list[list[object]] = []
    for event, legs in scores.items():
        delays_ms = np.concatenate([leg.delays_ms for leg in legs])
        counts = [sum(getattr(leg, count) for leg in legs) for count in ("known", "missed", "invented")]
        rows.append([name, event, *counts, round(delays_ms.mean()), round(np.abs(delays_ms).mean())])
    return rows


def without_feet(recording: Recording) -> Recording:
    return replace(recording, sensors={name: data for name, data in recording.sensors.items() if "foot" not in name})


def force_plates(data: Path, out: Path) -> list[list[object]]:
    feet: Scores = {}
    shanks: Scores = {}
    for folder in [data / "treadmill", *sorted(data.glob("more/force_plates/*/"))]:
        recording, strides = read_recording(folder), swing.read_stride_times(folder / "strides.csv")
        result = simulate_with_controller(recording, out)
        add_scores(feet, result, strides)
        add_scores(shanks, simulate_with_controller(without_feet(recording), out), strides)
        states = sorted(set(result.columns["joint_state"]) - {""})
        print(f"{folder.name}: the joint follows with r = {tracking_r(result.columns):.3f}; {', '.join(states)}")
    return rows_of("force plates, feet", feet) + rows_of("force plates, shanks", shanks)


def patients(data: Path, out: Path) -> list[list[object]]:
    """These have no timed reference, so the host's own events stand in."""
    rows = []
    for name, pattern, every in (
        ("stroke", "patients/stroke_*", 1),
        ("ALS", "patients/als_*", 1),
        ("marked", "marked_steps/*", 4),
    ):
        scores: Scores = {}
        for folder in sorted(data.glob(f"more/{pattern}/"))[::every]:
            result = simulate_with_controller(read_recording(folder), out)
            add_scores(scores, result, find_strides(read_log(result.network.logs[0])))
        rows += rows_of(name, scores)
    return rows


def stairs(data: Path, out: Path) -> None:
    spans, examples = modes_training.read_spans(SPANS), []
    for log in sorted({span.log for span in spans}):
        session = read_log(simulate(read_recording(data / Path(log).parent), out).logs[0])
        examples += modes_training.label_strides(session, [span for span in spans if span.log == log])
    model = modes_training.train(examples)
    modes.write_model(model, out / "model.json")
    for name in ("feet_stairs_up", "feet_stairs_down"):
        result = simulate_with_controller(read_recording(data / name), out, model=out / "model.json")
        on_host = modes.classify(read_log(result.network.logs[0]), model)
        print(f"{name}: {modes_agreeing(result.columns, on_host)} of {len(on_host)} modes agree with the host's")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as folder:
        stairs(data, Path(folder))
        print(format_table(HEADER, force_plates(data, Path(folder)) + patients(data, Path(folder))))


if __name__ == "__main__":
    main()
