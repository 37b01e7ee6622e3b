"""The joint-angle figures of docs/angles.md: recordings and generated motion through the simulated network.

python benchmarks/angles.py [DATA_FOLDER]
"""

import argparse
import tempfile
import time
from dataclasses import replace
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
ACTIVITIES: dict[str, wearer.Walk | wearer.Exercise] = {
    "walking, with a full turn each way": wearer.Walk(28, turns=[(9, 360), (18, -360)]),
    "squat to 140°": wearer.squats(1, knee_deg=140),
    "heel slides, supine": wearer.heel_slides(1, "right"),
    "leg raises, side-lying": wearer.side_lying(1, "left"),
}


def exercising() -> wearer.Motion:
    """The pelvis sensor is only tipped: walking cannot show how far it is turned."""
    errors_deg = wearer.askew() | {"pelvis": np.array([3.0, -12.0, 0.0])}
    return wearer.generate([wearer.stand(4), *ACTIVITIES.values()], heading_deg=130, mounting_errors_deg=errors_deg)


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


def real(folder: Path) -> list[float]:
    recording = read_recording(folder)
    plain = logged(recording)
    others = [logged(recording, Options(sensor_errors=True)), logged(turned(recording, 1)), reprocess(plain)]
    scores = [score_recording(folder, session.time_s, session.angles) for session in (plain, *others)]
    for name, score in scores[0].items():
        print(f"    {name}: {score.rmse_deg:.1f}° (r {score.r:.2f})")
    return [sagittal_mean(each) for each in scores]


def recovery(recording: Recording) -> None:
    """Reset the thighs, then the shanks, then the feet, and then stall the card until the hub loses its own samples."""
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


def generated() -> None:
    motion = exercising()
    for sensor_errors in (False, True):
        session = logged(motion.recording, Options(sensor_errors=sensor_errors))
        errors = motion.errors_deg(session.time_s, session.angles)
        print(f"generated, sensor errors {sensor_errors}: largest error in flexion, hip adduction, hip rotation")
        for activity, span_s in zip(ACTIVITIES, motion.spans_s[1:], strict=True):
            worst = [
                np.nanmax([abs(error[frames_of(span_s)]) for name, error in errors.items() if name.endswith(plane)])
                for plane in ("flexion", "adduction", "rotation")
            ]
            print(f"  {activity}: " + ", ".join(f"{value:.1f}°" for value in worst))


def an_hour() -> None:
    motion = wearer.generate([wearer.stand(3), wearer.Walk(3597)], rate_hz=FRAME_RATE_HZ)
    session = session_from_recording(motion.recording)
    start_s = time.process_time()
    reprocess(session)
    print(f"reprocessing an hour of seven sensors: {time.process_time() - start_s:.0f} s of processor time")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    data = parser.parse_args().data
    generated()
    an_hour()
    if data:
        print("mean sagittal RMSE: hub, with sensor errors, with turned sensors, reprocessed")
        rows = []
        for name in RECORDINGS:
            rows.append(real(data / name))
            print(f"  {name}: {np.round(rows[-1], 2)}")
        print(f"  mean: {np.mean(rows, axis=0).round(2)}")
        recovery(read_recording(data / "treadmill"))
