"""A board's config.json: what it had, then what is asked for now."""

import json

from limbfw import config as firmware_config
from limbfw.controller import settings as bench_settings
from limbfw.drivers import mcp2515_timing
from limbnet.device.files import BoardFiles
from limbnet.errors import LimbnetError

_MERGED_BY_NAME = ("filter", "mounting", "controller")


def merge(earlier: dict, later: dict) -> dict:
    merged = earlier | later
    for key in _MERGED_BY_NAME:
        if isinstance(earlier.get(key), dict) and isinstance(later.get(key), dict):
            merged[key] = earlier[key] | later[key]
    if later.get("controller") == {}:
        merged["controller"] = {}
    if later.get("role") == "controller":  # a board that changes its role leaves its sensors behind
        merged |= {key: [] for key in ("segments", "analogue") if key in earlier and key not in later}
    return merged


def read_stored(files: BoardFiles, name: str = firmware_config.FILE) -> dict | None:
    """The settings on the board, or None if it has none. Raises ConfigError if they cannot be used."""
    data = files.read_small(f"{files.board.identity.root}/{name}")
    if data is None:
        return None
    try:
        stored = json.loads(data.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        raise firmware_config.ConfigError(f"{name} is damaged: run `limbnet flash` again") from None
    firmware_config.complete(stored)
    return dict(stored)


def require_config(files: BoardFiles) -> dict:
    """The whole configuration of a board that has been flashed."""
    stored = read_stored(files)
    if stored is None:
        raise LimbnetError("This board has no limbnet firmware yet. Run `limbnet flash` first.")
    return firmware_config.complete(stored)


def _bench_joint(config: dict) -> dict:
    """The bench joint's whole settings, or none if nothing is driven."""
    try:
        return bench_settings.complete(config["controller"])
    except ValueError as error:
        raise firmware_config.ConfigError(str(error)) from None


def check(settings: dict, platform: str) -> dict:
    """The whole configuration, provided that a board can work with it."""
    config = firmware_config.complete(settings)
    if config["role"] == "node" and not config["segments"]:
        raise LimbnetError("A node needs a segment. Add --segment left_thigh (or another), or --role hub.")
    _bench_joint(config)
    if config["role"] == "controller" and config["segments"]:
        raise LimbnetError("A controller only listens, and has no sensor of its own. Add --segment none.")
    if config["role"] == "controller" and platform != "pyboard":
        raise LimbnetError("An ESP32's MCP2515 cannot hold a round of frames. Use a Pyboard as the controller.")
    if config["analogue"] and config["role"] != "node":
        raise LimbnetError("Only a node has analogue inputs. Add --analogue none, or --role node.")
    if platform == "esp32":
        mcp2515_timing.timing_for(config)
    else:  # a Pyboard has no MCP2515, but one configuration often serves every board
        mcp2515_timing.bit_timing(config["can_crystal_hz"], config["bitrate"])
    return config


def encode(settings: dict) -> bytes:
    """Only what was chosen is stored, so that a later firmware's better defaults apply."""
    try:
        # Not escaped: MicroPython's json does not join surrogate pairs.
        return json.dumps({"version": firmware_config.FORMAT_VERSION} | settings, ensure_ascii=False).encode()
    except UnicodeEncodeError:
        raise LimbnetError("The label is not valid text. Set the terminal to UTF-8, or give it in --config.") from None
