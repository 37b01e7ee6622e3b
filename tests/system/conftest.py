import dataclasses
import functools

import pytest

from limbnet.logs.reader import read_log
from limbnet.simulation.faults import Fault
from limbnet.simulation.run import Options, simulate
from limbnet.simulation.truth import rmse_deg
from limbnet.simulation.wearer import Walk, askew, generate, stand

KNEE = ("left_thigh", "left_shank")


class Walker:
    """A generated session: stand until 2.5 s, align until 6 s, then walk on."""

    def __init__(self, folders, walk_s, **wearing):
        self.motion = generate([stand(2.5), Walk(walk_s)], mounting_errors_deg=askew(1), **wearing)
        self.recording = dataclasses.replace(self.motion.recording, still_s=(0.3, 2.4), functional_s=(2.6, 6.0))
        self._folders = folders

    def run(self, *faults, recording=None, **options):
        options = Options(faults=[Fault.parse(fault) for fault in faults], **options)
        return simulate(recording or self.recording, self._folders.mktemp("logs"), options)

    def record(self, *faults, **options):
        result = self.run(*faults, **options)
        return read_log(result.logs[0]), result

    @functools.cached_property
    def fault_free(self):
        return self.record()

    def worst_rmse_deg(self, session):
        return max(error for name, error in rmse_deg(session, self.motion).items() if "flexion" in name)


@pytest.fixture(scope="session")
def walker(micropython, tmp_path_factory):
    """Seven sensors for 20 s."""
    return Walker(tmp_path_factory, 17.5)


@pytest.fixture(scope="session")
def brief_walker(micropython, tmp_path_factory):
    """Seven sensors for 9 s."""
    return Walker(tmp_path_factory, 6.5, magnetometer=True)


@pytest.fixture(scope="session")
def knee(micropython, tmp_path_factory):
    """One knee for 10 s, on a hub with no sensor of its own."""
    return Walker(tmp_path_factory, 7.5, segments=KNEE)
