"""`limbnet simulate`."""

import argparse
import json
import sys
from pathlib import Path

from limbfw import config, problems, sizes
from limbfw.model import SEGMENTS
from limbnet.device._settings_file import read_settings
from limbnet.errors import LimbnetError
from limbnet.logs.reader import read_log
from limbnet.logs.summary import warnings
from limbnet.simulation import faults
from limbnet.simulation.run import Options, Result, simulate
from limbnet.tables import read_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING", help="a recording folder")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the card's logs go")
    parser.add_argument("--sensor-errors", action="store_true", help="add what a calibrated MPU-6050 still gets wrong")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--nodes", choices=("pyboard", "esp32", "mixed"), default="pyboard")
    parser.add_argument("--hub", choices=("pyboard", "esp32"), default="pyboard")
    parser.add_argument(
        "--hub-sensor",
        choices=(*SEGMENTS, "none"),
        default="pelvis",
        metavar="SEGMENT",
        help="or none (default: pelvis)",
    )
    parser.add_argument("--bitrate", type=int, choices=config.BITRATES)
    parser.add_argument("--config", type=Path, metavar="FILE", help="settings for every board")
    parser.add_argument(
        "--fault",
        action="append",
        default=[],
        metavar="KIND@SECONDS[:ARG]",
        help="repeatable: " + ", ".join(map(faults.usage, faults.ARGUMENTS)),
    )
    parser.add_argument(
        "--rezero", type=float, action="append", default=[], metavar="SECONDS", help="hold the button for a new zero"
    )
    parser.add_argument("--controller", action="store_true", help="add a controller board, and write controller.csv")
    parser.add_argument("--model", type=Path, metavar="MODEL.json", help="for it, from `limbnet modes train`")
    parser.add_argument("--json", action="store_true", help="print the logs' names and what was measured, as JSON")


def _say_what_happened(result: Result) -> None:
    measured = result.measured
    lines = [*result.messages, *(line for log in result.logs for line in warnings(read_log(log)))]
    if measured["hub_problem"] == problems.CARD:
        lines.append(f"the card was full or missing, and the hub's red LED blinks {problems.CARD} times")
    lines.append(
        f"bus load {measured['bus_load']:.0%}, clocks within {measured['clock_disagreement_ms']:.2f} ms,"
        f" angles ready within {measured['worst_latency_ms']:.1f} ms"
    )
    print("\n".join(lines), file=sys.stderr)


def _simulate(args: argparse.Namespace, options: Options) -> Result:
    if not args.controller:
        if args.model or any(fault.kind.startswith(("controller-", "encoder-")) for fault in options.faults):
            raise LimbnetError("--model and the controller's and encoder's faults need a controller. Add --controller.")
        return simulate(read_recording(args.recording), args.out, options)
    from limbnet.simulation._controller import simulate_with_controller, write_columns

    result = simulate_with_controller(read_recording(args.recording), args.out, options, args.model)
    if result.network.logs:
        print(f"Wrote {write_columns(result)}", file=sys.stderr)
    return result.network


def run(args: argparse.Namespace) -> None:
    settings = read_settings(args.config) if args.config else {}
    if args.bitrate:
        settings["bitrate"] = args.bitrate
    config.complete(settings)
    options = Options(
        sensor_errors=args.sensor_errors,
        seed=args.seed,
        nodes=args.nodes,
        hub=args.hub,
        hub_segment=None if args.hub_sensor == "none" else args.hub_sensor,
        faults=[faults.Fault.parse(text) for text in args.fault],
        config=settings,
        rezeros_s=args.rezero,
    )
    result = _simulate(args, options)
    if not result.logs:
        reasons = {
            problems.CARD: "the card was full or missing, so the session was refused",
            problems.SENSOR: "no sensor answered, so the session was refused",
            problems.TOO_MANY: f"an ESP32 hub carries at most {sizes.most_sensors({'segments': []}, 'esp32')} sensors,"
            " so the session was refused; a Pyboard hub carries seven",
        }
        reason = " ".join(result.messages) or reasons.get(result.measured.get("hub_problem", 0), "it stopped too early")
        raise LimbnetError(f"The hub wrote no log: {reason}. Change the settings, or give the faults later times.")
    _say_what_happened(result)
    if args.json:
        print(json.dumps({"logs": [str(log) for log in result.logs], **result.measured}, indent=2))
    else:
        print(*result.logs, sep="\n")
