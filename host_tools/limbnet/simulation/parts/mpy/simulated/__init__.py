"""Simulated boards and parts. This package runs on MicroPython, in one process with the firmware of every board.

Nothing here allocates while the firmware's loop runs, so the heap can be locked around the whole network.
The methods that run for every frame are native code, for speed.
"""

import sys


def install() -> None:
    """Put the simulated `time`, `machine`, `pyb` and `stm` in place. Call it before importing any firmware."""
    if sys.implementation.name != "micropython":
        from simulated import on_cpython

        on_cpython.install()
    from simulated import machine_module, pyb_module, stm_module, time_module

    sys.modules["time"] = time_module
    sys.modules["machine"] = machine_module
    sys.modules["pyb"] = pyb_module
    sys.modules["stm"] = stm_module
