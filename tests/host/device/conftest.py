import shutil
import urllib.request

import platformdirs
import pytest

from tests.host.device.boards import limbnet, start


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    monkeypatch.setattr(urllib.request, "urlopen", lambda url, *_, **__: pytest.fail(f"{url} was asked for"))


def keep_state_in(folder, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_state_path", lambda name: folder / name)


@pytest.fixture(autouse=True)
def own_state(tmp_path_factory, monkeypatch):
    keep_state_in(tmp_path_factory.mktemp("state"), monkeypatch)


@pytest.fixture(scope="session")
def flashed_images(micropython, tmp_path_factory):
    folder = tmp_path_factory.mktemp("flashed")
    with start(folder, nodes=[]) as board, pytest.MonkeyPatch.context() as monkeypatch:
        keep_state_in(tmp_path_factory.mktemp("state"), monkeypatch)
        assert limbnet(board, "flash", "--offline", "--role", "hub", "--segment", "left_thigh") == 0
    return folder


@pytest.fixture
def images(flashed_images, tmp_path):
    """The flash and card of a Pyboard hub on the left thigh, not yet calibrated."""
    return shutil.copytree(flashed_images, tmp_path / "board")


@pytest.fixture
def hub(images):
    """That hub, running, with a node on the left shank."""
    with start(images, nodes=["left_shank"]) as board:
        yield board
