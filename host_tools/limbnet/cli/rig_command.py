"""limbnet rig: the sine-rig protocol on simulated chips."""

import argparse
import json
from dataclasses import asdict

from tqdm import tqdm

from limbnet.bench import rig
from limbnet.tables._terminal import format_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--filter", nargs="+", choices=rig.FILTERS, default=rig.FILTERS, help="default: all")
    parser.add_argument(
        "--speed", nargs="+", type=float, default=rig.SPEEDS_RAD_S, metavar="RAD_S", help="default: 1 5 10 15"
    )
    length = parser.add_mutually_exclusive_group()
    length.add_argument(
        "--duration", nargs="+", type=float, default=rig.DURATIONS_S[:2], metavar="S", help="default: 10 60"
    )
    length.add_argument("--full", action="store_true", help="all four durations, up to an hour; takes minutes")
    parser.add_argument("--seed", type=int, default=0, help="draws the two chips' errors (default: 0)")
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def run(args: argparse.Namespace) -> None:
    durations_s = sorted(rig.DURATIONS_S if args.full else args.duration)
    runs = rig.run_rig(args.filter, args.speed, durations_s, args.seed)
    total = len(args.filter) * len(args.speed) * len(durations_s)
    results = sorted(tqdm(runs, total=total, leave=False, disable=None), key=lambda r: args.filter.index(r.filter))
    if args.json:
        print(json.dumps([asdict(result) for result in results]))
    else:
        print(_table(results, durations_s))
        print(f"\nRMSE in degrees. The last two columns are over {durations_s[-1]:g} s. The rig is simulated.")


def _table(results: list[rig.RigResult], durations_s: list[float]) -> str:
    rows = []
    for first in range(0, len(results), len(durations_s)):
        one_run = results[first : first + len(durations_s)]
        longest = one_run[-1]
        errors_deg = [*(result.rmse_deg for result in one_run), longest.phase_fitted_rmse_deg]
        rows.append([longest.filter, f"{longest.speed_rad_s:g}", *errors_deg, longest.lag_ms])
    return format_table(["filter", "rad/s", *(f"{one:g} s" for one in durations_s), "phase fitted", "lag, ms"], rows)
