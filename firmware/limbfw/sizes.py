"""How much a board asks for at once, and how much it must therefore remember. The host's heap estimate uses it too."""

_NODE_RING_TICKS = 1024
_STALL_TICKS = 400  # the longest card stall that costs the hub's own sensors no more than the stall itself


def most_sensors(config: dict, board_name: str) -> int:
    """How many a hub can carry in all, and still catch up after a stall or on a noisy bus."""
    if board_name == "pyboard":
        return 7
    return 5 if len(config["segments"]) < 2 else 4


def round_records(config: dict, board_name: str) -> int:
    """The most records that a hub asks for in one round."""
    if board_name != "pyboard":
        return 28  # it can do nothing else while it listens, so it catches up fastest in few, long rounds
    # Enough to catch up, and few enough to leave the card a quiet moment.
    return 14 if config["bitrate"] > 500_000 else 10


def ring_ticks(config: dict, board_name: str) -> int:
    """How many records each of a board's sensors keeps, at 22 bytes each."""
    chips = max(1, len(config["segments"]))
    if config["role"] != "hub" or board_name != "pyboard":
        return _NODE_RING_TICKS // chips
    # A hub's own records wait only while it catches up with the others', and a Pyboard has no heap for more.
    return _STALL_TICKS * (7 - chips) // round_records(config, board_name) * 6 // 5
