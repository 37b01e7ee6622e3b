"""Count the Cortex-M4 instructions of the filters and the joints, by running the firmware with its kernels emulated."""

import functools
import importlib
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from unittest import mock

import numpy as np

from limbfw import fusion
from limbfw.body import Body
from limbfw.model import SAMPLE_US
from limbnet.angles._alignment import as_records, frames_of
from limbnet.angles._reprocess import session_from_recording
from limbnet.bench.cortex_m4 import CortexM4
from limbnet.bench.motion import Samples
from limbnet.bench.mpy_file import kernel_names
from limbnet.device.bundle import firmware_modules
from limbnet.errors import LimbnetError
from limbnet.fusion.firmware import settings
from limbnet.recording import Recording

SAMPLES_PER_FIELD = 2
_MOST_FRAMES = 2000  # of one recording


@dataclass(frozen=True)
class Count:
    mean: int
    most: int

    @classmethod
    def of(cls, instructions: Sequence[int]) -> "Count":
        return cls(round(float(np.mean(instructions))), max(instructions))


@contextmanager
def _emulated(package: str) -> Iterator[Callable[[], int]]:
    """Send a package's kernel calls to the Cortex-M4. Yields a function: the instructions since it was last called."""
    sources = {name: source for name, source in firmware_modules().items() if f"{name}.".startswith(f"{package}.")}
    modules = {name: importlib.import_module(name) for name in sources}
    processors = {name: CortexM4(source) for name, source in sources.items() if kernel_names(source)}
    replacements = {
        id(getattr(modules[name], kernel)): functools.partial(processor.call, kernel)
        for name, processor in processors.items()
        for kernel in processor.code
    }

    def take_count() -> int:
        total = 0
        for processor in processors.values():
            total += processor.instructions
            processor.instructions = 0
        return total

    with ExitStack() as patches:
        # By identity, to reach the kernels that one module has imported from another.
        for module in modules.values():
            for name, value in list(vars(module).items()):
                if id(value) in replacements:
                    patches.enter_context(mock.patch.object(module, name, replacements[id(value)]))
        yield take_count


def count_filter(sensors: Sequence[Samples], kind: str, mag: bool) -> Count:
    """For one sample, with every correction that falls on it."""
    instructions = []
    with _emulated("limbfw.fusion") as take_count:
        for samples in sensors:
            chosen = fusion.create(settings(kind, mag), {}, SAMPLE_US)
            for index, sample in enumerate(samples.tolist()):
                chosen.update(chosen.state, array("h", sample[:6]))
                if mag and index % SAMPLES_PER_FIELD == 0:
                    chosen.correct_heading(array("h", sample[6:]))
                instructions.append(take_count())
    return Count.of(instructions)


def count_joints(recordings: Sequence[Recording]) -> Count:
    """For one frame of all six joints, from the end of each recording's alignment on."""
    instructions = []
    for recording in recordings:
        session = session_from_recording(recording)
        if "record" not in session.phases:
            continue
        records, present, _ = as_records(session.tracks)
        stand, move, record = (range(len(records))[frames_of(session.phases[n])] for n in ("stand", "move", "record"))
        with _emulated("limbfw.body") as take_count:
            body = Body({**session.config, "stand": "button"})
            for frame in stand:
                body.add_stand(records[frame].data, present[frame])
            body.end_stand()
            for frame in move:
                body.add_move(records[frame].data, present[frame])
            body.end_move()
            take_count()
            for frame in record[:_MOST_FRAMES]:
                body.update(records[frame].data, present[frame], 0)
                instructions.append(take_count())
    if not instructions:
        raise LimbnetError("No recording goes on after its stand and move. Set still_s and functional_s in one.")
    return Count.of(instructions)
