"""limbnet filters: one table of every filter on real recordings."""

import argparse
import json
import math
import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np
from tqdm import tqdm

from limbnet.bench.filter_table import ROWS, compare_filters
from limbnet.errors import LimbnetError
from limbnet.tables._terminal import format_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        nargs="?",
        type=Path,
        default=os.environ.get("LIMBNET_DATA") or None,
        metavar="DATA",
        help="a folder with orientation/*.npz and recording folders (default: $LIMBNET_DATA)",
    )
    parser.add_argument("--filter", nargs="+", choices=ROWS, default=ROWS, help="default: all")
    parser.add_argument("--json", action="store_true", help="print every trial's figures as JSON")


def _over(errors_deg: dict[str, float], summary: Callable = np.mean) -> float:
    return float(summary(list(errors_deg.values()))) if errors_deg else math.nan


def run(args: argparse.Namespace) -> None:
    if args.data is None:
        raise LimbnetError("There is no data folder. Name one, or set LIMBNET_DATA.")
    rows = list(tqdm(compare_filters(args.data, args.filter), total=len(args.filter), leave=False, disable=None))
    if args.json:
        # JSON has no NaN, so a score that is unknown becomes null.
        print(json.dumps(json.loads(json.dumps([asdict(row) for row in rows]), parse_constant=lambda _: None)))
        return
    header = ["filter", "tilt", "worst tilt", "heading", *rows[0].sagittal_deg, "mean of angles"]
    cells = []
    for row in rows:
        on_trials = _over(row.tilt_deg), _over(row.tilt_deg, np.max), _over(row.heading_deg)
        cells.append([row.filter, *on_trials, *row.sagittal_deg.values(), _over(row.sagittal_deg)])
    print(format_table(header, cells))
    print("\nRMS errors in degrees. Heading is with the magnetometer; a recording's figure is its sagittal mean.")
