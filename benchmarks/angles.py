"""The joint-angle figures of docs/angles.md: recordings and generated motion through the simulated network.

python benchmarks/angles.py [DATA_FOLDER] [--only PART]...
"""

import argparse
import tempfile
import time
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from limbfw.model import FRAME_RATE_HZ, SEGMENTS
from limbnet.angles._alignment import frames_of
from limbnet.angles._reprocess import reprocess, session_from_recording
from limbnet.bench._score import sagittal_mean, score_recording
from limbnet.logs.reader import read_log, spans_s
from limbnet.recording import Recording
from limbnet.session import Session
from limbnet.simulation import wearer
from limbnet.simulation.faults import Fault
from limbnet.simulation.run import Options, simulate
from limbnet.tables import read_recording

RECORDINGS = ("treadmill", "walk_and_turn", "sit_to_stand", "drop_landing")
ALIGNMENT_WARNINGS = ("moved_during_stand", "too_little_movement", "mounted_wrongly", "missed_stand", "missed_move")
ACTIVITIES: dict[str, wearer.Walk | wearer.Exercise] = {
    "walking, with a full turn each way": wearer.Walk(28, turns=[(9, 360), (18, -360)]),
    "squat to 140°": wearer.squats(1, knee_deg=140),
    "heel slides, supine": wearer.heel_slides(1, "right"),
    "leg raises, side-lying": wearer.side_lying(1, "left"),
}


ABDUCTED = {"left_hip_adduction": -30.0}
ROTATED = {"left_hip_rotation": 30.0, "right_hip_rotation": -25.0}


def holds() -> dict[str, wearer.Walk | wearer.Exercise]:
    """One after the other, with no step between them."""
    found: dict[str, wearer.Walk | wearer.Exercise] = {
        "walking": wearer.Walk(12),
        "toed-out squats": wearer.wide_squats(8),
    }
    for before, posture in pairwise(("standing", "standing", "sitting", "lying")):
        if before != posture:
            found[f"to {posture}"] = wearer.change_posture(before, posture)
        found[f"abduction held 30 s, {posture}"] = wearer.held(ABDUCTED, 30, posture)
        found[f"rotation held 30 s, {posture}"] = wearer.held(ROTATED, 30, posture)
    return found


def exercising(activities: Mapping[str, wearer.Walk | wearer.Exercise] = ACTIVITIES) -> wearer.Motion:
    """The pelvis sensor is only tipped: walking cannot show how far it is turned."""
    errors_deg = wearer.askew() | {"pelvis": np.array([3.0, -12.0, 0.0])}
    return wearer.generate([wearer.stand(4), *activities.values()], heading_deg=130, mounting_errors_deg=errors_deg)


def turned(recording: Recording, sign: int) -> Recording:
    """Every sensor turned 25° about the vertical, the pelvis' 10°, each the other way than its neighbour."""
    sensors = {}
    for segment, data in recording.sensors.items():
        start_s, end_s = recording.still_s or (0, 1)
        up = data.acc[(data.time_s >= start_s) & (data.time_s <= end_s)].mean(axis=0)
        degrees = sign * (10 if segment == "pelvis" else 25) * (-1) ** SEGMENTS.index(segment)
        turn = Rotation.from_rotvec(degrees * up / np.linalg.norm(up), degrees=True)
        sensors[segment] = replace(data, acc=turn.apply(data.acc), gyr=turn.apply(data.gyr))
    return replace(recording, sensors=sensors)


def logged(recording: Recording, options: Options | None = None) -> Session:
    with tempfile.TemporaryDirectory() as folder:
        return read_log(simulate(recording, Path(folder), options).logs[0])


def any_way_round(recording: Recording, seed: int) -> Recording:
    """Every leg sensor in a random orientation, and no mounting stated but the pelvis'."""
    turns = dict(zip(SEGMENTS[1:], Rotation.random(6, random_state=seed), strict=True))
    sensors = {
        name: replace(data, acc=turns[name].apply(data.acc), gyr=turns[name].apply(data.gyr)) if name in turns else data
        for name, data in recording.sensors.items()
    }
    return replace(recording, sensors=sensors, mounting={k: v for k, v in recording.mounting.items() if k == "pelvis"})


