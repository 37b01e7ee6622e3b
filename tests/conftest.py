import hashlib
import os
import pickle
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

    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own  # this run's, for all its workers

    def run(name, faults, options):
        kept = shared / f"{hashlib.sha256(repr((name, faults, options)).encode()).hexdigest()}.result"
        if not kept.exists():
            chosen = Options(faults=[Fault.parse(fault) for fault in faults], **dict(options))
            folder = tmp_path_factory.mktemp("simulated")
            (folder / "result").write_bytes(pickle.dumps(simulate(read_recording(data_dir / name), folder, chosen)))
            (folder / "result").replace(kept)
        return pickle.loads(kept.read_bytes())

    def session_and_result(name, faults=(), **options):
        chosen = {key: value for key, value in options.items() if value != getattr(Options(), key)}
        result = run(name, tuple(faults), tuple(sorted(chosen.items())))
        return read_log(result.logs[0]), result

    return session_and_result
