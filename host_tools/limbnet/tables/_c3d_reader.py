"""Read a C3D file's points and analogue channels as a table."""

import json
import os
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from limbnet.errors import LimbnetError
from limbnet.session import Floats
from limbnet.tables._columns import Column
from limbnet.tables.layout import plain_name
from limbnet.tables.table import Table
from limbnet.tables.text import MAX_TABLE_MB

_BLOCK_BYTES = 512
_KEY = 0x50
_INTEL, _DEC, _MIPS = 84, 85, 86
_AGAIN = "Export it again, or export its angles as text."


def is_c3d(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        head = stream.read(_BLOCK_BYTES)
    return head[1:2] == bytes([_KEY]) and b"\0" in head and (0 < head[0] < 9 or path.suffix.lower() == ".c3d")


def _check_whole(path: Path, content: bytes) -> None:
    """The library would fill in frames that a file cut short no longer has."""
    parameters_at = (content[0] - 1) * _BLOCK_BYTES
    processor = content[parameters_at + 3] if 0 < parameters_at < len(content) - 4 else None
    if processor == _MIPS:
        raise LimbnetError(f"{path} is a C3D file in SGI byte order, which cannot be read here. {_AGAIN}")
    if processor not in (_INTEL, _DEC):
        raise LimbnetError(f"{path} is a damaged C3D file: its parameters are not where its header says. {_AGAIN}")
    points, analog, first, last, _, scale, data_block = struct.unpack_from("<5H4sH", content, 2)
    is_float = scale[1 if processor == _DEC else 3] & 0x80
    frame_bytes = (4 * points + analog) * (4 if is_float else 2)
    if len(content) < (data_block - 1) * _BLOCK_BYTES + (last - first + 1) * frame_bytes:
        raise LimbnetError(f"{path} is a C3D file cut short: it lacks some of its {last - first + 1} frames. {_AGAIN}")


def _contents(path: Path) -> tuple[dict[str, Any], Floats, Floats]:
    """Read in a process of its own: ezc3d can crash, or loop for ever, on a damaged file."""
    if (size_mb := path.stat().st_size / 1e6) > MAX_TABLE_MB:
        raise LimbnetError(f"{path} is larger than the limit of {MAX_TABLE_MB} MB. Crop the trial.")
    content = path.read_bytes()
    _check_whole(path, content)
    processor_s = round(5 + size_mb)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "trial.c3d").write_bytes(content)  # under a name that the library can open in any locale
        command = [sys.executable, "-P", str(Path(__file__).with_name("_c3d_process.py")), str(processor_s)]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        try:
            subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, timeout=10 * processor_s, check=True
            )
        except (subprocess.CalledProcessError, subprocess.TimeoutExpired):
            raise LimbnetError(f"{path} is a damaged C3D file, or too long a one to be read. {_AGAIN}") from None
        facts = json.loads((folder / "facts.json").read_text(encoding="utf-8"))
        return facts, np.load(folder / "points.npy"), np.load(folder / "analog.npy")


def read_c3d(path: Path) -> Table:
    """A point has three columns, as in `LKneeAngles X`. Analogue channels are taken once a frame."""
    facts, points, analog = _contents(path)
    frames, rate_hz = points.shape[2] or analog.shape[1], facts["rate_hz"]
    if not frames or not 0 < rate_hz < 1e6:
        raise LimbnetError(f"{path} is a C3D file without frames or without a rate. {_AGAIN}")
    found: list[tuple[str, str, Floats]] = [("time_s", "s", (facts["first_frame"] + np.arange(frames)) / rate_hz)]
    for label, values in zip(facts["labels"], points.transpose(1, 0, 2), strict=False):
        if np.nan_to_num(values[1:]).any():
            values = np.where(values.any(axis=0), values, np.nan)  # some programs mark a gap with three zeros
        is_angle = label in facts["angles"] or "angle" in label.lower()
        unit = facts["angle_unit"] if is_angle else facts["point_unit"] if facts["angles"] else ""
        found += [(f"{label} {axis}", unit, row) for axis, row in zip("xyz", values, strict=True)]
    if analog.shape[1] == frames:
        found += zip(facts["analog_labels"], facts["analog_units"] + [""] * len(analog), analog, strict=False)
    columns: dict[str, Column] = {}
    for label, _, values in found:
        twice = f"{path} has two signals named {label}. Remove one." if plain_name(label) in columns else ""
        columns[plain_name(label)] = Column(np.where(np.isfinite(values), values, np.nan), problem=twice)
    units = {plain_name(label): unit for label, unit, _ in found}
    return Table(path, columns, units, [], np.arange(frames) + facts["first_frame"] + 1, True, row_name="frame")
