"""Run the firmware's own filters, or their floating-point references, over a grid of samples."""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbfw import config
from limbfw.model import ACC_PER_G, GYR_PER_DPS
from limbnet.fusion.grid import Grid
from limbnet.fusion.mpy import float_filters
from limbnet.session import GRAVITY, Floats
from limbnet.toolchain._interpreter import find_interpreter

ACC_RANGE = 32767 / ACC_PER_G * GRAVITY  # m/s²
GYR_RANGE_DPS = 32767 / GYR_PER_DPS

_SCRIPT = Path(__file__).parent / "mpy" / "run_filter.py"
_FIELD_PERIOD_S = 0.01
_USUAL_FIELD_COUNTS = 50 / 0.075


def settings(kind: str = "madgwick", mag: bool = False, **gains: float) -> dict[str, Any]:
    """config["filter"], checked as a board would check it."""
    chosen = {"kind": kind, "magnetometer": bool(mag), **{name: float(gain) for name, gain in gains.items()}}
    return config.complete({"filter": chosen})["filter"]


def samples_per_field(grid: Grid) -> int:
    """After how many samples the magnetometer is read."""
    return round(_FIELD_PERIOD_S / grid.period_s)


def to_counts(grid: Grid) -> NDArray[np.int16]:
    """Rows of ax ay az gx gy gz, then any field, as the drivers would give them. The field may be in any unit."""
    # Rounding the angle and not the rate keeps a turn that is slower than one count.
    turned = np.cumsum(np.clip(grid.gyr, -GYR_RANGE_DPS, GYR_RANGE_DPS) * GYR_PER_DPS, axis=0)
    columns = [grid.acc * (ACC_PER_G / GRAVITY), np.diff(np.round(turned), axis=0, prepend=0)]
    if grid.mag is not None:
        strength = np.linalg.norm(grid.mag, axis=1)
        read = strength[strength > 1e-6 * strength.max()]
        columns.append(grid.mag * (_USUAL_FIELD_COUNTS / np.median(read)))
    return np.clip(np.round(np.hstack(columns)), -32768, 32767).astype(np.int16)


def run(grid: Grid, chosen: dict[str, Any]) -> Floats:
    """The viper kernels' quaternion at the end of each sample's period."""
    job = {
        "settings": chosen,
        "period_q8": round(grid.period_s * 256e6),
        "samples_per_field": samples_per_field(grid),
        "stretches": [rows.stop - rows.start for rows in grid.stretches],
        "columns": 6 if grid.mag is None else 9,
    }
    with tempfile.TemporaryDirectory(prefix="limbnet-") as name:
        job_path, samples_path, quats_path = (Path(name, file) for file in ("job.json", "samples", "quats"))
        job_path.write_text(json.dumps(job))
        to_counts(grid).tofile(samples_path)
        find_interpreter().run(_SCRIPT, job_path, samples_path, quats_path, heap_mb=2)
        return np.fromfile(quats_path, np.int32).reshape(-1, 4) / 2**30


def run_reference(grid: Grid, chosen: dict[str, Any]) -> Floats:
    """What `run` would give in floating point, from the same counts. Each stretch starts a new filter."""
    counts, every, quats = to_counts(grid), samples_per_field(grid), []
    for rows in grid.stretches:
        reference = float_filters.create(chosen, {}, grid.period_s * 1e6)
        for index, sample in enumerate(counts[rows].tolist()):
            reference.update(sample)
            if chosen["magnetometer"] and index % every == 0:
                reference.correct_heading(sample[6:])
            quats.append(reference.quat)
    return np.array(quats)
