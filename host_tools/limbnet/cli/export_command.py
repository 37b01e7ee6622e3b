"""`limbnet export`: a log as CSV, a workbook, C3D, OpenSim files or a recording folder."""

import argparse
import sys
from pathlib import Path

from limbnet.angles._best import Best
from limbnet.angles._offsets import check_measured
from limbnet.cli._exercises_command import definitions_from
from limbnet.cli._options import add_offset_argument, offsets_of
from limbnet.errors import LimbnetError
from limbnet.exports import as_recording, write_angles, write_c3d, write_workbook
from limbnet.exports._opensim import KNEE_SIGNS, write_coordinates, write_orientations
from limbnet.exports._results import WHOLE_FRAMES
from limbnet.exports._shown import looked_over, with_hub_angles, without_frozen_values
from limbnet.gait import find_strides
from limbnet.logs import open_log
from limbnet.logs._pieces import PIECE_FRAMES
from limbnet.quality import as_rows, findings
from limbnet.quality._findings import measured_angles
from limbnet.session import Session
from limbnet.tables import write_recording
from limbnet.tables.writer import LOCALES

_KINDS = {
    ".csv": "joint angles",
    ".xlsx": "a workbook of results",
    ".c3d": "angles and gait events",
    ".mot": "OpenSim coordinates",
    ".sto": "OpenSense orientations",
}
_KINDS_LISTED = ", ".join(f"{ending} for {content}" for ending, content in _KINDS.items())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", type=Path)
    parser.add_argument("--out", metavar="FILE", type=Path, help=_KINDS_LISTED)
    parser.add_argument("--raw", metavar="DIR", type=Path, help="write the sensor values as a recording folder")
    parser.add_argument(
        "--locale", choices=LOCALES, default="en", help="es: a .csv with semicolons and decimal commas (default: en)"
    )
    parser.add_argument(
        "--model", choices=KNEE_SIGNS, default="rajagopal", help="whose knee sign a .mot takes (default: rajagopal)"
    )
    parser.add_argument("--from-stand", action="store_true", help="add the angles from before alignment was complete")
    parser.add_argument("--definitions", type=Path, metavar="FILE.toml", help="the clinic's own exercises, for a .xlsx")
    add_offset_argument(parser)


def _kind(args: argparse.Namespace) -> str | None:
    if not args.out and not args.raw:
        raise LimbnetError("nothing to write. Give --out FILE, --raw DIR or both.")
    kind = args.out.suffix.lower() if args.out else None
    if args.out and kind not in _KINDS:
        raise LimbnetError(f"cannot tell from its name what {args.out} should hold. End it in {_KINDS_LISTED}.")
    if args.locale != "en" and kind != ".csv":
        raise LimbnetError("--locale is for a .csv of angles only. Leave it out, or give --out FILE.csv.")
    if args.offset and kind in (None, ".sto"):
        raise LimbnetError("--offset shifts joint angles, and neither a .sto nor --raw holds any. Leave it out.")
    return kind


def _write_angles(args: argparse.Namespace, kind: str, session: Session, best: Best) -> None:
    hubs = with_hub_angles(session, best.mishaps, offsets_of(args), args.from_stand)
    if kind == ".c3d":
        write_c3d(hubs, args.out, args.log, strides=find_strides(best if best.reprocessed else hubs))
    elif kind == ".mot":
        write_coordinates(hubs, args.out, args.log, model=args.model)
    else:
        write_angles(hubs, args.out, args.log, locale=args.locale)


def run(args: argparse.Namespace) -> None:
    kind, offsets, definitions = _kind(args), offsets_of(args), definitions_from(args.definitions)
    session = open_log(args.log)
    best = looked_over(session, offsets, WHOLE_FRAMES if kind == ".xlsx" else PIECE_FRAMES)
    if offsets:
        check_measured(offsets, measured_angles(best))
    found = findings(best)
    for finding in found:
        print(f"{args.log}: {finding.message}", file=sys.stderr)
    if kind == ".sto":
        write_orientations(without_frozen_values(session, best.mishaps), args.out, args.log)
    elif kind == ".xlsx":
        analysed = best if best.reprocessed else with_hub_angles(session, best.mishaps, offsets, from_stand=True)
        write_workbook(analysed, args.out, args.log, findings=as_rows(found), definitions=definitions)
    elif kind:
        _write_angles(args, kind, session, best)
    if args.raw:
        recording = as_recording(without_frozen_values(session, best.mishaps))
        write_recording(recording, args.raw, args.log, *([args.out] if args.out else []))
    print("Wrote " + " and ".join(str(path) for path in (args.out, args.raw) if path), file=sys.stderr)
