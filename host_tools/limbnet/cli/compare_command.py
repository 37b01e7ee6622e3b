"""`limbnet compare`: agreement between a log and another instrument."""

import argparse
import json
import math
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from limbfw.model import ANGLES
from limbnet.agreement._reference import read_reference
from limbnet.agreement._statistics import Agreement, AngleSeries, Comparison, compare, zeroed
from limbnet.errors import LimbnetError
from limbnet.exports._shown import looked_over, with_hub_angles
from limbnet.logs import open_log
from limbnet.quality import findings
from limbnet.tables._parts import file_of
from limbnet.tables.layout import plain_name
from limbnet.tables.options import finite, rate

_PLOT_KINDS = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    span: dict[str, Any] = {"nargs": 2, "type": finite, "metavar": ("FROM", "TO")}
    parser.add_argument("log", metavar="LOG", type=Path, help="a log, or angles from `export` or `reprocess`")
    parser.add_argument(
        "reference", metavar="REFERENCE", type=Path, help="a table, a workbook or a C3D file; FILE#NAME for a part"
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    parser.add_argument("--out", metavar="FILE", type=Path, help="draw curves and Bland-Altman plots: .png, .pdf, .svg")
    parser.add_argument("--span", **span, help="compare only these seconds of the log")
    parser.add_argument("--max-lag", metavar="S", type=finite, default=math.inf, help="search no further than this")
    group = parser.add_argument_group("reading the reference")
    group.add_argument("--offset", metavar="S", type=finite, default=0.0, help="the log's time at the reference's 0")
    group.add_argument("--zero", **span, help="subtract its mean over these seconds of standing, as the log does")
    group.add_argument(
        "--column",
        metavar="ANGLE=NAME",
        action="append",
        default=[],
        help="its name for one of our angles; -NAME reverses the sign (repeatable)",
    )
    group.add_argument("--radians", action="store_true", help="its angles are in radians")
    group.add_argument(
        "--rate", metavar="HZ", type=rate, help="its samples per second, if it has no times and states no rate"
    )


def _columns(options: list[str]) -> dict[str, str]:
    columns = {}
    for option in options:
        angle, _, name = option.partition("=")
        if plain_name(angle) not in ANGLES or not name.strip():
            raise LimbnetError(f"--column {option}: write ANGLE=NAME, where ANGLE is one of {', '.join(ANGLES)}.")
        columns[plain_name(angle)] = name.strip()
    return columns


def _measured(path: Path, span_s: list[float] | None) -> AngleSeries:
    if path.suffix.lower() in (".csv", ".mot", ".c3d", ".xlsx"):
        series = read_reference(path)
    else:
        session = open_log(path)
        best = looked_over(session, {})
        for finding in findings(best):
            print(f"{path}: {finding.message}", file=sys.stderr)
        series = AngleSeries(session.time_s, with_hub_angles(session, best.mishaps, {}, from_stand=True).angles)
    start_s, end_s = span_s or (-math.inf, math.inf)
    kept = (series.time_s >= start_s) & (series.time_s <= end_s)
    if np.count_nonzero(kept) < 2:
        remedy = "Give --span a start and a later end within the log." if span_s else "Check it with `limbnet info`."
        raise LimbnetError(f"{path} has no frames to compare. {remedy}")
    return AngleSeries(series.time_s[kept], {name: values[kept] for name, values in series.angles.items()})


def _rounded(value: float) -> float | None:
    return round(value, 5) if math.isfinite(value) else None


def _as_json(result: Comparison) -> str:
    def figures(table: dict[str, Agreement]) -> dict[str, Any]:
        return {name: {key: _rounded(value) for key, value in asdict(row).items()} for name, row in table.items()}

    content = {"lag_s": _rounded(result.lag.seconds), "lag_ambiguous": result.lag.ambiguous}
    tables = {"as_recorded": figures(result.as_recorded), "lag_removed": figures(result.lag_removed)}
    return json.dumps({**content, **tables, "notes": result.notes}, indent=2)


def _as_text(result: Comparison) -> str:
    lag_s = result.lag.seconds
    if math.isfinite(lag_s):
        lines = [f"Lag: {lag_s * 1000:+.1f} ms (positive: the log shows a movement later than the reference)"]
    else:
        lines = ["Lag: not found, as the two share no movement"]
    for title, table in (("As recorded", result.as_recorded), ("With the lag removed", result.lag_removed)):
        if table:
            lines += ["", f"{title:26}  RMSE  less bias  Pearson r    bias        95 % limits  range error  samples"]
            lines += [
                f"{name:25} {row.rmse_deg:6.2f} {row.centred_rmse_deg:10.2f} {row.pearson_r:10.3f} "
                f"{row.bias_deg:+7.2f} {row.lower_limit_deg:+7.2f} to {row.upper_limit_deg:+7.2f} "
                f"{row.range_error_deg:+12.2f} {row.samples:8}"
                for name, row in table.items()
            ]
    return "\n".join([*lines, "", "Degrees; log minus reference; Bland-Altman bias and limits.", *result.notes])


def run(args: argparse.Namespace) -> None:
    if args.out and args.out.suffix.lower() not in _PLOT_KINDS:
        raise LimbnetError(f"cannot draw the plots as {args.out}. End the name in {', '.join(_PLOT_KINDS)}.")
    if args.max_lag < 0:
        raise LimbnetError(f"--max-lag is {args.max_lag:g}. Give a positive number of seconds: both ways are searched.")
    reference = read_reference(args.reference, _columns(args.column), rate_hz=args.rate, radians=args.radians)
    if args.offset:
        note = f"{args.offset:+g} s was added to the reference's times; the lag is what remains."
        reference = replace(reference, time_s=reference.time_s + args.offset, notes=[*reference.notes, note])
    if args.zero:
        reference = zeroed(reference, args.zero)
    else:
        note = "The log's 0° is the standing pose, and the bias includes the reference's angle there: see --zero."
        reference = replace(reference, notes=[*reference.notes, note])
    measured = _measured(args.log, args.span)
    result = compare(measured, reference, args.max_lag)
    print(_as_json(result) if args.json else _as_text(result))
    if args.out:
        from limbnet.agreement._plot import draw  # matplotlib is slow to load

        draw(measured, reference, result, args.out, args.log, file_of(args.reference))
        print(f"Wrote {args.out}", file=sys.stderr)
