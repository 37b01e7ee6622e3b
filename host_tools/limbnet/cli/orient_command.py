"""`limbnet orient`: one sensor's file to orientations."""

import argparse
import sys
from pathlib import Path

import numpy as np

from limbnet.errors import LimbnetError
from limbnet.fusion import FILTERS, firmware, orient
from limbnet.fusion.grid import stretches
from limbnet.recording import SensorData
from limbnet.tables import add_sensor_options, read_sensor, sensor_options, write_table
from limbnet.tables._gyro_bias import without_bias
from limbnet.tables._sensor_files import files_read
from limbnet.tables.options import _add_bias_option, finite

_LONGEST_DELAY_MS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sensor", metavar="SENSOR.csv", type=Path, help="a sensor's file, or FILE#NAME for one of several in it"
    )
    parser.add_argument("more", metavar="MORE", type=Path, nargs="*", help="its other files, if each quantity has one")
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="CSV of time_s,qw,qx,qy,qz")
    parser.add_argument("--filter", choices=FILTERS, default="madgwick", help="(default: the firmware's, madgwick)")
    parser.add_argument("--mag", action="store_true", help="take the heading from mag_x, mag_y and mag_z: north is +y")
    parser.add_argument("--beta", type=finite, help="the classic filter's gain, 0 to 1")
    parser.add_argument("--zeta", type=finite, help="the classic filter's bias gain, 0 to 0.5")
    parser.add_argument(
        "--delay-ms", metavar="MS", type=finite, help="how long the values lag their times (default: half a row)"
    )
    _add_bias_option(parser)
    add_sensor_options(parser)


def _notes(data: SensorData, name: str) -> list[str]:
    notes = []
    if later := stretches(data.time_s)[1:]:
        notes.append(
            f"gaps too long to bridge: {len(later)}, the first before {data.time_s[later[0].start]:g} s. After each, "
            "the filter starts again, with a new heading unless --mag is given."
        )
    if name in ("madgwick", "classic"):
        for values, limit, what in (
            (data.acc, firmware.ACC_RANGE, "16 g"),
            (data.gyr, firmware.GYR_RANGE_DPS, "2000 °/s"),
        ):
            if len(rows := np.flatnonzero(np.abs(values).max(axis=1) > limit)):
                notes.append(
                    f"rows clipped to the chip's {what}: {len(rows)}, the first at {data.time_s[rows[0]]:g} s. "
                    "Tilt may be off for some seconds after each; --filter vqf does not clip."
                )
    return notes


def run(args: argparse.Namespace) -> None:
    if args.delay_ms is not None and not 0 <= args.delay_ms <= _LONGEST_DELAY_MS:
        raise LimbnetError(f"--delay-ms is {args.delay_ms:g}. Give a delay from 0 to {_LONGEST_DELAY_MS} ms.")
    sources = [args.sensor, *args.more]
    data, bias_note = without_bias(read_sensor(sources, **sensor_options(args)), remove=not args.keep_bias)
    gains = {name: gain for name in ("beta", "zeta") if (gain := getattr(args, name)) is not None}
    delay_s = None if args.delay_ms is None else args.delay_ms / 1000
    quats = orient(data, args.filter, mag=args.mag, delay_s=delay_s, **gains)
    columns = {"time_s": data.time_s, **dict(zip(("qw", "qx", "qy", "qz"), quats.T, strict=True))}
    write_table(args.out, columns, *files_read(sources), decimals=7)
    for note in filter(None, [bias_note, *_notes(data, args.filter)]):
        print(f"{args.sensor}: {note}", file=sys.stderr)
    print(f"Wrote {args.out}", file=sys.stderr)
