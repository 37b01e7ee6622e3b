"""Measures time and allocation, and judges results."""

import gc
from time import ticks_diff, ticks_us

import micropython
from micropython import const

_TYPING = const(False)
if _TYPING:
    from typing import Any

_CALIBRATION_CALLS = const(400)
_CALIBRATION_ROUNDS = const(5)


class Failure(Exception):
    pass


def expect(what: str, found: "Any", wanted: "Any", tolerance: float = 0) -> None:
    """Compare two sequences of numbers."""
    if len(found) != len(wanted) or any(abs(a - b) > tolerance for a, b in zip(found, wanted)):
        raise Failure("%s: %s, not %s" % (what, list(found), list(wanted)))
    print("ok:", what)


def heap_used() -> int:
    gc.collect()
    return gc.mem_alloc()


class Meter:
    """Adds up the time between `start` and `stop`, so that a rig's own work is left out."""

    def __init__(self) -> None:
        self._total_us = self._spans = 0
        self._began_us: Any = 0
        # The least of several rounds, since an interruption can only add.
        self._own_us = min(self._empty_span_us() for _ in range(_CALIBRATION_ROUNDS))

    def _empty_span_us(self) -> float:
        self._total_us = 0
        for _ in range(_CALIBRATION_CALLS):
            self.start()
            self.stop()
        return self._total_us / _CALIBRATION_CALLS

    def start(self) -> None:
        self._began_us = ticks_us()

    def stop(self) -> None:
        self._total_us += ticks_diff(ticks_us(), self._began_us)
        self._spans += 1

    def report(self, what: str, step: "Any", steps: int, per_step: int = 1) -> None:
        """Print the mean cost of one `what`, of which `step()` does `per_step`. It must allocate nothing."""
        self._total_us = self._spans = 0
        before = heap_used()
        repeat(step, steps)
        allocated = gc.mem_alloc() - before  # in the places that lift the lock
        count = steps * per_step
        mean_us = max(self._total_us - self._spans * self._own_us, 0) / count
        print("%s: %.2f us, %d bytes allocated" % (what, mean_us, (allocated + count - 1) // count))
        if allocated:
            raise Failure("%s allocates" % what)


def repeat(step: "Any", steps: int) -> None:
    """Run with the heap locked, as the firmware's loop does: an allocation raises MemoryError."""
    micropython.heap_lock()
    try:
        for _ in range(steps):
            step()
    finally:
        micropython.heap_unlock()
