"""The figures of docs/quality.md: slips, swaps and frozen chips put into real recordings, and false alarms.

    python benchmarks/mishaps.py DATA_FOLDER [--slips N] [--only slips|swaps|frozen|clean] [--logs FOLDER]

Each recording is played through the simulated network once. With --logs its log is kept there and used again.
"""

import argparse
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet.angles import best_angles
from limbnet.angles._anatomy import SAGITTAL, SIDES, angles_using
from limbnet.angles._mishaps import examine
from limbnet.bench._mishaps import with_freeze, with_slip, with_swaps
from limbnet.logs.reader import read_log
from limbnet.session import Session
from limbnet.simulation.run import simulate
from limbnet.tables import read_recording
from limbnet.tables._terminal import format_table

# Seconds within which the wearer walks or lands, with some of it before and after.
MOVING_S = {
    "treadmill": (15, 60),
    "walk_and_turn": (14.3, 17.5),
    "drop_landing": (25, 55),
    "ankle_mpu_02": (20, 160),
    "ankle_mpu_10": (20, 160),
    "hugadb_walking_08_02": (20, 60),
    "strides_01_stiff_knee": (15, 45),
    "stroke_treadmill_01": (28, 75),
}
SIZES_DEG = (15, 15, 25, 45)
DURATIONS_S = (0.0, 0.0, 0.3, 1.5)  # 0: between two samples, unfelt by the gyro


def logged(folder: Path, logs: Path) -> Session:
    kept = next(logs.rglob(f"{folder.name}/*.limb"), None)
    return read_log(kept or simulate(read_recording(folder), logs / folder.name).logs[0])


def slips(name: str, session: Session, count: int) -> list[object]:
    random, clean = np.random.default_rng(list(name.encode())), best_angles(session)
    named, flexion_deg, any_deg = 0, [], []
    for trial in range(count):
        segment, at_s = list(session.tracks)[trial % len(session.tracks)], random.uniform(*MOVING_S[name])
        turn = random.normal(size=3)
        turn *= random.choice(SIZES_DEG) / np.linalg.norm(turn)
        best = best_angles(with_slip(session, segment, at_s, turn, random.choice(DURATIONS_S)))
        named += [(slip.segment, abs(slip.start_s - at_s) <= 10) for slip in best.mishaps.slips] == [(segment, True)]
        after = session.time_s >= at_s
        errors = {
            angle: np.sqrt(np.nanmean((best.angles[angle] - clean.angles[angle])[after] ** 2))
            for angle in angles_using([segment])
            if np.isfinite(clean.angles[angle]).any()
        }
        if errors:
            flexion_deg.append(max(error for angle, error in errors.items() if angle.endswith(SAGITTAL)))
            any_deg.append(max(errors.values()))
    within = [f"{np.count_nonzero(np.less_equal(each, 2))} of {len(each)}" for each in (flexion_deg, any_deg)]
    return [name, f"{named} of {count}", *within, float(np.median(flexion_deg)), float(np.max(flexion_deg))]


def swaps(session: Session) -> Counter[tuple[str, str]]:
    sides = [(f"left_{part}", f"right_{part}") for part in ("thigh", "shank", "foot")]
    kinds = {
        "thigh and shank": [[(f"{side}_thigh", f"{side}_shank")] for side in SIDES],
        "shank and foot": [[(f"{side}_shank", f"{side}_foot")] for side in SIDES],
        "pelvis and thigh": [[("pelvis", f"{side}_thigh")] for side in SIDES],
        "one left and right pair": [[pair] for pair in sides],
        "both whole legs": [sides] * ("pelvis" in session.tracks),
    }
    outcomes: Counter[tuple[str, str]] = Counter()
    for kind, cases in kinds.items():
        for pairs in cases:
            truth = {**dict(pairs), **{second: first for first, second in pairs}}
            if truth.keys() <= session.tracks.keys():
                swap = examine(with_swaps(session, *pairs)).swap
                undone = "undone" if swap and swap.wearing == truth else "undone wrongly"
                outcomes[kind, "missed" if not swap else undone if swap.wearing else "named only"] += 1
    return outcomes


def freezes(name: str, session: Session) -> list[float]:
    """How far off each freeze's start is found, in seconds."""
    random, late_s = np.random.default_rng(list(name.encode())), []
    for number, segment in enumerate(session.tracks):
        at_s = random.uniform(*MOVING_S[name])
        frozen = with_freeze(session, segment, at_s, at_s + random.choice([3, 1000]), zeros=number % 3 == 1)
        runs = examine(replace(frozen, events=[])).frozen.get(segment)
        late_s.append(abs(runs[0].start / FRAME_RATE_HZ - at_s) if runs else np.inf)
    return late_s


def false_alarms(folders: dict[str, Path], logs: Path) -> None:
    alarms = 0
    for name, folder in folders.items():
        found = examine(logged(folder, logs))
        if found.frozen or found.swap or found.slips or found.shifts:
            alarms += 1
            print(f"  {name}: {found}")
    print(f"{alarms} of {len(folders)} untouched recordings draw a finding")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--slips", type=int, default=10, help="for each recording")
    parser.add_argument("--only", choices=("slips", "swaps", "frozen", "clean"))
    parser.add_argument("--logs", type=Path)
    args = parser.parse_args()
    folders = {path.parent.name: path.parent for path in sorted(args.data.rglob("recording.json"))}
    folders.pop("frozen-shank", None)
    with tempfile.TemporaryDirectory() as scratch:
        logs = args.logs or Path(scratch)
        sessions = {name: logged(folders[name], logs) for name in MOVING_S if args.only != "clean"}
        if args.only in (None, "slips"):
            header = ["slips in", "named", "flexion within 2°", "every angle within 2°", "median", "worst"]
            print(format_table(header, [slips(name, each, args.slips) for name, each in sessions.items()], 1))
        if args.only in (None, "swaps"):
            for (kind, outcome), count in sorted(sum(map(swaps, sessions.values()), Counter()).items()):
                print(f"swap of {kind}: {count} {outcome}")
        if args.only in (None, "frozen"):
            late_s = [each for name, session in sessions.items() for each in freezes(name, session)]
            print(f"{np.isfinite(late_s).sum()} of {len(late_s)} freezes found, at most {max(late_s):.2f} s off")
        if args.only in (None, "clean"):
            false_alarms(folders, logs)


if __name__ == "__main__":
    main()
