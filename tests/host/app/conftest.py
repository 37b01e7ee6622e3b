import functools

import pytest

from limbnet.app._clinic import Clinic
from limbnet.simulation import wearer
from limbnet.simulation._generated_log import frame_table, generated_session, write_log


@pytest.fixture
def clinic(tmp_path):
    clinic = Clinic(tmp_path / "data")
    yield clinic
    clinic.records.close()


@functools.cache
def _squatting():
    session = generated_session([wearer.stand(3), wearer.Walk(9), wearer.stand(1), wearer.squats(2), wearer.stand(1)])
    return session, frame_table(session)


@pytest.fixture
def make_log(tmp_path):
    """make_log(log_id) writes a log of a walk and two squats."""

    def make(log_id, path=None, frames=None):
        path = path or tmp_path / f"log-{log_id}.limb"
        session, table = _squatting()
        write_log(path, log_id, session, table[:frames])
        return path

    return make
