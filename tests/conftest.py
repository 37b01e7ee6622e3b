import functools
import os
from pathlib import Path

import pytest
from hypothesis import settings

from limbnet.logs.reader import read_log
from limbnet.simulation.faults import Fault
from limbnet.simulation.run import Options, simulate
from limbnet.tables import read_recording
from limbnet.toolchain._interpreter import find_micropython

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("LIMBNET_DATA")
    if not folder:
        pytest.skip("set LIMBNET_DATA to the folder of real recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def micropython():
    return find_micropython() or pytest.skip("no MicroPython with viper on this machine")


@pytest.fixture(scope="session")
def simulated(data_dir, tmp_path_factory):
    """simulated("treadmill", sensor_errors=True, faults=("sd-stall@9:400",)) -> (Session, Result), each run once."""

    @functools.cache
    def run(name, faults, options):
        recording = read_recording(data_dir / name)
        options = Options(faults=[Fault.parse(fault) for fault in faults], **dict(options))
        return simulate(recording, tmp_path_factory.mktemp(name), options)

    def session_and_result(name, faults=(), **options):
        chosen = {key: value for key, value in options.items() if value != getattr(Options(), key)}
        result = run(name, tuple(faults), tuple(sorted(chosen.items())))
        return read_log(result.logs[0]), result

    return session_and_result
