"""limbnet flash"""

import argparse
from pathlib import Path

from limbfw import config
from limbfw.controller.settings import ANGLES as BENCH_ANGLES
from limbfw.model import SEGMENTS
from limbnet.device import settings
from limbnet.device._settings_file import read_settings
from limbnet.device.board import connect
from limbnet.device.flash import flash
from limbnet.device.port import add_port_option
from limbnet.errors import LimbnetError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_option(parser)
    chosen = parser.add_argument_group("settings", "Options override --config, which overrides what the board had.")
    chosen.add_argument("--role", type=str.lower, choices=config.ROLES, help="a new board is a node")
    chosen.add_argument(
        "--segment",
        action="append",
        type=str.lower,
        choices=(*SEGMENTS, "none"),
        metavar="SEGMENT",
        help=f"one of {', '.join(SEGMENTS)}; twice for chips at 0x68 and 0x69; none for a hub without a sensor",
    )
    chosen.add_argument("--config", type=Path, metavar="FILE", help="settings as JSON, such as `limbnet tune` writes")
    chosen.add_argument("--encoding", metavar="NAME", help="the code page of a --config file that is not Unicode")
    chosen.add_argument("--bitrate", type=int, choices=config.BITRATES, help="of the CAN bus; the same on every board")
    chosen.add_argument("--crystal-mhz", type=int, metavar="MHZ", help="the crystal on an ESP32's MCP2515 module")
    chosen.add_argument("--filter", choices=("madgwick", "classic"))
    chosen.add_argument("--magnetometer", action=argparse.BooleanOptionalAction, help="use an MPU-9150's magnetometer")
    chosen.add_argument(
        "--analogue",
        action="append",
        type=str.lower,
        choices=(*config.ANALOGUE_INPUTS, "none"),
        help="an analogue input that is wired to this node; repeat it for each",
    )
    chosen.add_argument("--publish-angles", action=argparse.BooleanOptionalAction, help="send the hub's angles on CAN")
    chosen.add_argument("--label", help="text that the hub writes into each log")
    chosen.add_argument("--forget-settings", action="store_true", help="start from the defaults; calibration stays")
    controller = parser.add_argument_group("a controller's settings")
    controller.add_argument("--model", metavar="FILE", help="from `limbnet modes train`; none removes the stored one")
    controller.add_argument(
        "--bench-angle",
        type=str.lower,
        choices=(*BENCH_ANGLES, "none"),
        metavar="ANGLE",
        help=f"drive a joint on a bench, never on a person, to follow one of {', '.join(BENCH_ANGLES)}; or none",
    )
    library = parser.add_mutually_exclusive_group()
    library.add_argument("--offline", action="store_true", help="do not try to install `logging` with mip")
    library.add_argument("--mip-index", metavar="URL", help="a package index to use instead of mip's own")


def _given(values: dict) -> dict:
    return {name: value for name, value in values.items() if value is not None}


def _chosen_settings(args: argparse.Namespace) -> dict:
    from_file = read_settings(args.config, args.encoding) if args.config else {}
    if args.segment and "none" in args.segment and len(args.segment) > 1:
        raise LimbnetError("--segment none cannot go with another segment. Wire a lone chip as 0x68 (AD0 low).")
    options = {
        "role": args.role,
        "segments": [] if args.segment == ["none"] else args.segment,
        "bitrate": args.bitrate,
        "can_crystal_hz": args.crystal_mhz and args.crystal_mhz * 1_000_000,
        "filter": _given({"kind": args.filter, "magnetometer": args.magnetometer}) or None,
        "publish_angles": args.publish_angles,
        "label": args.label,
        "controller": args.bench_angle and ({} if args.bench_angle == "none" else {"angle": args.bench_angle}),
        "analogue": args.analogue and [name for name in config.ANALOGUE_INPUTS if name in args.analogue],
    }
    return settings.merge(from_file, _given(options))


def _model(name: str | None) -> bytes | None:
    if name is None or name.lower() == "none":
        return None if name is None else b""
    from limbnet.gait._board_model import model_for_board  # slow to import

    return model_for_board(Path(name))


def run(args: argparse.Namespace) -> None:
    chosen, model = _chosen_settings(args), _model(args.model)
    config.complete(chosen)  # before a recording is stopped for nothing
    options = {"keep_settings": not args.forget_settings, "offline": args.offline, "mip_index": args.mip_index}
    with connect(args.port) as board:
        print(flash(board, chosen, model=model, **options))
