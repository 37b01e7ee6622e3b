import pytest

from limbnet.simulation import wearer
from tests.host.gait.sessions import record


@pytest.fixture(scope="package")
def walk():
    """There and back with a limp: the true motion and its session."""
    return record(wearer.Walk(26, turns=[(12, 180)], limp=0.15), wearer.stand(2))
