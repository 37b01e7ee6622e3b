"""`limbnet bench`: what the kernels cost, and how accurate they are."""

import argparse
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tqdm import tqdm

from limbnet.bench.accuracy import COMPARED, measure_accuracy
from limbnet.bench.instructions import count_filter, count_joints
from limbnet.bench.motion import BenchMotion, load_motion
from limbnet.bench.timing import time_filter
from limbnet.tables._terminal import format_table
from limbnet.toolchain._interpreter import find_interpreter

# JSON key's stem: title, filter, with the magnetometer
_FILTERS = {
    "update6": ("default filter, six-axis", "madgwick", False),
    "update9": ("default filter, nine-axis", "madgwick", True),
    "classic6": ("classic filter, six-axis", "classic", False),
    "classic9": ("classic filter, nine-axis", "classic", True),
}
_TIMED = ("update6", "update9")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("LIMBNET_DATA") or None,
        metavar="DIR",
        help="a folder with orientation/*.npz and recording folders (default: $LIMBNET_DATA, else generated motion)",
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def _measure(motion: BenchMotion) -> dict[str, Any]:
    compared = COMPARED if motion.trials else ()
    counts, accuracy = {}, {}
    with tqdm(total=len(_FILTERS) + 1 + len(compared), leave=False, disable=None) as progress:
        for key, (_, kind, mag) in _FILTERS.items():
            counts[key] = count_filter(motion.sensors, kind, mag)
            progress.update()
        counts["joints"] = count_joints(motion.recordings)
        progress.update()
        for name in compared:
            accuracy[name] = asdict(measure_accuracy(motion.trials, name))
            progress.update()
    interpreter = find_interpreter()
    timed = _TIMED if interpreter.is_micropython else ()
    return {
        **{f"{key}_instructions": count.mean for key, count in counts.items()},
        "most_instructions": {key: count.most for key, count in counts.items()},
        "motion": {"filters": motion.sensors_from, "joints": motion.recordings_from},
        "on_this_pc": {key: time_filter(motion.sensors[0], _FILTERS[key][2], interpreter) for key in timed},
        "accuracy": accuracy,
    }


def _print(results: dict[str, Any]) -> None:
    kernels = [(key, title, results["motion"]["filters"]) for key, (title, _, _) in _FILTERS.items()]
    kernels.append(("joints", "six joints", results["motion"]["joints"]))
    rows = [
        (title, results[f"{key}_instructions"], results["most_instructions"][key], on) for key, title, on in kernels
    ]
    print("Instructions on an emulated Cortex-M4, for one sample (joints: one frame)\n")
    print(format_table(("kernel", "mean", "most", "motion"), rows))

    if results["on_this_pc"]:
        timings = [
            (_FILTERS[key][0], version, float(cost["us"]), cost["bytes"])
            for key, versions in results["on_this_pc"].items()
            for version, cost in sorted(versions.items(), reverse=True)
        ]
        print("\nOne sample under MicroPython on this PC\n")
        print(format_table(("kernel", "version", "microseconds", "bytes allocated"), timings))
    else:
        print("\nThe float reference is not timed, since no MicroPython is in use.")

    if results["accuracy"]:
        errors = [(name, *row.values()) for name, row in results["accuracy"].items()]
        print("\nRMS error in degrees, mean of the trials\n")
        print(format_table(("filter", "tilt", "tilt, nine-axis", "heading, nine-axis"), errors))
    else:
        print("\nFor accuracy beside imufusion and vqf, give --data a folder with orientation/*.npz.")


def run(args: argparse.Namespace) -> None:
    results = _measure(load_motion(args.data))
    if args.json:
        print(json.dumps(results, indent=2))
    else:
        _print(results)
