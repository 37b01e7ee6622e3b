"""What the virtual board is given at power-up: its neighbours on the bus, and the motion that each chip senses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from limbfw.model import SEGMENTS
from limbnet.calibration.inertial import FACES
from limbnet.recording import Recording, SensorData
from limbnet.session import GRAVITY
from limbnet.simulation import wearer
from limbnet.simulation.parts._chips import Chip
from limbnet.simulation.scenario import Options, write_chip, write_scenario

# The board's own sensor: an MPU-9150 that has never been calibrated.
OWN_CHIP = Chip.draw(np.random.default_rng(0), errors=True)

# Which way is up in the sensor, in each pose.
POSES = {**FACES, "+x+y": (1, 1, 0), "+y+z": (0, 1, 1), "-x-z": (-1, 0, -1)}

_NEIGHBOURS = Options(sensor_errors=True, hub_segment=None)
_RATE_HZ = 100
_HOLD_S, _TURN_S = 3.0, 0.7
_TUMBLE_TURNS = 24
_EARTH_FIELD_UT = (0.0, 20.0, -44.0)


class Performance(NamedTuple):
    """Something for the wearer to do, from standing to standing."""

    activities: Sequence[wearer.Activity]
    pause_s: float = 0.0  # waits here, in a second of stillness, until told to go on
    cuts_s: Sequence[tuple[float, float]] = ()  # may jump from one moment to the other, when told to end


@cache
def _routine() -> Recording:
    return wearer.generate(
        [wearer.stand(3), wearer.Walk(20), wearer.stand(1), wearer.squats(2), wearer.stand(2)],
        rate_hz=_RATE_HZ,
        magnetometer=True,
    ).recording


@cache
def _handling() -> Recording:
    """Each pose in turn, then a tumble for the magnetometer that ends in the first pose again."""
    held = [Rotation.align_vectors([0, 0, 1], up)[0] for up in POSES.values()]
    tumble = list(Rotation.from_quat(np.random.default_rng(0).normal(size=(_TUMBLE_TURNS, 4))))
    keys = [*(pose for pose in held for _ in range(2)), *tumble, held[0], held[0]]
    key_s = np.cumsum([0, *[_HOLD_S, _TURN_S] * len(held), *[_TURN_S] * _TUMBLE_TURNS, _TURN_S])
    time_s = np.arange(0, key_s[-1], 1 / _RATE_HZ)
    attitude = Slerp(key_s, Rotation.concatenate(keys))(time_s)
    gyr = (attitude[:-1].inv() * attitude[1:]).as_rotvec(degrees=True) * _RATE_HZ
    to_sensor = attitude[:-1].inv()
    sensor = SensorData(time_s[:-1], to_sensor.apply([0, 0, GRAVITY]), gyr, to_sensor.apply(_EARTH_FIELD_UT))
    return Recording({"handling": sensor}, _RATE_HZ)


def write_performance(folder: Path, performance: Performance) -> dict[str, Any]:
    """The same chips as write_plan's, on a wearer who does something else."""
    activities = [*performance.activities, wearer.stand(1)]
    recording = wearer.generate(activities, rate_hz=_RATE_HZ, magnetometer=True).recording
    recording = replace(recording, still_s=None, functional_s=None)
    own = folder / "own"
    own.mkdir(parents=True)
    boards = write_scenario(recording, _NEIGHBOURS, folder)["boards"]
    return {
        "clips": {chip["segment"]: chip for board in boards for chip in board["chips"]},
        "own_clips": {segment: write_chip(recording, segment, OWN_CHIP, own, True) for segment in SEGMENTS},
        "length_us": round(1e6 * (recording.duration_s - 1)),
        "pause_us": round(1e6 * performance.pause_s),
        "cuts_us": [[round(1e6 * moment_s) for moment_s in cut] for cut in performance.cuts_s],
    }


def write_plan(scratch: Path, kept: Path, kind: str, nodes: Sequence[str] | None, speed: float) -> dict[str, Any]:
    """Writes the chips' samples into `scratch`. `kept` is for the flash and the card."""
    routine, handling = _routine(), _handling()
    neighbours = write_scenario(routine, _NEIGHBOURS, scratch)["boards"]
    own = scratch / "own"
    own.mkdir()
    return {
        "board": {"kind": kind, "folder": "", "seed": 1, "clock_ppm": 0, "chips": []},
        "flash_image": str(kept / f"{kind}-flash.img"),
        "card_image": str(kept / "card.img"),
        "neighbours": neighbours,
        "nodes": None if nodes is None else list(nodes),
        "own_clips": {segment: write_chip(routine, segment, OWN_CHIP, own, True) for segment in SEGMENTS},
        "routine_us": round(1e6 * (routine.duration_s - 1)),
        "handling": write_chip(handling, "handling", OWN_CHIP, own, True),
        "handling_us": round(1e6 * (handling.duration_s - _TURN_S / 2)),
        "poses_us": {name: round(1e6 * (index * (_HOLD_S + _TURN_S) + 0.5)) for index, name in enumerate(POSES)},
        "speed": speed,
    }
