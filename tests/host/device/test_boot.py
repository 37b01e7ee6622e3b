"""What boards print as they start, and what is made of it."""

import pytest

from limbnet.device._boot import judge_boot

OPENING = "limbnet 0.1.0\n"
RUNNING = "limbnet: running hub, 20480 bytes free\n"
PROMPT = 'MicroPython v1.28.0\nType "help()" for more information.\n>>> '


def traceback(error):
    return f'Traceback (most recent call last):\n  File "main.py", line 11, in <module>\n{error}\n'


def judge(printed):
    return judge_boot(printed.replace("\n", "\r\n"))


def test_a_board_that_runs():
    boot = judge(OPENING + "ERROR:limbnet:calibration.json is damaged\n" + RUNNING)
    assert (boot.failure, boot.complaints, boot.free_bytes) == ("", ["calibration.json is damaged"], 20480)


def test_mended_wiring_counts():
    assert not judge(OPENING + "limbnet: halted 6 no MCP2515\n" + RUNNING).failure


@pytest.mark.parametrize(
    ("printed", "failure", "remedy"),
    [
        (OPENING, "has not said that it runs", "reset"),
        (OPENING + "limbnet: runn", "has not said that it runs", "reset"),
        (PROMPT, "went to its prompt", "limbnet flash"),
        (traceback("MemoryError: memory allocation failed") + PROMPT, "out of memory", "frozen build"),
        (OPENING + "limbnet: halted 5 out of memory: 7744 bytes\n", "out of memory", "frozen build"),
        (OPENING + "limbnet: halted 6 no MCP2515 answers\n", "(no MCP2515 answers)", "reset"),
        (traceback("ImportError: no module named 'x'") + PROMPT, "(ImportError: no module named 'x')", "limbnet flash"),
        (RUNNING + traceback("IndexError: 7") + "limbnet: crashed IndexError(7)\n", "(IndexError: 7)", "report"),
        (RUNNING + traceback("IndexError: 7") + OPENING + RUNNING, "(IndexError: 7)", "report"),
        ("limbnet: running hub, 900 bytes free\n", "too few to record", "frozen build"),
    ],
    ids=range(10),
)
def test_a_board_that_does_not(printed, failure, remedy):
    boot = judge(printed)
    assert failure in boot.failure
    assert remedy in boot.remedy
