"""Starts the board's role, and runs it."""

import gc
import sys

import micropython
from micropython import const

import limbfw
from limbfw.drivers.watchdog import Watchdog

_TYPING = const(False)
if _TYPING:
    from typing import Any


def _forget(name: str) -> None:
    del sys.modules["limbfw." + name]
    delattr(limbfw, name)


def start(board: "Any") -> "Any":
    """This board's Node or Hub; if its files or parts allow neither, a role that only blinks the reason."""
    # So that an OSError keeps its number under a locked heap. Ports without the function have a fixed buffer.
    if hasattr(micropython, "alloc_emergency_exception_buf"):
        micropython.alloc_emergency_exception_buf(128)
    from limbfw import startup

    role = startup.start(board)
    # Their 7 KB are a third of what a Pyboard hub has to spare.
    for name in ("startup", "config", "calibration", "sizes"):
        _forget(name)
    return role


def _run(poll: "Any", wait: "Any", watchdog: Watchdog) -> None:
    while True:
        wait_us = poll()
        watchdog.hungry_s = 0
        if wait_us > 0:
            wait(wait_us)


def main(board: "Any") -> None:
    """Run until Ctrl-C, which closes the log and leaves the board to whoever sent it."""
    print("limbnet", limbfw.VERSION)
    role = start(board)
    if hasattr(role, "session"):
        from limbfw import shed

        shed.drop_spent_code(role)
        del shed
        _forget("shed")
    gc.collect()
    gc.threshold(-1)
    if hasattr(role, "reason"):
        limbfw.announce("halted %d %s" % (role.problem, role.reason))
    else:
        limbfw.announce("running %s, %d bytes free" % (type(role).__name__.lower(), gc.mem_free()))
    watchdog = Watchdog(board)
    poll, wait = role.poll, role.port.wait
    crashed = False
    try:
        try:
            micropython.heap_lock()
            try:
                _run(poll, wait, watchdog)
            finally:
                # However deep the lock is: Ctrl-C may have come in the middle of `with unlocked`.
                micropython.heap_lock()
                while micropython.heap_unlock():
                    pass
        except MemoryError as error:
            # Some port's driver allocates after all. A slower session is better than a lost one.
            sys.print_exception(error)
            if hasattr(role, "resume"):
                role.resume()  # the error has ended its generators
            _run(role.poll, wait, watchdog)
    except KeyboardInterrupt:
        pass
    except Exception as error:
        sys.print_exception(error)
        limbfw.announce("crashed %r" % error)
        crashed = True
    # mpremote may send Ctrl-C twice, and the second must not cut the closing short.
    micropython.kbd_intr(-1)
    try:
        watchdog.stop()
        role.close()
    finally:
        micropython.kbd_intr(3)
        if crashed:
            watchdog.bite()
