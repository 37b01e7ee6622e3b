"""The figures of docs/gait.md: every walking recording through the simulated network, against its reference.

usage: LIMBNET_DATA=FOLDER python benchmarks/gait_recordings.py [--logs DIR] [SET ...]
"""

import argparse
import csv
import json
import os
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from limbnet.angles import best_angles
from limbnet.gait import Stride, find_strides, find_turns, summarise_gait
from limbnet.gait._strapdown import frames
from limbnet.gait._table import swing_knee_flexion_deg
from limbnet.logs.reader import read_log
from limbnet.session import Session
from limbnet.simulation.run import simulate
from limbnet.tables import read_recording

BASE = ("treadmill", "feet_walk", "walk_and_turn", "feet_stairs_up", "feet_stairs_down")
SIDES = ("left", "right")
STRAIGHT_DEG = 20
SAME_CONTACT_S = 0.15

Played = Iterator[tuple[Path, Session, list[Stride]]]


def played(data: Path, name: str, logs: Path) -> Played:
    """Each recording of a set, analysed as `limbnet strides` does. A log that is already in `logs` is used again."""
    for folder in [data / one for one in BASE] if name == "base" else sorted((data / "more" / name).iterdir()):
        out = logs / name / folder.name
        if not list(out.glob("*.limb")):
            recording = read_recording(folder)
            # Patients press no button: there the hub finds the stand itself.
            simulate(replace(recording, still_s=None, functional_s=None) if name == "marked_steps" else recording, out)
        session = best_angles(read_log(min(out.glob("*.limb"))))
        yield folder, session, find_strides(session)


