"""`limbnet import`: another instrument's sensor files as a recording folder."""

import argparse
import sys
from pathlib import Path

from limbfw import config
from limbnet.errors import LimbnetError
from limbnet.tables import add_sensor_options, sensor_options, write_recording
from limbnet.tables._gyro_bias import without_bias
from limbnet.tables._sensor_files import files_read
from limbnet.tables.folders import describe
from limbnet.tables.importing import _all_files_by_segment, on_one_clock
from limbnet.tables.options import _add_bias_option, finite
from limbnet.tables.sensors import read_sensors


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        metavar="SEGMENT=FILE",
        nargs="+",
        help="a sensor's file, or FILE#NAME for one of several in it; a segment in the file's name needs no SEGMENT=",
    )
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="the recording folder to write")
    for flag, what in (("--still", "stands still"), ("--functional", "makes the alignment movement")):
        parser.add_argument(flag, nargs=2, type=finite, metavar=("FROM", "TO"), help=f"seconds when the wearer {what}")
    parser.add_argument(
        "--mounting",
        metavar="SEGMENT=UP,RIGHT",
        action="append",
        default=[],
        help="the sensor axes nearest to up and to the wearer's right, as in left_thigh=+x,-z (repeatable)",
    )
    parser.add_argument("--start-together", action="store_true", help="take each file's first sample as time 0")
    _add_bias_option(parser)
    add_sensor_options(parser)


def _mounting(options: list[str]) -> dict[str, dict[str, str]]:
    mounting = {}
    for option in options:
        segment, _, axes = option.partition("=")
        if axes.count(",") != 1:
            raise LimbnetError(f"--mounting {option} does not name two axes. Write it like left_thigh=+x,-z.")
        mounting[segment] = dict(zip(("up", "right"), axes.split(","), strict=True))
    return mounting


def run(args: argparse.Namespace) -> None:
    files = _all_files_by_segment(args.sources)
    description = {"still_s": args.still, "functional_s": args.functional, "mounting": _mounting(args.mounting)}
    sensors = on_one_clock(read_sensors(files, **sensor_options(args)), args.start_together)
    for segment in sensors:
        sensors[segment], note = without_bias(sensors[segment], remove=not args.keep_bias)
        if note:
            print(f"{files[segment][0]}: {note}", file=sys.stderr)
    recording = describe(sensors, description, "the options")
    write_recording(recording, args.out, *files_read(path for paths in files.values() for path in paths))
    for segment, (path, *_) in files.items():
        axes = recording.mounting.get(segment) or config.defaults()["mounting"][segment]
        assumed = "" if segment in recording.mounting else " (assumed: see --mounting)"
        print(f"{segment}: {path}, up {axes['up']}, right {axes['right']}{assumed}", file=sys.stderr)
    print(f"Wrote {args.out}: {recording.duration_s:.1f} s at {recording.rate_hz:g} Hz", file=sys.stderr)
