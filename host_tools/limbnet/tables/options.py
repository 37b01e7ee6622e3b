"""The options of every command that reads a sensor file."""

import argparse
import math
from typing import Any


def finite(text: str) -> float:
    """An argparse type: a number, with a decimal point or comma."""
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number: write it like 2.5")


def rate(text: str) -> float:
    """An argparse type: samples per second."""
    if not 1 <= (value := finite(text)) <= 100_000:
        raise argparse.ArgumentTypeError(f"{text} is no sampling rate: give samples per second, such as 100")
    return value


def add_sensor_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sensor files that do not name their units or rate")
    group.add_argument("--acc-unit", metavar="UNIT", help="m/s2 (default), g, mg, or counts as in 16384/g")
    group.add_argument("--gyr-unit", metavar="UNIT", help="deg/s (default), rad/s, or counts as in 131/dps")
    group.add_argument("--rate", metavar="HZ", type=rate, help="samples per second of a file without times")


def _add_bias_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--keep-bias", action="store_true", help="do not subtract what the gyro reads at rest")


def sensor_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_sensor`."""
    return {"acc_unit": args.acc_unit, "gyr_unit": args.gyr_unit, "rate_hz": args.rate}
