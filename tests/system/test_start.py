"""What a board does to its flash, and what it says when it cannot start."""

import shutil
from pathlib import Path

from limbfw import problems
from limbnet.toolchain._firmware_files import PACKAGE_DIR


def test_no_board_writes_to_its_flash(knee, tmp_path):
    """A power cut during the erase would cost a Pyboard every file, its calibration included."""
    before = {}

    def files():
        return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in tmp_path.glob("*/*")}

    def keep_flash(scenario):
        for board in scenario["boards"]:
            board["folder"] = str(shutil.copytree(board["folder"], tmp_path / Path(board["folder"]).name))
        before.update(files())

    knee.run("node-reset@3:left_shank", "sensor-hang@4:left_thigh", "card-removed@8", tamper=keep_flash)
    assert len(before) == 6 and files() == before


def test_a_hub_that_runs_out_of_memory_as_it_starts_halts_and_says_so(knee, tmp_path):
    window = shutil.copytree(PACKAGE_DIR, tmp_path / "limbfw") / "hub" / "window.py"
    window.write_text(window.read_text() + "\nbytearray(1 << 28)\n")

    def too_large(scenario):
        scenario["boards"][0]["firmware"] = str(tmp_path)

    result = knee.run(tamper=too_large, linger_s=10)
    assert result.logs == [] and "out of memory" in result.messages[0]
    assert result.measured["red_blinks"][0] == [problems.FILES]
