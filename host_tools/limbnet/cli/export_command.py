"""`limbnet export`: a log as CSV, OpenSim .mot, OpenSense .sto or a recording folder."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from limbnet.angles._joints import complete_angles
from limbnet.errors import LimbnetError
from limbnet.exports import as_recording, write_angles
from limbnet.exports._opensim import KNEE_SIGNS, write_coordinates, write_orientations
from limbnet.logs.reader import read_log
from limbnet.quality import shortcomings
from limbnet.tables import write_recording
from limbnet.tables.writer import LOCALES

_KINDS = ".csv for joint angles, .mot for OpenSim coordinates or .sto for OpenSense orientations"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", type=Path)
    parser.add_argument("--out", metavar="FILE", type=Path, help=_KINDS)
    parser.add_argument("--raw", metavar="DIR", type=Path, help="write the sensor values as a recording folder")
    parser.add_argument(
        "--locale", choices=LOCALES, default="en", help="es: a .csv with semicolons and decimal commas (default: en)"
    )
    parser.add_argument(
        "--model", choices=KNEE_SIGNS, default="rajagopal", help="whose knee sign a .mot takes (default: rajagopal)"
    )
    parser.add_argument("--from-stand", action="store_true", help="add the angles from before alignment was complete")


def run(args: argparse.Namespace) -> None:
    if not args.out and not args.raw:
        raise LimbnetError("nothing to write. Give --out FILE, --raw DIR or both.")
    kind = args.out.suffix.lower() if args.out else None
    if kind not in (None, ".csv", ".mot", ".sto"):
        raise LimbnetError(f"cannot tell from its name what {args.out} should hold. End it in {_KINDS}.")
    if args.locale != "en" and kind != ".csv":
        raise LimbnetError("--locale is for a .csv of angles only. Leave it out, or give --out FILE.csv.")

    session = read_log(args.log)
    for note in shortcomings(session):
        print(f"{args.log}: {note}", file=sys.stderr)
    if args.from_stand:
        session = replace(session, angles=complete_angles(session))
    if kind == ".csv":
        write_angles(session, args.out, args.log, locale=args.locale)
    elif kind == ".mot":
        write_coordinates(session, args.out, args.log, model=args.model)
    elif kind == ".sto":
        write_orientations(session, args.out, args.log)
    if args.raw:
        write_recording(as_recording(session), args.raw, args.log, *([args.out] if args.out else []))
    print("Wrote " + " and ".join(str(path) for path in (args.out, args.raw) if path), file=sys.stderr)
