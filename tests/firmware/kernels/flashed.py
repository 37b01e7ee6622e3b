"""Cortex-M4 running the tightened kernels that `limbnet flash` installs, where the bench runs mpy-cross's own."""

import functools
from unittest import mock

from limbnet.bench import mpy_file, replay
from limbnet.bench.cortex_m4 import CortexM4
from limbnet.toolchain._mpy_cross import compile_for_board


@functools.cache
def flashed_processor(source):
    with mock.patch.object(mpy_file, "compile_file", compile_for_board):
        return CortexM4(source)


def on_flashed_pyboard(calls):
    """Each call's outcome."""
    with mock.patch.object(replay, "_processor", flashed_processor):
        return replay.on_cortex_m4(calls)[0]