def real(data: Path) -> None:
    print("mean sagittal RMSE of the hub: as recorded, with sensor errors, with leg sensors any way round")
    for folder in [*(data / name for name in RECORDINGS), *sorted(data.glob("more/angles/ankle_mpu_*"))]:
        recording = read_recording(folder)
        runs = logged(recording), logged(recording, Options(sensor_errors=True)), logged(any_way_round(recording, 0))
        means = [sagittal_mean(score_recording(folder, session.time_s, session.angles)) for session in runs]
        print(f"  {folder.name}: {np.round(means, 2)}")


def patients(data: Path) -> None:
    folders = sorted(data.glob("more/marked_steps/*/"))
    warned = no_stand = 0
    for folder in folders:
        session = logged(replace(read_recording(folder), still_s=None, functional_s=None))
        no_stand += "stand" not in session.phases
        warned += any(event.name in ALIGNMENT_WARNINGS for event in reprocess(session).events)
    print(f"{len(folders)} patients: {warned} warned about alignment; for {no_stand} only the host found a stand")


def recovery(data: Path) -> None:
    """Reset the thighs, then the shanks, then the feet, and then stall the card until the hub loses its own samples."""
    recording = read_recording(data / "treadmill")
    fault_free = logged(recording)
    resets = [f"node-reset@{15 + 11 * (i % 3)}:{segment}" for i, segment in enumerate(SEGMENTS[1:])]
    session = logged(recording, Options(faults=[Fault.parse(f) for f in (*resets, "sd-stall@47:4000")]))
    for segment, track in session.tracks.items():
        wait_s = 3 if segment == "pelvis" else 5
        for _, back_s in spans_s(~track.present):
            if 15 < back_s < 60:
                span = frames_of((back_s + wait_s, back_s + wait_s + 3))
                worst = max(abs(session.angles[name] - angle)[span].max() for name, angle in fault_free.angles.items())
                print(f"  {segment}: any angle {wait_s} s after its return differs by up to {worst:.2f}°")


def _largest_errors(activities: Mapping[str, wearer.Walk | wearer.Exercise]) -> None:
    motion = exercising(activities)
    session = logged(motion.recording, Options(sensor_errors=True))
    errors = [motion.errors_deg(session.time_s, each.angles) for each in (session, reprocess(session))]
    print("generated, with sensor errors: largest error in flexion, hip adduction, hip rotation (hub | reprocessed)")
    for activity, span_s in zip(activities, motion.spans_s[1:], strict=True):
        worst = [
            np.nanmax([abs(error[frames_of(span_s)]) for name, error in each.items() if name.endswith(plane)])
            for each in errors
            for plane in ("flexion", "adduction", "rotation")
        ]
        print("  {}: {:.1f}, {:.1f}, {:.1f} | {:.1f}, {:.1f}, {:.1f}".format(activity, *map(float, worst)))


def an_hour() -> None:
    motion = wearer.generate([wearer.stand(3), wearer.Walk(3597)], rate_hz=FRAME_RATE_HZ)
    session = session_from_recording(motion.recording)
    start_s = time.process_time()
    reprocess(session)
    print(f"reprocessing an hour of seven sensors: {time.process_time() - start_s:.0f} s of processor time")


if __name__ == "__main__":
    generated = {
        "generated": lambda: _largest_errors(ACTIVITIES),
        "holds": lambda: _largest_errors(holds()),
        "hour": an_hour,
    }
    recorded = {"real": real, "patients": patients, "recovery": recovery}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--only", action="append", choices=[*generated, *recorded])
    args = parser.parse_args()
    for part in args.only or [*generated, *recorded]:
        if part in generated:
            generated[part]()
        elif args.data:
            recorded[part](args.data)
