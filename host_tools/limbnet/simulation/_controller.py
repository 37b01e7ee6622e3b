"""A simulation with a controller board and its bench joint, and the table of what that board announced."""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from limbfw import config
from limbfw.controller import frames
from limbfw.controller import modes as board_modes
from limbfw.model import ANGLE_MISSING, ANGLE_PER_DEG
from limbnet.gait._board_model import model_for_board
from limbnet.gait.modes import read_model
from limbnet.recording import Recording
from limbnet.session import Floats
from limbnet.simulation.run import Options, Result, simulate
from limbnet.tables import write_table

_LEG = [("tick", "<u2"), ("phase", "u1"), ("mode", "u1"), ("knee", "<i2"), ("ankle", "<i2")]
_JOINT = [("state", "u1"), ("mode", "u1"), ("reference", "<i2"), ("angle", "<i2"), ("effort", "<i2")]
_ROW = np.dtype(
    [
        *(("time_ms", "<i4"), ("true_angle", "<i4"), ("true_effort", "<i2"), ("heard", "<i2")),
        *(("left", _LEG), ("right", _LEG), ("joint", _JOINT)),
    ]
)
_ARMING_PRESS_US = (20_000, 120_000)
_JOINTS = (("knee_flexion", "thigh", "shank"), ("ankle_dorsiflexion", "shank", "foot"))


@dataclass(frozen=True)
class ControllerResult:
    network: Result
    columns: dict[str, Any]  # those of controller.csv
    # What the simulated bench did, whatever the board believed.
    true_joint_deg: Floats
    true_effort: Floats


def _followed_angle(recording: Recording, hub_segment: str | None) -> dict[str, str]:
    """The first joint that the worn sensors measure, on a leg whose phase the controller can hear."""
    for joint, upper, lower in _JOINTS:
        for side in ("right", "left"):
            heard = {f"{side}_shank", f"{side}_foot"} & recording.sensors.keys() - {hub_segment}
            if heard and {f"{side}_{upper}", f"{side}_{lower}"} <= recording.sensors.keys():
                return {"angle": f"{side}_{joint}"}
    return {}


def _add_board(scenario: dict[str, Any], settings: dict[str, Any], model: Path | None, rows: Path) -> None:
    flash = Path(scenario["folder"], "controller")
    flash.mkdir()
    (flash / config.FILE).write_text(json.dumps(settings), encoding="utf-8")
    if model:
        (flash / board_modes.FILE).write_bytes(model_for_board(model))
    hub = scenario["boards"][0]
    scenario["boards"].append(
        {"kind": "pyboard", "folder": str(flash), "seed": hub["seed"] + 1, "clock_ppm": 0, "chips": []}
        | {"can_crystal_hz": hub["can_crystal_hz"]}
    )
    scenario["bench"] = str(rows)
    scenario["script"] += [
        (0, "bench_begin", []),
        (scenario["duration_us"] - 1, "bench_end", []),
        *zip(_ARMING_PRESS_US, ["controller_button"] * 2, ([True], [False]), strict=True),
    ]


def _named(indexes: np.ndarray, names: Sequence[str], heard: np.ndarray) -> list[str]:
    return [names[index] if known and index < len(names) else "" for index, known in zip(indexes, heard, strict=True)]


def _degrees(counts: np.ndarray, heard: np.ndarray) -> Floats:
    return np.where(heard & (counts != ANGLE_MISSING), counts / ANGLE_PER_DEG, np.nan)


def _columns(rows: np.ndarray, modes: Sequence[str]) -> dict[str, Any]:
    heard = {name: (rows["heard"] >> bit & 1).astype(bool) for bit, name in enumerate(("left", "right", "joint"))}
    joint = rows["joint"]
    columns: dict[str, Any] = {"time_s": rows["time_ms"] / 1000}
    for side in ("left", "right"):
        columns[f"{side}_phase"] = _named(
            rows[side]["phase"] & ~np.uint8(frames.FORESEEN), frames.PHASE_NAMES, heard[side]
        )
    columns |= {
        "mode": _named(joint["mode"], modes, heard["joint"]),
        "reference_deg": _degrees(joint["reference"], heard["joint"]),
        "joint_deg": _degrees(joint["angle"], heard["joint"]),
        "joint_state": _named(joint["state"], frames.JOINT_STATES, heard["joint"]),
        "effort": np.where(heard["joint"], joint["effort"] / 1000, np.nan),
    }
    for side in ("left", "right"):
        columns[f"{side}_mode"] = _named(rows[side]["mode"], modes, heard[side])
        for name in ("knee", "ankle"):
            columns[f"{side}_{name}_reference_deg"] = _degrees(rows[side][name], heard[side])
    return columns


def simulate_with_controller(
    recording: Recording, out_dir: Path, options: Options | None = None, model: Path | None = None
) -> ControllerResult:
    """As `simulate`. Unless `options.config` says otherwise, the bench follows a knee, or else an ankle."""
    options = options or Options()
    modes = read_model(model).modes if model else ()
    shared = {key: value for key, value in options.config.items() if key != "controller"}
    bench = options.config.get("controller", _followed_angle(recording, options.hub_segment))
    settings = {"role": "controller", "controller": bench, "bitrate": config.complete(shared)["bitrate"]}
    config.complete(settings)
    with tempfile.TemporaryDirectory(prefix="limbnet-") as folder:
        path = Path(folder, "bench.rows")

        def add_controller(scenario: dict[str, Any]) -> None:
            _add_board(scenario, settings, model, path)
            if options.tamper:
                options.tamper(scenario)

        network = simulate(
            recording, out_dir, replace(options, config=shared | {"publish_angles": True}, tamper=add_controller)
        )
        rows = np.fromfile(path, _ROW)
    return ControllerResult(network, _columns(rows, modes), rows["true_angle"] / 1000, rows["true_effort"] / 1000)


def write_columns(result: ControllerResult) -> Path:
    """Beside the log. An earlier run's table is kept, under its own name."""
    log = result.network.logs[0]
    path = log.with_name("controller.csv")
    if path.exists():
        earlier = (path.with_name(f"controller-{number}.csv") for number in count(1))
        path.rename(next(name for name in earlier if not name.exists()))
    write_table(path, result.columns)
    return path
