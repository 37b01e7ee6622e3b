"""`limbnet reprocess`: a session's angles, computed again from its sensor values."""

import argparse
import sys
from pathlib import Path

from tqdm import tqdm

from limbnet.angles._best import mended_and_reprocessed
from limbnet.angles._offsets import check_measured, with_offsets
from limbnet.angles._reprocess import DEFAULT_FILTER
from limbnet.cli._options import add_offset_argument, offsets_of
from limbnet.errors import LimbnetError
from limbnet.exports import write_angles
from limbnet.exports._opensim import KNEE_SIGNS, write_coordinates
from limbnet.fusion import FILTERS
from limbnet.logs.reader import read_log
from limbnet.quality import findings
from limbnet.quality._findings import measured_angles
from limbnet.tables.writer import LOCALES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", type=Path)
    parser.add_argument(
        "--out", metavar="FILE", type=Path, help=".csv or OpenSim .mot (default: the log's name with -reprocessed.csv)"
    )
    parser.add_argument("--filter", choices=FILTERS, default=DEFAULT_FILTER, help="(default: %(default)s)")
    parser.add_argument(
        "--swing",
        nargs=2,
        type=float,
        action="append",
        default=[],
        metavar=("START", "END"),
        help="seconds in which a straight leg swings sideways: its joints take their heading from there (repeatable)",
    )
    add_offset_argument(parser)
    parser.add_argument("--locale", choices=LOCALES, default="en", help="of a .csv, as for export")
    parser.add_argument("--model", choices=KNEE_SIGNS, default="rajagopal", help="of a .mot, as for export")


def run(args: argparse.Namespace) -> None:
    out = args.out or args.log.parent / f"{args.log.stem}-reprocessed.csv"
    if out.suffix.lower() not in (".csv", ".mot"):
        raise LimbnetError(f"cannot tell from its name what {out} should hold. End it in .csv or .mot.")
    offsets = offsets_of(args)
    session = mended_and_reprocessed(
        read_log(args.log),
        args.filter,
        swings_s=args.swing,
        progress=lambda segments: tqdm(segments, unit="sensor", delay=1, disable=None),
    )
    check_measured(offsets, measured_angles(session))
    session = with_offsets(session, offsets)
    for finding in findings(session):
        print(f"{args.log}: {finding.message}", file=sys.stderr)
    if out.suffix.lower() == ".csv":
        write_angles(session, out, args.log, locale=args.locale)
    else:
        write_coordinates(session, out, args.log, model=args.model)
    print(f"Wrote {out}", file=sys.stderr)
