"""`limbnet demo`."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from limbnet.exports._tables import write_angles
from limbnet.logs.reader import read_log
from limbnet.report import write_report
from limbnet.simulation.run import Options, simulate
from limbnet.simulation.truth import draw_against_truth, rmse_deg
from limbnet.simulation.wearer import demo_motion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("out/demo"), metavar="DIR", help="default: out/demo")


def run(args: argparse.Namespace) -> None:
    motion = demo_motion()
    print("Simulating seven sensors on a generated walker, with one press to start and one to stop.", file=sys.stderr)
    unmarked = replace(motion.recording, still_s=None, functional_s=None)
    (log,) = simulate(unmarked, args.out, Options(sensor_errors=True, config={"label": "Generated walker"})).logs
    session = read_log(log)
    table, picture, report = (args.out / name for name in ("angles.csv", "angles.png", "report.html"))
    write_angles(session, table)
    draw_against_truth(session, motion, picture)
    write_report([session], report)

    print("RMS error of the hub's angles against the known truth:")
    for name, error in rmse_deg(session, motion).items():
        print(f"  {name:26} {error:5.2f} deg")
    print(f"Log:     {log}\nAngles:  {table}\nPicture: {picture}\nReport:  {report}")
