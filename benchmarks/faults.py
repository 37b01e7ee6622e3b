"""Puts each kind of hub through the rows of docs/faults.md, for two minutes a run. Fails on any surprise."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from limbfw import sizes
from limbnet.logs.reader import read_log
from limbnet.recording import Recording
from limbnet.session import Session
from limbnet.simulation.faults import Fault
from limbnet.simulation.run import Options, simulate
from limbnet.simulation.wearer import Walk, generate, stand

DURATION_S = 120.0
WRONG_DPS = 25.0  # a sample from the neighbouring tick errs by more than this in every stride
SLOW = {"bitrate": 500_000}
# A hub gets as many of these as it can carry.
WORN = ("pelvis", "left_thigh", "left_shank", "right_thigh", "right_shank", "left_foot", "right_foot")
Spans = list[tuple[str, float, float]]

HUBS = {
    "pyboard": Options(),
    "pyboard-500k": Options(config=SLOW, nodes="mixed"),
    "pyboard-two-sensors": Options(pairs=[("pelvis", "right_thigh"), ("right_shank", "right_foot")]),
    "pyboard-no-sensor-500k": Options(hub_segment=None, config=SLOW),
    "esp32": Options(hub="esp32", nodes="esp32", config=SLOW),
    "esp32-two-sensors": Options(hub="esp32", nodes="mixed", config=SLOW, pairs=[("pelvis", "right_thigh")]),
    "esp32-no-sensor": Options(hub="esp32", nodes="esp32", config=SLOW, hub_segment=None),
}


@dataclass
class Trial:
    name: str
    faults: list[str]
    may_lose: Spans = field(default_factory=list)  # segment, from, to
    events: list[str] = field(default_factory=list)
    least_s: float = DURATION_S - 1  # of log
    worst_latency_s: float = np.inf  # a backlog that grows is a loss that has not happened yet


def carried(options: Options) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The hub's own segments, and the nodes'."""
    own = next((pair for pair in options.pairs if options.hub_segment in pair), (options.hub_segment,))
    worn = WORN[: sizes.most_sensors({"segments": own}, options.hub)]
    return tuple(name for name in worn if name in own), tuple(name for name in worn if name not in own)


def trials(options: Options) -> Iterator[Trial]:
    end = DURATION_S
    stalls = [f"sd-stall@{time_s:.3f}:400" for time_s in np.arange(1, end - 3, 2.0033)]
    yield Trial(
        "400 ms stalls every 2 s, then power lost", [*stalls, f"power-loss@{end}"], [], ["card_stalled"], end - 1, 1
    )
    noise = [f"can-{kind}@0:5" for kind in ("loss", "duplicate", "reorder")]
    yield Trial("5 % lost, repeated and late, then card removed", [*noise, f"card-removed@{end}"], worst_latency_s=1)

    own, remote = carried(options)
    stuck_s = 0.4 if options.nodes == "pyboard" else 1.6  # an ESP32's I2C driver waits a whole second
    single = {
        "node-reset@{}:left_shank": 1.5,
        "node-unplug@{}:left_shank,2": 3.5,
        "sensor-unplug@{}:left_shank,1": 1.4,
        "i2c-stuck@{}:left_shank": stuck_s,
        "i2c-glitch@{}:left_shank": 0.1,
        "fifo-overflow@{}:left_shank": 1.2,
        "sensor-freeze@{}:left_shank,2": 2.8,
        "sensor-zeros@{}:left_shank,2": 2.8,
        "sensor-hang@{}:left_shank": 0.8,
        "bus-off@{}:left_shank": 0,
        "bus-off@{}:hub": 0,
    }
    starts = range(12, 12 + 6 * len(single), 6)
    yield Trial(
        "each other fault in turn, then card full",
        [text.format(time_s) for text, time_s in zip(single, starts, strict=True)]
        + ["can-short@80:1", "sd-stall@90:4000", f"card-full@{end - 1}"],
        [("left_shank", time_s - 0.05, time_s + span_s) for span_s, time_s in zip(single.values(), starts, strict=True)]
        + [(name, 79.95, 82) for name in remote]
        + [(name, 89.95, 94.5) for name in own],
        ["sensor_frozen", "fifo_overflowed", "bus_off", "card_stalled", "card_full"],
    )


def surprises(session: Session, worn: Recording, trial: Trial, latency_s: float) -> Iterator[str]:
    if session.duration_s < trial.least_s:
        yield f"the log ends at {session.duration_s:.2f} s"
    if latency_s > trial.worst_latency_s:
        yield f"the hub fell {latency_s:.1f} s behind"
    yield from (f"no {name} event" for name in set(trial.events) - {event.name for event in session.events})
    for name, true in worn.sensors.items():
        track = session.tracks[name]
        excused = session.time_s >= trial.least_s
        for segment, start_s, end_s in trial.may_lose:
            excused |= (segment == name) & (session.time_s >= start_s) & (session.time_s <= end_s)
        wrong = np.abs(track.gyr - CubicSpline(true.time_s, true.gyr)(session.time_s)).max(axis=1) > WRONG_DPS
        for what, frames in (("missing", ~track.present & ~excused), ("wrong", wrong & ~excused)):
            if frames.any():
                first_s, last_s = session.time_s[frames][[0, -1]]
                yield f"{name}: {frames.sum()} samples {what}, from {first_s:.2f} to {last_s:.2f} s"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hubs", nargs="*", metavar="HUB", help=f"of {', '.join(HUBS)} (default: all)")
    parser.add_argument("--trial", type=int, choices=(1, 2, 3), action="append", help="default: all")
    parser.add_argument("--spi-us", type=int, help="an ESP32's time for one SPI transfer, in place of the assumed one")
    args = parser.parse_args()
    if unknown := set(args.hubs) - set(HUBS):
        parser.error(f"no such hub: {', '.join(sorted(unknown))}")

    def tamper(scenario: dict[str, Any]) -> None:
        for chip in scenario["boards"][0]["chips"]:
            chip["identity"] = 0x70  # the relative whose FIFO is smaller unless it is told otherwise
        for board in scenario["boards"] if args.spi_us else ():
            board["spi_call_us"] = args.spi_us

    motion = generate([stand(4), Walk(DURATION_S - 1)], rate_hz=100)
    failed = False
    for hub in args.hubs or HUBS:
        own, remote = carried(HUBS[hub])
        worn = replace(motion.recording, sensors={name: motion.recording.sensors[name] for name in own + remote})
        for number, trial in enumerate(trials(HUBS[hub]), 1):
            if args.trial and number not in args.trial:
                continue
            faults = [Fault.parse(text) for text in trial.faults]
            with tempfile.TemporaryDirectory() as folder:
                options = replace(HUBS[hub], faults=faults, sensor_errors=True, seed=number, tamper=tamper)
                result = simulate(worn, Path(folder), options)
                session = read_log(result.logs[0])
            latency_s = result.measured["worst_latency_ms"] / 1000
            found = list(surprises(session, worn, trial, latency_s))
            failed |= bool(found)
            clocks = f"clocks within {result.measured['clock_disagreement_ms']:.2f} ms"
            print("FAILED" if found else "ok    ", f"{hub}: {trial.name}; at most {latency_s:.2f} s behind, {clocks}")
            print(*(f"         {line}\n" for line in found), sep="", end="", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
