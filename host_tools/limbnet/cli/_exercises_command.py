"""limbnet exercises: a log's sets and their repetitions."""

import argparse
import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path

from limbnet.angles import best_angles
from limbnet.cli._options import add_offset_argument, offsets_of
from limbnet.errors import LimbnetError
from limbnet.exercises import Definition, ExerciseSet, find_sets, load_definitions
from limbnet.exercises._definitions import definition_named
from limbnet.exercises._signals import SIDES
from limbnet.logs import open_log
from limbnet.quality import findings
from limbnet.session import Session
from limbnet.tables._terminal import format_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG")
    parser.add_argument(
        "--exercise",
        metavar="NAME",
        help=f"count only this one (default: recognise each set). One of: {', '.join(load_definitions())}",
    )
    parser.add_argument("--side", choices=SIDES, help="count only this leg")
    parser.add_argument(
        "--definitions", type=Path, metavar="FILE.toml", help="the clinic's own exercises, or a folder of such files"
    )
    add_offset_argument(parser)
    parser.add_argument("--json", action="store_true", help="print the sets as a JSON list")


def definitions_from(path: Path | None) -> dict[str, Definition]:
    if path and not path.exists():
        raise LimbnetError(f"{path} does not exist. Give a file of exercise definitions, or a folder of them.")
    return load_definitions(path)


def tell_findings(log: Path, session: Session) -> None:
    for finding in findings(session):
        print(f"{log}: {finding.message}", file=sys.stderr)


def _lines(one: ExerciseSet) -> Iterable[str]:
    legs = "both legs" if one.side == "both" else f"{one.side} leg"
    source = "as named" if one.named else "recognised" if one.exercise != "unnamed" else "not recognised"
    yield f"{one.title()}, {legs}, {source}: {one.count} from {one.start_s:.1f} to {one.end_s:.1f} s"
    if one.interrupted:
        yield "Data is missing in or next to this set, so there may have been more."
    yield f"Peak and range are of {one.measure}, in degrees.\n"
    lag = any(math.isfinite(each.lag_deg) for each in one.repetitions)
    header = ["no.", "start s", *(f"{side} {name}" for side in one.sides for name in ("peak", "range"))]
    rows = (
        [
            number,
            each.start_s,
            *(by_side.get(side, math.nan) for side in one.sides for by_side in (each.peak_deg, each.range_deg)),
            each.flexing_s,
            each.hold_s,
            each.extending_s,
            *[each.lag_deg] * lag,
        ]
        for number, each in enumerate(one.repetitions, 1)
    )
    yield format_table([*header, "out s", "hold s", "back s", *["knee lag"] * lag], rows, 1)


def run(args: argparse.Namespace) -> None:
    definitions, offsets = definitions_from(args.definitions), offsets_of(args)
    if args.exercise is not None:
        definition_named(args.exercise, definitions)
    session = best_angles(open_log(args.log), offsets)
    sets = find_sets(session, session.angles, exercise=args.exercise, side=args.side, definitions=definitions)
    tell_findings(args.log, session)
    if args.json:
        print(json.dumps([one.as_json() for one in sets], indent=2))
    elif sets:
        print("\n\n".join("\n".join(_lines(one)) for one in sets))
    if not sets:
        hint = "" if args.exercise else " If there was one, name it with --exercise."
        print(f"No set of {args.exercise or 'any exercise'} was found in {args.log}.{hint}", file=sys.stderr)
