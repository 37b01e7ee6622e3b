"""Turns a recording and options into what the simulated network needs: board files, chip samples and a script."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from limbfw import calibration, config
from limbfw.model import FRAME_RATE_HZ, FRAME_US, SEGMENTS
from limbnet.angles._mishaps import frozen_spans_s
from limbnet.errors import LimbnetError
from limbnet.recording import Recording, SensorData
from limbnet.simulation.faults import Fault
from limbnet.simulation.parts._chips import LEAD_IN_S, Chip, gaps

_TAP_S = 0.1
_BETWEEN_PRESSES_S = 0.1
_SHORTEST_HOLD_S = 0.35
_REZERO_HOLD_S = 2.2
_ADC_VOLTS = 3.3
_CRYSTAL_PPM = 50


@dataclass(frozen=True)
class Options:
    sensor_errors: bool = False
    seed: int = 0
    nodes: str = "pyboard"  # or "esp32", or "mixed": every other one
    hub: str = "pyboard"
    hub_segment: str | None = "pelvis"  # the hub carries this sensor, if it is worn
    faults: Sequence[Fault] = ()
    config: dict[str, Any] = field(default_factory=dict)  # settings for every board
    pairs: Sequence[tuple[str, str]] = ()  # segments that share a board
    linger_s: float = 0.2  # to watch the LEDs after the session
    trace_dir: Path | None = None  # gets bus.trace, card.journal and card.img
    # Called with the scenario before it runs, to miswire a board or damage its files.
    tamper: Callable[[dict[str, Any]], None] | None = None
    rezeros_s: Sequence[float] = ()  # when holds of the button begin that ask for a new zero


def _holds(recording: Recording) -> dict[str, tuple[float, float]]:
    """When the button is held for each phase that the recording marks."""
    holds = {}
    free_s = _TAP_S + _BETWEEN_PRESSES_S
    for phase, key, span in (("stand", "still_s", recording.still_s), ("move", "functional_s", recording.functional_s)):
        if span:
            # A stand at the very start is held with the press that opens the log.
            start_s = 0.0 if phase == "stand" and span[0] < free_s else max(span[0], free_s)
            if span[1] - start_s < _SHORTEST_HOLD_S:
                raise LimbnetError(
                    f"{key} must last {_SHORTEST_HOLD_S} s or more, and the stand must come first."
                    " Correct it in recording.json, or remove it and the hub finds the phase itself."
                )
            holds[phase] = (start_s, span[1])
            free_s = span[1] + _BETWEEN_PRESSES_S
    return holds


def _script(
    recording: Recording, faults: Sequence[Fault], rezeros_s: Sequence[float], duration_s: float
) -> list[tuple[int, str, list[Any]]]:
    presses = [(start, min(end, duration_s - _TAP_S - _BETWEEN_PRESSES_S)) for start, end in _holds(recording).values()]
    if not presses or presses[0][0] > 0:
        presses.insert(0, (0.0, _TAP_S))
    for time_s in sorted(rezeros_s):
        if not presses[-1][1] + _BETWEEN_PRESSES_S <= time_s <= duration_s - _REZERO_HOLD_S - 2 * _TAP_S:
            raise LimbnetError(
                f"The button is not free for {_REZERO_HOLD_S} s from {time_s:g} s on. Re-zero after the alignment,"
                " and before the recording's last 2.5 s."
            )
        presses.append((time_s, time_s + _REZERO_HOLD_S))
    presses.append((duration_s - _TAP_S, duration_s))  # a session ends at the release
    # Half a frame early, since the hub looks at the button as each tick begins.
    early_us = FRAME_US // 2
    script: list[tuple[int, str, list[Any]]] = [
        (round(1e6 * time_s) - early_us, "button", [down])
        for press in presses
        for time_s, down in zip(press, (True, False), strict=True)
    ]
    for fault in faults:
        # A fault at 0 is there before the button is pressed.
        script.append((round(1e6 * fault.time_s) or -FRAME_US, fault.kind.replace("-", "_"), list(fault.arguments)))
    return script


def _groups(recording: Recording, options: Options) -> list[tuple[str, ...]]:
    """The segments of each board, the hub's first."""
    paired = {segment for pair in options.pairs for segment in pair}
    groups = [*options.pairs, *((name,) for name in SEGMENTS if name in recording.sensors and name not in paired)]
    hub = next((group for group in groups if options.hub_segment in group), ())
    return [hub, *(group for group in groups if group != hub)]


