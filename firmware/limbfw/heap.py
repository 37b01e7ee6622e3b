"""The loop runs with the heap locked. `with unlocked:` marks the few places that may allocate.

Locking is not only a guard: MicroPython then puts each call's frame on the stack, and the loop takes half the time.

What runs at every tick is written as generators, made once. A local costs 15 instructions, an attribute or a global
140, and a method call 800; a generator keeps its locals from one step to the next.
"""

from micropython import const, heap_lock, heap_unlock

_TYPING = const(False)
if _TYPING:
    from typing import Any


def stepper(steps: "Any") -> "Any":
    """Run a generator to its first `yield`, before which it may allocate. Each call of the result is a step."""
    next(steps)
    return steps.__next__


class _Unlocked:
    def __init__(self) -> None:
        self._depths = 0  # of the lock outside each nested `with`, two bits each

    def __enter__(self) -> None:
        heap_lock()
        depth = heap_unlock()
        self._depths = self._depths << 2 | depth
        for _ in range(depth):
            heap_unlock()

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        for _ in range(self._depths & 3):
            heap_lock()
        self._depths >>= 2


unlocked = _Unlocked()