def marked(folder: Path) -> list[Any]:
    with (folder / "strides.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [SimpleNamespace(side=row.pop("side"), **{name: float(cell) for name, cell in row.items()}) for row in rows]


def truth(folder: Path) -> Any:
    return json.loads((folder / "truth.json").read_text())


def error(pairs: Sequence[tuple[Any, Stride]], name: str) -> float:
    return float(np.nanmean([abs(getattr(found, name) - getattr(true, name)) for true, found in pairs]))


def variability_percent(values: Sequence[float]) -> float:
    return float(100 * np.std(values, ddof=1) / np.mean(values))


def against_reference(recordings: Played) -> None:
    for folder, session, strides in recordings:
        if not (folder / "strides.csv").exists():
            rises_m = [stride.rise_m for stride in strides if stride.climbing]
            print(f"{folder.name}: {len(rises_m)} of {len(strides)} strides climb, by {np.median(rises_m):.2f} m")
            continue
        reference = marked(folder)
        for source in ("foot", "shank"):
            tracks = {name: track for name, track in session.tracks.items() if source in name or "thigh" in name}
            found = strides if source == "foot" else find_strides(replace(session, tracks=tracks))
            pairs = [
                (true, stride)
                for true in reference
                for stride in found
                if stride.side == true.side and abs(stride.contact_s - true.contact_s) < SAME_CONTACT_S
            ]
            if pairs:
                print(f"{folder.name}, {source}: {len(pairs)} of {len(reference)} found, {compared(pairs)}")
        if (folder / "reference.csv").exists():
            knee_peaks(folder, session, strides)


def compared(pairs: list[tuple[Any, Stride]]) -> str:
    text = f"contact {1000 * error(pairs, 'contact_s'):.0f} ms, toe-off {1000 * error(pairs, 'toe_off_s'):.0f} ms"
    steady = [(true, found) for true, found in pairs if found.steady]
    true_s, found_s = ([one.next_contact_s - one.contact_s for one in column] for column in zip(*steady, strict=True))
    text += f", time variability {variability_percent(found_s):.1f} % for {variability_percent(true_s):.1f} %"
    if hasattr(pairs[0][0], "length_m") and pairs[0][1].source == "foot":
        true_m, found_m = ([one.length_m for one in column] for column in zip(*steady, strict=True))
        text += f", length {100 * error(pairs, 'length_m'):.2f} cm"
        text += f", its variability {variability_percent(found_m):.1f} % for {variability_percent(true_m):.1f} %"
    return text


def knee_peaks(folder: Path, session: Session, strides: list[Stride]) -> None:
    """The reference is zeroed in the stand, as the sensors are, if it covers the stand."""
    table = np.genfromtxt(folder / "reference.csv", delimiter=",", names=True)
    start_s, end_s = session.phases["stand"]
    for side in SIDES:
        name = f"{side}_knee_flexion"
        standing = table[name][(start_s <= table["time_s"]) & (table["time_s"] <= end_s) & np.isfinite(table[name])]
        zero_deg = standing.mean() if len(standing) else 0.0
        true = {name: np.interp(session.time_s, table["time_s"], table[name] - zero_deg, left=np.nan, right=np.nan)}
        own = [stride for stride in strides if stride.steady and stride.side == side]
        errors = [swing_knee_flexion_deg(s, session.angles) - swing_knee_flexion_deg(s, true) for s in own]
        walking = slice(frames(own[0].contact_s), frames(own[-1].next_contact_s))
        offset_deg = np.nanmean(session.angles[name][walking] - true[name][walking])
        print(
            f"{folder.name}: peak of the {side} knee in swing {np.nanmean(errors):+.1f}° ± {np.nanstd(errors):.1f}°,"
            f" of which {offset_deg:+.1f}° is the whole curve's offset"
        )


def marked_steps(recordings: Played) -> None:
    """The authors marked each move from heel-off to foot flat. The floor is level, and each patient turns round."""
    total: Counter[str] = Counter()
    turn_errors = []
    for folder, session, strides in recordings:
        steps, moves_s = marked(folder), truth(folder)["moves_s"]
        middles_s = {side: np.array([s.toe_off_s + s.swing_s / 2 for s in strides if s.side == side]) for side in SIDES}
        for step in steps:
            if abs(step.turn_deg) < STRAIGHT_DEG:
                total["straight"] += 1
                at_s = middles_s[step.side]
                total["missed"] += not np.any((step.heel_off_s <= at_s) & (at_s <= step.next_foot_flat_s))
        total["invented"] += sum(
            not any(start <= at_s <= end for start, end in moves_s[side]) for side in SIDES for at_s in middles_s[side]
        )
        total.update(patients=1, found=len(strides), not_level=sum(s.climbing or s.running for s in strides))

        halves = [turn for turn in find_turns(session, strides) if 135 <= abs(turn.angle_deg) <= 225]
        total["turned"] += bool(halves)
        for turn in halves[:1]:
            near = [s for s in steps if turn.start_s - 2 < s.heel_off_s < turn.end_s + 2]
            if (turning := [s for s in near if abs(s.turn_deg) >= STRAIGHT_DEG]) and turn.steps is not None:
                span_s = max(s.next_foot_flat_s for s in turning) - min(s.heel_off_s for s in turning)
                turn_errors.append((turn.duration_s - span_s, turn.steps - len(turning)))
    print(
        f"marked_steps: {total['missed'] / total['straight']:.2%} of {total['straight']} straight steps missed;"
        f" of {total['found']} strides, {total['invented'] / total['found']:.2%} invented"
        f" and {total['not_level'] / total['found']:.2%} not level"
    )
    (time_s, count), (time_sd, count_sd) = np.mean(turn_errors, axis=0), np.std(turn_errors, axis=0)
    print(
        f"marked_steps: a half turn in {total['turned']} of {total['patients']}; against the marked steps that turn,"
        f" {time_s:+.1f} ± {time_sd:.1f} s and {count:+.1f} ± {count_sd:.1f} steps"
    )


def level_walks(recordings: Played) -> None:
    for folder, session, strides in recordings:
        steady = " and ".join(str(sum(s.steady and s.side == side for s in strides)) for side in SIDES)
        climbing, running = sum(s.climbing for s in strides), sum(s.running for s in strides)
        text = f"{folder.name}: {len(strides)} strides, {steady} steady, {climbing} climbing, {running} running"
        if (timed := truth(folder).get("speeds_m_s")) and (gait := summarise_gait(session, strides)):
            text += f", speed {gait.speed_m_s / np.mean(timed) - 1:+.1%} from the stopwatch"
        print(text)


SETS = {
    "base": against_reference,
    "force_plates": against_reference,
    "patients": level_walks,
    "mpu_walks": level_walks,
    "marked_steps": marked_steps,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"any of {', '.join(SETS)} (default: all)")
    parser.add_argument("--logs", type=Path, metavar="DIR", help="keep the simulated logs here, and use them again")
    args = parser.parse_args()
    if "LIMBNET_DATA" not in os.environ or not set(args.sets) <= SETS.keys():
        parser.error(f"set LIMBNET_DATA to the folder of recordings, and choose among {', '.join(SETS)}")
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in args.sets or SETS:
            SETS[chosen](played(Path(os.environ["LIMBNET_DATA"]), chosen, args.logs or Path(scratch)))
