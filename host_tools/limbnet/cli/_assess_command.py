"""limbnet assess: the result of a clinical test."""

import argparse
import json
import math
import sys
from pathlib import Path

from limbnet.angles import best_angles
from limbnet.cli._exercises_command import tell_findings
from limbnet.errors import LimbnetError
from limbnet.exercises import TESTS, assess
from limbnet.exercises._results import WALK
from limbnet.logs import open_log
from limbnet.report._exercises import result_rows
from limbnet.report.wording import Words


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG")
    parser.add_argument("--test", required=True, choices=TESTS, metavar="NAME", help=f"one of: {', '.join(TESTS)}")
    parser.add_argument(
        "--span",
        nargs=2,
        type=float,
        metavar=("FROM", "TO"),
        help="look only between these seconds of the log (default: where the test was marked, or else everywhere)",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(args: argparse.Namespace) -> None:
    if args.span and not 0 <= args.span[0] < args.span[1] < math.inf:
        raise LimbnetError("--span needs two times in seconds, the earlier one first, as in --span 40 75.")
    session = best_angles(open_log(args.log))
    attempts = assess(session, args.test, (args.span[0], args.span[1]) if args.span else None)
    # A practice comes before the attempt that counts; any other walk in a log is shorter than the test's.
    longest = args.test == WALK and not attempts[0].marked
    result = max(attempts, key=lambda one: one.time_s if longest else (one.typical or one.marked, one.start_s))
    tell_findings(args.log, session)
    if len(attempts) > 1:
        spans = ", ".join(f"{one.start_s:.0f} to {one.end_s:.0f} s" for one in attempts)
        print(f"There are {len(attempts)} attempts: {spans}. Choose another with --span.", file=sys.stderr)
    if args.json:
        print(json.dumps(result.as_json() | {"attempts": len(attempts)}, indent=2))
        return
    words = Words("en")
    print(f"{words(f'test.{result.test}')}, from {result.start_s:.1f} to {result.end_s:.1f} s")
    for name, value in result_rows(result, words):
        print(f"{name}: {value}".replace("\u00a0", " "))
