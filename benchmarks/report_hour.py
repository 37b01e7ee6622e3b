"""Size and time of the report for an hour's session with seven sensors.

    python benchmarks/report_hour.py FOLDER

Simulating the hour takes some minutes, so its log is kept in FOLDER and used again.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

from limbnet.simulation.run import Options, simulate
from limbnet.simulation.wearer import Activity, Walk, generate, sit_to_stands, squats, stand

ROUNDS = 10  # of about six minutes


def hour_log(folder: Path) -> Path:
    if logs := sorted(folder.glob("*.limb")):
        return logs[-1]
    walk = Walk(280, turns=[(time_s, 180) for time_s in range(20, 280, 30)], limp=0.1)
    one_round: list[Activity] = [walk, squats(10), sit_to_stands(10)]
    motion = generate([stand(3), *one_round * ROUNDS], rate_hz=100)
    return simulate(motion.recording, folder, Options(sensor_errors=True)).logs[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    log = hour_log(parser.parse_args().folder)
    report, limbnet = log.with_suffix(".html"), [sys.executable, "-m", "limbnet"]
    subprocess.run([*limbnet, "info", log], check=True)

    before, started_s = os.times(), time.perf_counter()
    subprocess.run([*limbnet, "report", log, "--out", report], check=True)
    after, elapsed_s = os.times(), time.perf_counter() - started_s
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    print(f"{report.stat().st_size / 1e6:.1f} MB in {elapsed_s:.1f} s ({cpu_s:.1f} s of processor time)")


if __name__ == "__main__":
    main()
