"""The figures of docs/exercises.md: counts, names and test times, on real recordings and on generated motion.

usage: LIMBNET_DATA=FOLDER python benchmarks/exercises.py [--logs DIR] [real] [none] [generated]
"""

import argparse
import json
import os
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from limbnet.angles import best_angles, complete_angles, session_from_recording
from limbnet.errors import LimbnetError
from limbnet.exercises import Counter, Definition, ExerciseSet, assess, find_sets, load_definitions
from limbnet.exercises._assessments import find_tests
from limbnet.exercises._signals import Signals
from limbnet.gait import find_strides
from limbnet.logs.reader import read_log
from limbnet.session import Session
from limbnet.simulation import wearer
from limbnet.simulation.run import simulate
from limbnet.tables import read_recording
from limbnet.tables._terminal import format_table

Play = Callable[[Path], Session]

DEFINITIONS = load_definitions()
FIRST_SET_S = 100.0  # some recordings go on to a second set, whose count is not known
LIVE_EVERY = 3  # frames
WITHOUT_EXERCISE = (
    "treadmill",
    "walk_and_turn",
    "feet_*",
    "more/mpu_walks/*",
    "more/force_plates/*",
    "more/patients/*",
    "more/marked_steps/*",
)
# Share of the usual size, seconds there and back, and seconds held.
STYLES = {"usual": (None, 3.0, 0.5), "brisk": (None, 1.8, 0.0), "small and slow": (0.6, 7.0, 3.0)}


def live_count(log: Session, definition: Definition, from_s: float) -> int:
    """What the app would show: the hub's own angles, at the rate at which it sends them."""
    signals, counter = Signals.of(log, complete_angles(log)), Counter(definition)
    for row in range(round(100 * from_s), int(np.count_nonzero(log.time_s < FIRST_SET_S)), LIVE_EVERY):
        angles = {name: float(degrees[row]) for name, degrees in signals.angles.items()}
        counter.add(float(log.time_s[row]), angles, {name: up[row].tolist() for name, up in signals.verticals.items()})
    return counter.count


def outline(sets: Iterable[ExerciseSet]) -> str:
    return ", ".join(f"{one.count} {one.exercise}{f' ({one.variant})' * bool(one.variant)}" for one in sets) or "none"


def definition_of(name: str) -> Definition:
    return DEFINITIONS["squat" if name.endswith("_squat") else name]


def scored(
    label: str, log: Session, definition: Definition, count: int, from_s: float = 0.0
) -> tuple[list[object], list[bool]]:
    best = best_angles(log)
    strides = find_strides(best)
    named, found = (
        [one for one in find_sets(best, best.angles, strides, exercise=name) if one.start_s < FIRST_SET_S]
        for name in (definition.name, None)
    )
    live = live_count(log, definition, from_s)
    hits = [
        [one.count for one in named] == [count],
        [(one.exercise, one.count) for one in found] == [(definition.name, count)],
        live == sum(one.count for one in named),
    ]
    return [label, count, outline(named), outline(found), live], hits


def tabulate(results: Sequence[tuple[list[object], list[bool]]], only_misses: bool = False) -> None:
    rows = [row for row, hits in results if not (only_misses and all(hits))]
    if rows:
        print(format_table(["Set", "True", "Named", "Not named", "Live"], rows))
    named, recognised, live = np.sum([hits for _, hits in results], axis=0)
    print(f"Of {len(results)}: {named} exact when named, {recognised} recognised and exact, {live} the same live.\n")


def real(data: Path, play: Play) -> None:
    results = []
    for folder in sorted((data / "more/exercises").iterdir()):
        truth, log = json.loads((folder / "truth.json").read_text()), play(folder)
        count = truth.get("repetitions") or truth["repetitions_in_first_set"]
        results.append(scored(folder.name, log, definition_of(truth["exercise"]), count))
        if "test_s" in truth:
            (result,) = assess(best_angles(log), "five-chair-stands")
            print(f"{folder.name}: five chair stands in {result.time_s:.2f} s; the authors give {truth['test_s']} s")
    tabulate(results)
    for name in ("sit_to_stand", "drop_landing", "more/angles/exercise_step_up"):
        print(f"{name}, not named: {outline(find_sets(best_angles(play(data / name))))}")


def none(data: Path, play: Play) -> None:
    """Walking, stairs and cycling, with no exercise named and with each one named."""
    folders = [folder for pattern in WITHOUT_EXERCISE for folder in sorted(data.glob(pattern)) if folder.is_dir()]
    unnamed = named = tried = 0
    for folder in folders:
        best = best_angles(play(folder))
        strides = find_strides(best)
        for name in (None, *DEFINITIONS):
            try:
                sets = find_sets(best, best.angles, strides, exercise=name)
            except LimbnetError:
                continue  # its sensors were not worn
            tried += name is not None
            unnamed, named = unnamed + bool(sets and not name), named + bool(sets and name)
            if sets:
                print(f"{folder.name}, {name or 'not named'}: {outline(sets)}")
        for result in find_tests(best, strides)[0]:
            print(f"{folder.name}: taken for {result.test}")
    print(f"{unnamed} of {len(folders)} recordings without exercise give a set; {named} of {tried} with one named.\n")


def generated(*_: object) -> None:
    results = []
    for seed, (name, style) in enumerate((name, style) for name in wearer.EXERCISES for style in STYLES):
        share, period_s, hold_s = STYLES[style]
        size_deg = share and share * wearer.USUAL_SIZES_DEG[name]
        doing = wearer.exercise(name, 4, ("left", "right")[seed % 2], size_deg, hold_s=hold_s, period_s=period_s)
        motion = wearer.generate(
            [wearer.stand(3), wearer.Walk(8), wearer.stand(2), doing],
            rate_hz=100,
            mounting_errors_deg=wearer.askew(seed),
        )
        random = np.random.default_rng(seed)
        for sensor in motion.recording.sensors.values():
            sensor.acc = sensor.acc + random.normal(0, 0.04, sensor.acc.shape)
            sensor.gyr = sensor.gyr + random.uniform(-1, 1, 3) + random.normal(0, 0.1, sensor.gyr.shape)
        log = session_from_recording(motion.recording)
        # The therapist chooses the exercise after the walk.
        results.append(scored(f"{name}, {style}", log, definition_of(name), 4, motion.spans_s[-1][0] - 1))
    tabulate(results, only_misses=True)


def player(logs: Path) -> Play:
    def play(folder: Path) -> Session:
        out = logs / folder.name
        if not (kept := sorted(out.glob("*.limb"))):
            out.mkdir(parents=True, exist_ok=True)
            kept = simulate(read_recording(folder), out).logs
        return read_log(kept[0])

    return play


PARTS: dict[str, Callable[[Path, Play], None]] = {"real": real, "none": none, "generated": generated}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--logs", type=Path, metavar="DIR", help="keep the simulated logs here, and use them again")
    args = parser.parse_args()
    chosen = args.parts or list(PARTS)
    if not set(chosen) <= PARTS.keys() or ("LIMBNET_DATA" not in os.environ and chosen != ["generated"]):
        parser.error(f"set LIMBNET_DATA to the folder of recordings, and choose among {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as scratch:
        for part in chosen:
            PARTS[part](Path(os.environ.get("LIMBNET_DATA", "")), player(args.logs or Path(scratch)))
