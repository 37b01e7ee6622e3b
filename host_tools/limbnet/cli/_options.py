"""Options that several commands share."""

import argparse

from limbnet.angles._offsets import check_offset
from limbnet.errors import LimbnetError


def add_offset_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--offset",
        metavar="ANGLE=DEG",
        action="append",
        default=[],
        help="an angle's true value in the starting pose, as in left_knee_flexion=15; "
        "replaces a value that was flashed or entered during the session (repeatable)",
    )


def offsets_of(args: argparse.Namespace) -> dict[str, float]:
    offsets: dict[str, float] = {}
    for text in args.offset:
        name, _, number = text.partition("=")
        angle = name.strip().lower()
        try:
            degrees = float(number.strip().removesuffix("°").replace(",", ".").replace("−", "-"))
        except ValueError:
            raise LimbnetError(f"cannot read --offset {text}. Write it as in --offset left_knee_flexion=15.") from None
        check_offset(angle, degrees)
        if offsets.setdefault(angle, degrees) != degrees:
            raise LimbnetError(f"--offset gives {angle} two values. Keep one.")
    return offsets
