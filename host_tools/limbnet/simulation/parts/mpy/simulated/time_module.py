"""`time` on a board's own clock, which wraps at 2^30 as it does on the real ones."""

import micropython
from micropython import const

from simulated import here

_MASK = const(0x3FFFFFFF)
_HALF = const(0x20000000)


@micropython.native
def ticks_us() -> int:
    board = here.board
    now = board.now
    return (now + now * board.clock_ppm // 1_000_000 + board.ticks_offset) & _MASK


def ticks_ms() -> int:
    return here.board.now // 1000 & _MASK


@micropython.viper
def ticks_add(ticks: int, delta: int) -> int:
    if delta <= -_HALF or delta >= _HALF:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) & _MASK


@micropython.viper
def ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier + _HALF) & _MASK) - _HALF


def sleep_us(duration: int) -> None:
    here.board.sleep(duration)


def sleep_ms(duration: int) -> None:
    here.board.sleep(1000 * duration)


def sleep(duration: float) -> None:
    here.board.sleep(int(1_000_000 * duration))


def localtime() -> tuple:
    return here.board.calendar
