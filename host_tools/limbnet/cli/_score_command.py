"""`limbnet score`: the accuracy table."""

import argparse
import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from statistics import fmean

from tqdm import tqdm

from limbnet.angles._anatomy import MOVEMENTS
from limbnet.bench._score import FULL_COVERAGE, Score, sagittal_mean
from limbnet.bench._score_table import Scored, recordings_with_references, scored
from limbnet.errors import LimbnetError
from limbnet.simulation.run import Options
from limbnet.tables._terminal import format_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        nargs="*",
        type=Path,
        metavar="DATA",
        help="recording folders with a reference.csv, or folders that hold them (default: $LIMBNET_DATA)",
    )
    parser.add_argument("--sensor-errors", action="store_true", help="give the simulated chips errors, as for simulate")
    parser.add_argument("--json", action="store_true", help="print every angle's figures as JSON")


def _both_sides(scores: Mapping[str, Score], movement: str) -> float:
    chosen = [score for name, score in scores.items() if name.endswith(movement)]
    complete = chosen and all(score.coverage >= FULL_COVERAGE for score in chosen)
    return fmean(score.rmse_deg for score in chosen) if complete else math.nan


def _table(results: list[Scored], source: str) -> str:
    rows = []
    for result in results:
        scores = getattr(result, source)
        rows.append([result.name, sagittal_mean(scores), *(_both_sides(scores, movement) for movement in MOVEMENTS)])
    return format_table(["recording", "flexion, mean", *(name.replace("_", " ") for name in MOVEMENTS)], rows)


def _as_json(results: list[Scored]) -> str:
    rows = [
        {
            **asdict(result),
            "hub_sagittal_deg": sagittal_mean(result.hub),
            "reprocessed_sagittal_deg": sagittal_mean(result.reprocessed),
        }
        for result in results
    ]
    # JSON has no NaN, so a score that is unknown becomes null.
    return json.dumps(json.loads(json.dumps(rows), parse_constant=lambda _: None), indent=2)


def run(args: argparse.Namespace) -> None:
    if not args.data and not os.environ.get("LIMBNET_DATA"):
        raise LimbnetError("There is no data folder. Name one, or set LIMBNET_DATA.")
    folders = recordings_with_references(args.data or [Path(os.environ["LIMBNET_DATA"])])
    options = Options(sensor_errors=args.sensor_errors)
    results = [scored(folder, options) for folder in tqdm(folders, unit="recording", leave=False, disable=None)]
    if args.json:
        print(_as_json(results))
        return
    print(f"The hub's angles\n\n{_table(results, 'hub')}\n\nReprocessed\n\n{_table(results, 'reprocessed')}")
    print("\nRMS errors in degrees, left and right averaged. A dash: no reference, or an angle for under 99 % of it.")
