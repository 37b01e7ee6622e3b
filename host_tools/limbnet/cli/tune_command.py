"""limbnet tune: the classic filter's beta and zeta, from rest or against a reference."""

import argparse
import json
import sys
from dataclasses import asdict
from functools import partial
from pathlib import Path

from tqdm import tqdm

from limbnet.bench import tuning as tune
from limbnet.bench._trials import Trial, load_trial
from limbnet.calibration.saved import read_sensor_at_rest
from limbnet.errors import LimbnetError
from limbnet.tables import add_sensor_options, read_sensor, sensor_options
from limbnet.tables._terminal import format_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a sensor file, at rest unless --reference is given; or .npz orientation trials, or their folder",
    )
    parser.add_argument("--reference", type=Path, metavar="FILE.csv", help="the true time_s, qw, qx, qy and qz")
    parser.add_argument("--out", type=Path, metavar="CONFIG.json", help="write settings for `limbnet flash --config`")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_sensor_options(parser)


def _trials(files: list[Path], args: argparse.Namespace) -> list[Trial]:
    """Empty for a lone sensor file, which is then taken to be at rest."""
    if files and all(path.suffix.lower() == ".npz" for path in files) and not args.reference:
        return [load_trial(path) for path in files]
    if len(files) != 1 or files[0].suffix.lower() == ".npz":
        raise LimbnetError("Give one sensor file, with or without --reference; or .npz trials, or a folder of them.")
    if args.reference:
        return [tune.trial_with_reference(read_sensor(files[0], **sensor_options(args)), args.reference)]
    return []


def run(args: argparse.Namespace) -> None:
    files = [file for path in args.files for file in (sorted(path.glob("*.npz")) if path.is_dir() else [path])]
    result: tune.Search | tune.RestFit
    if trials := _trials(files, args):
        result = tune.search_gains(trials, partial(tqdm, desc="searching", leave=False, disable=None))
        details = f"Tilt RMSE on the searched halves: {result.searched_deg:.2f}°.\n\n"
        details += format_table(["filter", "left_out_tilt_rmse_deg"], result.left_out_deg.items())
        if result.left_out_deg["tuned"] > result.left_out_deg["default_gains"]:
            details += "\n\nThe default gains did better on the data left out: keep them, or tune on more."
    else:
        result = tune.gains_from_rest(read_sensor_at_rest(files[0], **sensor_options(args)))
        details = (
            f"Gyro noise {result.noise_dps:.3f} °/s, drift {result.drift_dps_per_s:.2g} °/s².\n"
            "Rest shows none of the errors that movement brings: tune with --reference where you can."
        )
    if args.json:
        print(json.dumps({**asdict(result), "gains": result.gains._asdict()}))
    else:
        print(f"beta {result.gains.beta:g}, zeta {result.gains.zeta:g}\n{details}")
    if args.out:
        tune.write_config(result.gains, args.out, *files, *filter(None, [args.reference]))
        print(f"{args.out} selects the classic filter. The default filter is usually more accurate.", file=sys.stderr)
