"""Records a long walk on seven simulated sensors with errors. Fails on any loss, heap growth or growing error."""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from limbnet.logs.reader import read_log
from limbnet.logs.summary import warnings
from limbnet.simulation.run import Options, simulate
from limbnet.simulation.truth import rmse_deg
from limbnet.simulation.wearer import Walk, askew, generate, stand


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=120)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="keep the log in this folder")
    args = parser.parse_args()
    duration_s = 60 * args.minutes
    turns = [(float(time_s), 180.0) for time_s in range(20, int(duration_s) - 10, 30)]
    motion = generate([stand(4), Walk(duration_s, turns=turns)], rate_hz=100, mounting_errors_deg=askew(args.seed))

    with tempfile.TemporaryDirectory() as folder:
        cpu_s, clock_s = sum(os.times()[:4]), time.monotonic()
        result = simulate(motion.recording, args.out or Path(folder), Options(sensor_errors=True, seed=args.seed))
        cpu_s, clock_s = sum(os.times()[:4]) - cpu_s, time.monotonic() - clock_s
        session = read_log(result.logs[0])

    window_s = min(600, duration_s / 3)
    start_s, end_s = session.phases["record"]
    first, last = (
        np.mean([error for name, error in rmse_deg(session, motion, span).items() if "flexion" in name])
        for span in ((start_s, start_s + window_s), (end_s - window_s, end_s))
    )
    missing = sum(int((~track.present).sum()) for track in session.tracks.values())
    measured = result.measured
    checks = {
        f"{len(session.time_s)} frames of {len(session.tracks)} sensors, {missing} samples missing": (
            not missing and len(session.tracks) == 7 and session.duration_s >= motion.recording.duration_s
        ),
        f"{session.damaged_blocks} damaged blocks, warnings: {warnings(session) or 'none'}": (
            session.closed_cleanly and not session.damaged_blocks and not warnings(session)
        ),
        f"heap grew by {measured['heap_growth_bytes']} bytes": measured["heap_growth_bytes"] <= 0,
        f"sagittal RMSE {first:.2f} deg in the first {window_s:.0f} s, {last:.2f} in the last": last - first < 0.3,
        f"clocks within {measured['clock_disagreement_ms']:.2f} ms": measured["clock_disagreement_ms"] < 0.5,
        f"angles within {measured['worst_latency_ms']:.1f} ms of their sample": measured["worst_latency_ms"] < 20,
        f"bus load {measured['bus_load']:.1%}": measured["bus_load"] < 0.4,
    }
    for finding, passed in checks.items():
        print("ok    " if passed else "FAILED", finding)
    print(f"samples dated within {measured['dating_error_ms']:.2f} ms")
    print(
        f"{session.duration_s / cpu_s:.1f} times real time by CPU time, {session.duration_s / clock_s:.1f} by the clock"
    )
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
