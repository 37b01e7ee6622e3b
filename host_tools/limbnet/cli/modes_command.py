"""limbnet modes: train a locomotion-mode classifier, or apply one."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

from tqdm import tqdm

from limbnet.gait import modes
from limbnet.logs.reader import read_log
from limbnet.tables import write_table
from limbnet.tables._terminal import format_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    train = actions.add_parser("train", help="train on labelled spans of logs, and cross-validate")
    train.add_argument("spans", type=Path, metavar="SPANS.csv", help="a table of log, start_s, end_s and mode")
    train.add_argument("--out", type=Path, required=True, metavar="MODEL.json")
    train.add_argument("--logs", type=Path, metavar="DIR", help="where the logs are (default: beside SPANS.csv)")
    train.add_argument(
        "--parts", nargs="+", choices=modes.PARTS + modes.INPUTS, default=["foot"], help="sensors used (default: foot)"
    )
    train.add_argument("--folds", type=int, default=5, help="blocks that each log is cut into (default: 5)")
    train.add_argument("--json", action="store_true", help="print the validation as JSON")
    classify = actions.add_parser("classify", help="give each stride of a log its mode")
    classify.add_argument("log", type=Path, metavar="LOG")
    classify.add_argument("--model", type=Path, required=True, metavar="MODEL.json")
    classify.add_argument("--out", type=Path, required=True, metavar="FILE.csv")


def run(args: argparse.Namespace) -> None:
    (_train if args.action == "train" else _classify)(args)


def _train(args: argparse.Namespace) -> None:
    from limbnet.gait import modes_training as training  # scikit-learn is slow to load, and only training needs it

    parts = [part for part in modes.PARTS + modes.INPUTS if part in args.parts]
    spans = training.read_spans(args.spans)
    logs = {span.log: (args.logs or args.spans.parent) / span.log for span in spans}
    examples = []
    for name, path in tqdm(logs.items(), unit="log", leave=False, disable=None):
        examples += training.label_strides(read_log(path), [span for span in spans if span.log == name], parts)
    validation = training.cross_validate(examples, parts, args.folds)
    modes.write_model(training.train(examples, parts), args.out, args.spans, *logs.values())

    strides = Counter(example.span for example in examples)
    wrong = Counter(e.span for e, mode in zip(examples, validation.predicted, strict=True) if mode != e.span.mode)
    by_span = [{**vars(span), "strides": strides[span], "wrong": wrong[span]} for span in spans]
    confusion = validation.confusion.tolist()
    if args.json:
        overall = {"strides": len(examples), "error_percent": validation.error_percent}
        print(json.dumps({**overall, "modes": validation.modes, "confusion": confusion, "spans": by_span}))
        return
    print(format_table(list(by_span[0]), [list(row.values()) for row in by_span]), end="\n\n")
    header = ["labelled", *(f"as {mode}" for mode in validation.modes)]
    print(format_table(header, [[mode, *row] for mode, row in zip(validation.modes, confusion, strict=True)]))
    print(
        f"\nWrong: {wrong.total()} of {len(examples)} strides ({validation.error_percent:.1f} %), "
        f"each judged by a model trained without its block ({args.folds} blocks a log)."
    )


def _classify(args: argparse.Namespace) -> None:
    model = modes.read_model(args.model)
    found = modes.classify(read_log(args.log), model)
    stride_columns = ("side", "contact_s", "toe_off_s", "next_contact_s")
    columns = {name: [getattr(one.stride, name) for one in found] for name in stride_columns}
    columns |= {"mode": [one.mode for one in found], "probability": [one.probability for one in found]}
    write_table(args.out, columns, args.log, args.model)
    counts = Counter(one.mode or "unknown" for one in found)
    print(", ".join(f"{count} {mode}" for mode, count in counts.most_common()) or "No strides.", file=sys.stderr)
