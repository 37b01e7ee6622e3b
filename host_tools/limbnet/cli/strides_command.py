"""limbnet strides: a row for each stride of a log."""

import argparse
import sys
from pathlib import Path

from limbnet.angles import best_angles
from limbnet.errors import LimbnetError
from limbnet.gait._methods import METHODS, find_strides
from limbnet.gait._strides import SIDES, Stride, worn
from limbnet.gait._table import stride_columns
from limbnet.logs import open_log
from limbnet.output import replacing
from limbnet.session import Session
from limbnet.tables import write_table
from limbnet.tables.writer import LOCALES

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.csv", help="the table to write")
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="foot",
        help="foot (default): lengths by zero-velocity updates; a leg with no foot sensor gets its events from the "
        "shank, and no length. shank: lengths from the shanks by the lever-arm method, which is covered by SYSNAV's "
        "granted patent EP 3359915",
    )
    parser.add_argument(
        "--lever-arm",
        type=float,
        metavar="METRES",
        help="for --method shank: the sensors' height above the ankle joint (default: fitted to the walk)",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE.png", help="for --method shank: draw the path and its height (or .svg, .pdf)"
    )
    parser.add_argument("--locale", choices=LOCALES, default="en", help="es: semicolons and decimal commas")


def run(args: argparse.Namespace) -> None:
    _check(args)
    session = open_log(args.log)
    if not any(worn(session, f"{side}_{part}") for side in SIDES for part in ("foot", "shank")):
        raise LimbnetError(f"{args.log} has no data from a foot or a shank. Strides need a sensor on one of them.")
    session = best_angles(session)
    strides = _from_shanks(session, args) if args.method == "shank" else find_strides(session)
    columns = stride_columns(strides, session.angles)
    write_table(args.out, columns, args.log, decimals=3, locale=args.locale)
    _tell(f"{len(strides)} strides, {sum(stride.steady for stride in strides)} of them steady: {args.out}")
    if not strides:
        _tell(
            "If the wearer did walk forwards, check the sensors' mounting: `limbnet info` lists what the hub noticed."
        )
    if args.method == "foot" and any(stride.source == "shank" for stride in strides):
        _tell("A leg with no foot sensor has no stride length. See --method shank in `limbnet strides --help`.")


def _check(args: argparse.Namespace) -> None:
    if args.method != "shank" and (args.plot or args.lever_arm is not None):
        raise LimbnetError("--lever-arm and --plot belong to the shank method. Add --method shank, or leave them out.")
    if args.plot and args.plot.suffix.lower() not in _PLOT_FORMATS:
        raise LimbnetError(f"cannot draw into {args.plot}. End its name with one of {', '.join(_PLOT_FORMATS)}.")
    if args.plot and args.plot.resolve() == args.out.resolve():
        raise LimbnetError(f"--out and --plot both name {args.out}. Give the table and the plot a name each.")


def _from_shanks(session: Session, args: argparse.Namespace) -> list[Stride]:
    from limbnet.gait._shank import track_shanks

    tracking = track_shanks(session, args.lever_arm)
    if args.lever_arm is None:
        for side, arm_m in tracking.lever_arms_m.items():
            _tell(f"The {side} sensor is taken to be {arm_m[2]:.2f} m above the ankle. If not, give --lever-arm.")
    if args.plot:
        from limbnet.gait._shank_plot import draw_paths

        with replacing(args.plot, args.log) as partial:
            draw_paths(tracking.paths, partial)
    return tracking.strides


def _tell(message: str) -> None:
    print(message, file=sys.stderr)
