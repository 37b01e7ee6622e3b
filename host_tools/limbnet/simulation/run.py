"""Play a recording through the simulated network."""

import json
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from limbfw.storage.layout import SUFFIX
from limbnet.errors import LimbnetError
from limbnet.recording import Recording
from limbnet.simulation.scenario import Options, write_scenario
from limbnet.toolchain._interpreter import Interpreter, find_interpreter

__all__ = ["PARTS_DIR", "Options", "Result", "simulate"]

PARTS_DIR = Path(__file__).parent / "parts" / "mpy"


@dataclass(frozen=True)
class Result:
    logs: list[Path]  # the new ones
    measured: dict[str, Any]  # see mpy/simulated/meter.py; `red_blinks` has a list per board, the hub's first
    messages: list[str]  # what the boards printed
    on_micropython: bool


def _play(interpreter: Interpreter, scenario_file: Path, duration_s: int) -> list[str]:
    messages = []
    with (
        interpreter.start(PARTS_DIR / "play.py", scenario_file, heap_mb=16) as process,
        tqdm(total=duration_s, unit="s", desc="simulating", file=sys.stderr, disable=None, leave=False) as progress,
    ):
        for line in process.stdout or ():
            if line.startswith("@"):
                progress.update(min(max(int(line[1:]), 0), duration_s) - progress.n)
            else:
                messages.append(line.rstrip())
        if process.wait():
            raise LimbnetError("The simulation failed; please report this:\n" + "\n".join(messages))
    return messages


def simulate(recording: Recording, out_dir: Path, options: Options | None = None) -> Result:
    """Run one session and copy its log into `out_dir`. Logs already there count as being on the card, and stay."""
    options = options or Options()
    with tempfile.TemporaryDirectory(prefix="limbnet-") as name:
        folder = Path(name)
        scenario = write_scenario(recording, options, folder)
        out_dir.mkdir(parents=True, exist_ok=True)
        earlier = scenario["earlier_logs"] = sorted(log.name for log in out_dir.glob(f"LOG{'[0-9]' * 5}{SUFFIX}"))
        if options.tamper:
            options.tamper(scenario)
        (folder / "scenario.json").write_text(json.dumps(scenario, ensure_ascii=False), encoding="utf-8")
        (folder / "logs").mkdir()
        interpreter = find_interpreter()
        messages = _play(interpreter, folder / "scenario.json", round(recording.duration_s))

        new = [log for log in sorted((folder / "logs").iterdir()) if log.name not in earlier and log.stat().st_size]
        logs = [Path(shutil.move(log, out_dir / log.name)) for log in new]
        if options.trace_dir:
            options.trace_dir.mkdir(parents=True, exist_ok=True)
            for trace in ("bus.trace", "card.journal", "card.img"):
                shutil.move(folder / trace, options.trace_dir / trace)
        return Result(logs, json.loads((folder / "results.json").read_text()), messages, interpreter.is_micropython)
