"""limbnet swing: foresee each swing from the earlier ones, and score that against what happened."""

import argparse
import json
from dataclasses import asdict, astuple
from pathlib import Path

import numpy as np

from limbfw.model import ANGLES
from limbnet.angles._joints import complete_angles
from limbnet.errors import LimbnetError
from limbnet.gait import find_strides, swing
from limbnet.logs.reader import read_log
from limbnet.session import Floats
from limbnet.tables import read_table, write_table
from limbnet.tables._terminal import format_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path, metavar="LOG", help="a log, or a table of joint angles with --strides")
    parser.add_argument(
        "--strides",
        type=Path,
        metavar="FILE.csv",
        help="side, contact_s, toe_off_s, next_contact_s and perhaps mode (default: the log's steady strides)",
    )
    parser.add_argument(
        "--swing-per-stance",
        type=float,
        metavar="RATIO",
        help="a fixed ratio of swing to stance time, such as the published 0.667 (default: the wearer's own)",
    )
    parser.add_argument("--out", type=Path, metavar="FILE.csv", help="write the real and the predicted curves")
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")


def run(args: argparse.Namespace) -> None:
    if args.swing_per_stance is not None and not 0.1 <= args.swing_per_stance <= 3:
        raise LimbnetError(f"--swing-per-stance is {args.swing_per_stance:g}. Give a ratio from 0.1 to 3.")
    predictions = swing.predict_swings(*_read(args.source, args.strides), args.swing_per_stance)
    if not predictions:
        raise LimbnetError(
            f"{args.source} has no swing to predict. It takes {swing.FEWEST_SWINGS + 1} strides of one leg "
            "in one mode, with its knee or ankle angle known throughout: record a longer walk."
        )
    if args.out:
        write_table(args.out, _columns(predictions), args.source, *filter(None, [args.strides]))
    scores = swing.score_swings(predictions)
    if args.json:
        print(json.dumps([asdict(score) for score in scores]))
    else:
        print(format_table(list(asdict(scores[0])), map(astuple, scores)))


def _read(source: Path, strides: Path | None) -> tuple[Floats, dict[str, Floats], list[swing.StrideTimes]]:
    given = swing.read_stride_times(strides) if strides else None
    if source.suffix.lower() == ".limb":
        session = read_log(source)
        if given is None:
            steady = [stride for stride in find_strides(session) if stride.steady]
            given = [swing.StrideTimes(s.side, s.contact_s, s.toe_off_s, s.next_contact_s) for s in steady]
        return session.time_s, complete_angles(session), given
    if given is None:
        raise LimbnetError(f"{source} is not a .limb log. With a table of angles, give its strides by --strides.")
    table = read_table(source)
    time_s, rows = table.time_series()
    return time_s, {name: table.numbers(name)[rows] for name in ANGLES if name in table}, given


def _columns(predictions: list[swing.Prediction]) -> dict[str, np.ndarray]:
    lengths = [len(one.time_s) for one in predictions]
    columns = {
        "time_s": np.concatenate([one.time_s for one in predictions]),
        "angle": np.repeat([f"{one.stride.side}_{one.joint}" for one in predictions], lengths),
        "toe_off_s": np.repeat([one.stride.toe_off_s for one in predictions], lengths),
        "real_deg": np.concatenate([one.real_deg for one in predictions]),
    }
    for method in predictions[0].predicted_deg:
        columns[f"{method}_deg"] = np.concatenate([one.predicted_deg[method] for one in predictions])
    return columns
