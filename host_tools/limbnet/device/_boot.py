"""Restart a board and wait for the firmware's own word on whether it runs."""

import re
import time
from dataclasses import dataclass

from limbnet.device import _fit
from limbnet.device.board import Board
from limbnet.device.port import LineError

BOOT_S = 30.0  # importing takes a few seconds, and a large card a few more
_AFTERWARDS_S = 0.5  # for a loop that fails in its first rounds

_WORD = re.compile(r"^limbnet: (running|halted|crashed) ?(.*?)\r?\n", re.MULTILINE)
_PROMPT = "\n>>> "
_FLASH_AGAIN = "Run `limbnet flash` again, and report this if it stays."


@dataclass(frozen=True)
class Boot:
    failure: str  # empty if the firmware runs; otherwise a clause that begins with "it"
    remedy: str
    traceback: str
    complaints: list[str]
    free_bytes: int | None

    @property
    def heap(self) -> str:
        return "" if self.free_bytes is None else f", with {self.free_bytes / 1024:.0f} KB of heap free"


def _failure(printed: str, traceback: str) -> tuple[str, str]:
    state, detail = (_WORD.findall(printed) or [("", "")])[-1]
    reason = traceback.splitlines()[-1] if traceback else detail
    if state == "halted":
        reason = detail.lstrip("0123456789 ")
    if state != "running" or traceback:
        if "MemoryError" in reason or "out of memory" in reason:
            return "it runs out of memory as it starts", _fit.REMEDY
        if state == "halted":
            return f"it cannot start ({reason})", "Put that right, and press reset."
        if reason:
            return f"it stops with an error ({reason})", _FLASH_AGAIN
    if _PROMPT in printed:
        return "it does not start: the board went to its prompt", _FLASH_AGAIN
    if not state:
        return "it has not said that it runs", "Press reset, and run `limbnet doctor`."
    return "", ""


def judge_boot(printed: str) -> Boot:
    """From all that a board printed since its reset."""
    found = re.search(r"Traceback .*?\n(?: .*\n)*.*", printed)
    traceback = found[0].replace("\r", "").strip() if found else ""
    failure, remedy = _failure(printed, traceback)
    free = re.search(r"limbnet: running (\w+), (\d+) bytes free", printed)
    free_bytes = int(free[2]) if free else None
    if not failure and free and free[1] == "hub" and int(free[2]) < _fit.session_bytes():
        failure, remedy = f"it has only {free_bytes} bytes of heap left, too few to record", _fit.REMEDY
    complaints = [line.strip() for line in re.findall(r"ERROR:limbnet:(.*)", printed)]
    return Boot(failure, remedy, traceback, complaints, free_bytes)


def watch_boot(board: Board) -> Boot:
    """Leaves the board running, if it will."""
    board.restart()
    printed = ""
    until = time.monotonic() + BOOT_S
    while time.monotonic() < until and _PROMPT not in printed:
        try:
            printed += board.line.read_briefly(4096).decode(errors="replace")
        except LineError:
            if "Traceback" not in printed:
                raise
            break  # after a crash the board resets, and a Pyboard's port goes with it
        if _WORD.search(printed):
            until = min(until, time.monotonic() + _AFTERWARDS_S)
    return judge_boot(printed)
