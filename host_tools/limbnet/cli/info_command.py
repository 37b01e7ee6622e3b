"""`limbnet info`."""

import argparse
import json
from pathlib import Path

from limbnet.logs import open_log
from limbnet.logs.summary import summarise
from limbnet.quality import as_rows, findings
from limbnet.quality._wording import LANGUAGES

_MOST_SPANS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG")
    parser.add_argument("--json", action="store_true", help="everything, with events, configuration and calibrations")
    parser.add_argument("--lang", choices=LANGUAGES, default="en", type=str.lower, help="of the findings (default: en)")


def run(args: argparse.Namespace) -> None:
    session = open_log(args.log)
    summary, found = summarise(session), findings(session)
    if args.json:
        print(json.dumps({**summary, "findings": as_rows(found, args.lang)}, indent=2))
        return
    lost = [f"{start:.2f} to {end:.2f} s" for start, end in session.lost_spans]
    if len(lost) > _MOST_SPANS:
        lost[_MOST_SPANS:] = [f"and {len(lost) - _MOST_SPANS} more"]
    rows = [
        ("label", session.label),
        ("started", summary["started"] or "unknown: the hub's clock was not set"),
        ("firmware", summary["firmware_version"] or "unknown"),
        ("duration", f"{session.duration_s:.2f} s, {summary['frames']} frames"),
        *((phase, f"{start:.2f} to {end:.2f} s") for phase, (start, end) in session.phases.items()),
        *((name, f"{count} samples missing") for name, count in summary["missing_samples"].items()),
        ("damaged blocks", str(session.damaged_blocks)),
        ("lost", ", ".join(lost)),
        ("closed cleanly", "yes" if session.closed_cleanly else "no: its end may be missing"),
        *((finding.level.name.lower(), finding.text(args.lang)) for finding in found),
    ]
    for name, text in rows:
        if text:
            print(f"{name:15} {text}")