def write_chip(recording: Recording, segment: str, chip: Chip, folder: Path, with_field: bool) -> dict[str, Any]:
    data = recording.sensors[segment]
    samples, field_file = folder / f"{segment}.samples", folder / f"{segment}.field"
    with samples.open("wb") as file:
        for chunk in chip.counts(data):
            file.write(chunk.astype(">i2").tobytes())
    if with_field := with_field and data.mag is not None:
        field_file.write_bytes(chip.field_counts(data).astype("<i2").tobytes())
    return {
        "segment": segment,
        "samples": str(samples),
        "field": str(field_file) if with_field else "",
        "trim": chip.mag_trim,
        "identity": 0x68,
        "period_ns": chip.period_ns,
        "first_sample_us": round(1e6 * chip.first_sample_s),
    }


def _write_analogue(data: SensorData, path: Path) -> str:
    """What the ADCs read at each millisecond, as three 16-bit counts. A hole in the recording is bridged."""
    time_s = np.arange(int(1000 * data.time_s[-1]) + 1) / 1000
    volts = np.zeros((len(time_s), len(config.ANALOGUE_INPUTS)))
    for column, name in enumerate(config.ANALOGUE_INPUTS):
        if name in data.analog and (known := np.isfinite(data.analog[name])).any():
            volts[:, column] = np.interp(time_s, data.time_s[known], data.analog[name][known])
    path.write_bytes(np.rint(np.clip(volts / _ADC_VOLTS, 0, 1) * 0xFFFF).astype("<u2").tobytes())
    return str(path)


def _write_board(recording: Recording, options: Options, index: int, group: tuple[str, ...], folder: Path) -> dict:
    holds = _holds(recording)
    for name in group[1 if index else 0 :]:
        if recording.sensors[name].analog:
            raise LimbnetError(
                f"{name} has analogue inputs, which only a node reads, beside its first sensor. Give it a node of its"
                " own, with --hub-sensor none if need be."
            )
    inputs = list(recording.sensors[group[0]].analog) if group else []
    settings = config.complete(
        {
            **options.config,
            "role": "node" if index else "hub",
            "segments": list(group),
            "analogue": inputs,
            "mounting": {**options.config.get("mounting", {}), **recording.mounting},
            **{phase: "button" if phase in holds else "auto" for phase in ("stand", "move")},
        }
    )
    # Drawn by segment, so that a chip is the same chip whatever else is worn.
    chips = [
        Chip.draw(np.random.default_rng([options.seed, SEGMENTS.index(name)]), options.sensor_errors) for name in group
    ]
    flash = folder / f"board{index}"
    flash.mkdir()
    (flash / config.FILE).write_text(json.dumps(settings, ensure_ascii=False), encoding="utf-8")
    stored = {hex(0x68 + place): chip.calibration() for place, chip in enumerate(chips)}
    (flash / calibration.FILE).write_bytes(calibration.encode(stored))

    rng = np.random.default_rng([options.seed, 100 + index])
    node_kind = ("pyboard", "esp32")[index % 2] if options.nodes == "mixed" else options.nodes
    with_field = settings["filter"]["magnetometer"]
    return {
        "kind": node_kind if index else options.hub,
        "folder": str(flash),
        "seed": int(rng.integers(2**30)),
        # The hub's crystal defines time, so the nodes' carry both errors.
        "clock_ppm": int(rng.integers(-2 * _CRYSTAL_PPM, 2 * _CRYSTAL_PPM)) if index and options.sensor_errors else 0,
        "can_crystal_hz": settings["can_crystal_hz"],
        "analogue": _write_analogue(recording.sensors[group[0]], folder / f"board{index}.analogue") if inputs else "",
        "chips": [
            write_chip(recording, name, chip, folder, with_field) for name, chip in zip(group, chips, strict=True)
        ],
    }


def write_scenario(recording: Recording, options: Options, folder: Path) -> dict[str, Any]:
    """Write the boards' files and the chips' samples into `folder`, and return the scenario that refers to them."""
    if not 0 <= options.seed < 2**30:
        raise LimbnetError("The seed is out of range. Use a whole number from 0 to 1000000000.")
    for fault in options.faults:
        fault.check(recording.sensors, recording.duration_s)
    faults = list(options.faults)
    for segment, data in recording.sensors.items():
        for start_s, end_s in gaps(data, recording.duration_s):
            faults.append(Fault("sensor-unplug", start_s, (segment, end_s - start_s)))
    for segment, spans in frozen_spans_s(recording).items():
        faults += [Fault("sensor-freeze", start_s, (segment, end_s - start_s)) for start_s, end_s in spans]
    duration_s = (int(recording.duration_s * FRAME_RATE_HZ + 1e-6) + 1) / FRAME_RATE_HZ
    return {
        "folder": str(folder),
        "seed": options.seed,
        "script": _script(recording, faults, options.rezeros_s, duration_s),
        "boards": [
            _write_board(recording, options, *board, folder) for board in enumerate(_groups(recording, options))
        ],
        "lead_in_us": round(1e6 * LEAD_IN_S),
        "duration_us": round(1e6 * duration_s),
        "linger_us": round(1e6 * options.linger_s),
        "trace": options.trace_dir is not None,
    }
