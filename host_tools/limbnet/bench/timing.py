"""Time the default filter's viper kernels and its float reference under one MicroPython, on this PC."""

import json
import tempfile
from pathlib import Path

from limbfw.model import SAMPLE_US
from limbnet.bench.instructions import SAMPLES_PER_FIELD
from limbnet.bench.motion import Samples
from limbnet.fusion.firmware import settings
from limbnet.fusion.mpy import float_filters
from limbnet.toolchain._interpreter import Interpreter

_SCRIPT = Path(__file__).parent / "mpy" / "time_filters.py"
_SAMPLES = 1024


def time_filter(samples: Samples, mag: bool, micropython: Interpreter) -> dict[str, dict[str, float]]:
    """Microseconds ("us") and bytes allocated ("bytes") for one sample, under "viper" and "float"."""
    job = [settings(mag=mag), SAMPLE_US, SAMPLES_PER_FIELD, samples[:_SAMPLES].tolist()]
    with tempfile.TemporaryDirectory(prefix="limbnet-") as folder:
        job_path = Path(folder, "job.json")
        job_path.write_text(json.dumps(job))
        return json.loads(micropython.run(_SCRIPT, job_path, paths=[Path(float_filters.__file__).parents[1]]))
