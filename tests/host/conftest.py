import pytest

from limbnet.angles._reprocess import session_from_recording
from limbnet.simulation.wearer import askew, generate
from limbnet.simulation.wearer._exercises import leg_swings, squats, stand
from limbnet.simulation.wearer._gait import Walk


@pytest.fixture(scope="session")
def motion():
    activities = [stand(3), Walk(12, turns=[(9, 90)]), leg_swings(1), squats(1)]
    return generate(activities, rate_hz=100, heading_deg=40, mounting_errors_deg=askew())


@pytest.fixture(scope="session")
def session(motion):
    return session_from_recording(motion.recording)


@pytest.fixture
def save(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
