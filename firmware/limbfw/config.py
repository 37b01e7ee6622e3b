"""config.json: what a board is and how its filter and session behave."""

import json

from limbfw.model import ANGLES, SEGMENTS

FILE = "config.json"
LAST_GOOD_FILE = "config.bak"
FORMAT_VERSION = 1

AXES = ("+x", "-x", "+y", "-y", "+z", "-z")
BITRATES = (500_000, 1_000_000)
ROLES = ("hub", "node", "controller")
ANALOGUE_INPUTS = ("heel", "forefoot", "emg")


class ConfigError(ValueError):
    """A stored setting cannot be used. The message names the setting and what it may be."""


def _default_mounting(segment: str) -> dict:
    if segment == "pelvis":
        return {"up": "+x", "right": "-y"}
    if segment.endswith("foot"):
        return {"up": "+z", "right": "+y"}
    return {"up": "+x", "right": "-z" if segment.startswith("left") else "+z"}


def defaults() -> dict:
    return {
        "version": FORMAT_VERSION,
        "role": "node",
        "segments": [],  # of the chips at 0x68 and 0x69, in that order
        "bitrate": 1_000_000,
        "can_crystal_hz": 16_000_000,
        "filter": {"kind": "madgwick", "magnetometer": False, "beta": 0.033, "zeta": 0.0},
        "mounting": {segment: _default_mounting(segment) for segment in SEGMENTS},
        "stand_offsets_deg": {},
        "stand": "auto",
        "move": "auto",
        "publish_angles": False,
        "label": "",
        "analogue": [],
        "controller": {},  # checked by limbfw.controller.settings, which other roles do not carry
    }


def _one_of(name: str, value: object, allowed: tuple) -> None:
    if value not in allowed:
        raise ConfigError("%s is %r: use one of %s" % (name, value, ", ".join(str(item) for item in allowed)))


def _between(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not low <= value <= high:
        raise ConfigError("%s is %r: use a number from %s to %s" % (name, value, low, high))


def _check_mounting(segment: str, axes: dict) -> None:
    if not isinstance(axes, dict):
        raise ConfigError('mounting of %s must look like {"up": "+x", "right": "-z"}' % segment)
    for direction in ("up", "right"):
        _one_of("mounting %s of %s" % (direction, segment), axes.get(direction), AXES)
    if axes["up"][1] == axes["right"][1]:
        raise ConfigError("mounting of %s has up and right on one axis: name two different axes" % segment)


def complete(stored: dict) -> dict:
    """Fill in the defaults and check every setting."""
    if not isinstance(stored, dict):
        raise ConfigError("the configuration must be a JSON object")
    config = defaults()
    if stored.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise ConfigError("configuration version %r is not known here: update limbnet" % stored["version"])
    for key, value in stored.items():
        _one_of("a setting's name", key, tuple(sorted(config)))
        if isinstance(value, float) and value % 1 == 0:
            value = int(value)
        elif isinstance(value, str) and key != "label":
            value = value.lower()
        if type(value) is not type(config[key]):
            raise ConfigError("%s is %r: use a value like %s" % (key, value, json.dumps(config[key])))
        if key in ("filter", "mounting"):
            for name in value:
                _one_of("a name under " + key, name, tuple(sorted(config[key])))
            config[key].update(value)
        else:
            config[key] = value

    _one_of("role", config["role"], ROLES)
    segments = config["segments"]
    for segment in segments:
        _one_of("a segment", segment, SEGMENTS)
    if len(segments) > 2 or len(set(segments)) < len(segments):
        raise ConfigError("segments must name at most two different segments")
    _one_of("bitrate", config["bitrate"], BITRATES)
    _between("can_crystal_hz", config["can_crystal_hz"], 1_000_000, 40_000_000)
    _one_of("filter kind", config["filter"]["kind"], ("madgwick", "classic"))
    _one_of("filter magnetometer", config["filter"]["magnetometer"], (False, True))
    _between("filter beta", config["filter"]["beta"], 0, 1)
    _between("filter zeta", config["filter"]["zeta"], 0, 0.5)
    for segment, axes in config["mounting"].items():
        _check_mounting(segment, axes)
    for name in config["analogue"]:
        _one_of("an analogue input", name, ANALOGUE_INPUTS)
    for angle, offset in config["stand_offsets_deg"].items():
        _one_of("a name under stand_offsets_deg", angle, ANGLES)
        _between("the stand offset of " + angle, offset, -90, 90)
    _one_of("stand", config["stand"], ("auto", "button"))
    _one_of("move", config["move"], ("auto", "button"))
    if len(config["label"]) > 80 or min(config["label"] + " ") < " ":
        raise ConfigError("label must be one line of at most 80 characters")
    return config


def load(path: str = FILE) -> dict:
    try:
        with open(path, "rb") as file:
            # Some editors put a byte-order mark before the opening brace.
            stored = json.loads(file.read(4096).lstrip(b"\xef\xbb\xbf").decode())
    except (OSError, ValueError):
        raise ConfigError("%s is missing or damaged: run `limbnet flash` again" % path)
    return complete(stored)


def load_or_last_good() -> tuple:
    """The configuration and None; or the copy that `limbnet flash` made, and what is wrong with the original.

    The firmware never writes to its flash: a power cut during the erase would cost a Pyboard every file.
    """
    try:
        return load(), None
    except ConfigError as damage:
        try:
            return load(LAST_GOOD_FILE), str(damage)
        except ConfigError:
            raise damage
