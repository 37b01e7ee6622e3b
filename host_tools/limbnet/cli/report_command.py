"""`limbnet report`: the session report, as one HTML file."""

import argparse
from pathlib import Path

from tqdm import tqdm

from limbnet.cli._exercises_command import definitions_from
from limbnet.cli._options import add_offset_argument, offsets_of
from limbnet.errors import LimbnetError
from limbnet.logs import open_log
from limbnet.report import LANGUAGES, write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs", metavar="LOG", nargs="+", type=Path, help="a .limb log; several, oldest first, add progress"
    )
    parser.add_argument("--out", metavar="FILE.html", required=True, type=Path, help="the report to write")
    parser.add_argument("--lang", choices=LANGUAGES, default="en", type=str.lower, help="its language (default: en)")
    parser.add_argument("--label", metavar="TEXT", help="the patient or session (default: the label in the log)")
    add_offset_argument(parser)
    parser.add_argument(
        "--definitions", type=Path, metavar="FILE.toml", help="the clinic's own exercises, or a folder of such files"
    )


def run(args: argparse.Namespace) -> None:
    if args.out.suffix.lower() not in (".html", ".htm"):
        raise LimbnetError(f"{args.out} does not end in .html. The report is a web page; for a PDF, print that page.")
    # A log named twice would look like a session with no change.
    paths = list({path.resolve(): path for path in args.logs}.values())
    offsets, definitions = offsets_of(args), definitions_from(args.definitions)
    if offsets and len(paths) > 1:
        raise LimbnetError(
            "--offset is one session's reading, and would falsify the progress over several. "
            "Give one log, or enter each visit's reading in `limbnet app`."
        )
    with tqdm(paths, unit="log", leave=False, disable=None) as progress:
        write_report(map(open_log, progress), args.out, args.lang, args.label, offsets, definitions)
    print(args.out)
