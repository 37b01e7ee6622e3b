"""The board whose code is running. The simulated modules act on it."""

from micropython import const

_TYPING = const(False)
if _TYPING:
    from typing import Any

NEVER = 1 << 60

board: "Any" = None
