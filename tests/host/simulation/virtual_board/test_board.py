"""The virtual board itself. What limbnet's commands do with it is tested in tests/host/device."""

import subprocess
import sys
import time

import pytest

from limbnet.cli import main
from tests.host.device.boards import mpremote, on_board, start


def test_the_one_command_starts_a_board_that_passes_the_selftest(micropython, tmp_path, capsys):
    command = [sys.executable, "-m", "limbnet", "virtual-board", "--dir", tmp_path, "--nodes", "--socket"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            assert main(["selftest", "--port", process.stdout.readline().strip()]) == 0
            assert main(["virtual-board", "--dir", str(tmp_path)]) == 1
        finally:
            _, said = process.communicate("dance\nquit\n", timeout=30)
    printed = capsys.readouterr()
    assert printed.out.splitlines()[-1] == "self-test passed"
    assert "already running" in printed.err
    assert "Type one of" in said
    assert process.returncode == 0


@pytest.mark.parametrize(("kind", "survives"), [("pyboard", False), ("esp32", True)])
def test_a_power_cut_during_a_write_wipes_a_pyboard(micropython, tmp_path, kind, survives):
    root = "/flash/" if kind == "pyboard" else "/"
    write = "with open({!r}, 'w') as f: f.write('text')".format
    with start(tmp_path, kind, nodes=[]) as board:
        on_board(board, write(root + "earlier"))
        board.act("power failing")
        mpremote(board, "exec", "--no-follow", write(root + "later"))
        assert any(board.own_resets or time.sleep(0.05) for _ in range(600))
        board.act("power steady")
        assert ("earlier" in on_board(board, result=f"os.listdir({root!r})")) == survives
