"""Boards that still run the first release, among boards that run this one."""

import io
import json
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

from tests.system.checks import missing
from tests.system.test_analogue import wired

RELEASE = "1fdb575"
ROOT = Path(__file__).parents[2]
FIRST_KEYS = ("role", "segments", "bitrate", "can_crystal_hz", "mounting", "stand", "move")


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    command = ["git", "archive", RELEASE, "firmware/limbfw", "boards"]
    if not shutil.which("git") or (done := subprocess.run(command, capture_output=True, cwd=ROOT)).returncode:
        pytest.skip("needs the repository's history")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    (folder / "firmware" / "limbfw").rename(folder / "limbfw")

    def on(*indexes):
        def tamper(scenario):
            for board in (scenario["boards"][index] for index in indexes):
                board["firmware"] = str(folder)
                path = Path(board["folder"], "config.json")
                settings = json.loads(path.read_text())
                path.write_text(json.dumps({key: settings[key] for key in FIRST_KEYS}))

        return tamper

    return on


def test_released_nodes_serve_this_hub(brief_walker, released):
    faults = ("sd-stall@3:400", "can-loss@5:5")
    session, result = brief_walker.record(*faults, tamper=released(1, 2, 5), nodes="mixed", sensor_errors=True)
    assert len(session.tracks) == 7 and missing(session) == {} and brief_walker.worst_rmse_deg(session) < 2.5
    assert result.measured["clock_disagreement_ms"] < 0.5


def test_a_released_hub_records_these_nodes_and_passes_over_what_is_new(knee, released):
    recording = wired(knee, left_thigh=["emg"])
    session, _ = knee.record("sensor-hang@7:left_shank", recording=recording, tamper=released(0))
    assert session.closed_cleanly and session.analog == {}
    assert list(missing(session)) == ["left_shank"] and session.tracks["left_shank"].present[780:].all()
