"""Run the board-side self-test from a folder that mpremote mounts, so that nothing is written to the board."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from limbnet.device.board import Board, say
from limbnet.errors import LimbnetError
from limbnet.toolchain._selftest_files import write_selftest

# The self-test computes for a while between lines, and reads its modules through the port.
_PATIENCE_S = 20.0


def run_selftest(board: Board, show: Callable[[str], object]) -> bool:
    """Calls `show` with each line of the self-test as it comes, and returns whether it passed."""
    architecture = board.identity.architecture
    say(f"Found {board.identity}. Compiling the self-test for {architecture}.")
    lines = [""]
    line = bytearray()

    def consume(byte: bytes) -> None:
        if byte == b"\n":
            lines.append(line.decode(errors="replace").rstrip())
            show(lines[-1])
            line.clear()
        elif byte != b"\x04":
            line.extend(byte)

    with tempfile.TemporaryDirectory(prefix="limbnet-") as folder, board.talking() as transport:
        write_selftest(Path(folder), architecture)
        board.stop_program()  # afresh: on a Pyboard, the hub and the mount need all the heap
        transport.mount_local(folder)
        board.line.timeout = _PATIENCE_S
        try:
            transport.exec_raw_no_follow("import selftest\nselftest.main()")
            _, error = transport.follow(timeout=None, data_consumer=consume)
        finally:
            transport.serial = board.line  # the soft reset that follows unmounts the folder
    if error:
        raise LimbnetError(
            f"The self-test stopped early; please report this.\n{error.decode(errors='replace').strip()}"
        )
    return lines[-1] == "self-test passed"
