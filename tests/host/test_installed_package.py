"""limbnet as a user installs it, with the checkout out of reach. Dependencies are borrowed, not fetched."""

import os
import subprocess
import sys
import venv
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from limbnet.app._words import ASSETS
from tests.host.app.running import running_app

ROOT = Path(__file__).resolve().parents[2]
OFFLINE = ("--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check")
PIP = (sys.executable, "-m", "pip")


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def from_wheel(folder):
    run(*PIP, "wheel", *OFFLINE, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


def from_git(_folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


pytestmark = pytest.mark.skipif(os.name != "posix", reason="the virtual board needs Linux or macOS")


def installed(source, tmp_path, monkeypatch):
    """The `limbnet` command of a fresh environment."""
    pytest.importorskip("hatchling")
    monkeypatch.delenv("PYTHONPATH", raising=False)
    prefix = tmp_path / "venv"
    venv.create(prefix, symlinks=True)
    python, limbnet = prefix / "bin" / "python", prefix / "bin" / "limbnet"
    # A folder named in a .pth file does not have its own .pth files read, which leaves out the editable install.
    borrowed = [folder for folder in sys.path if folder.endswith("-packages")]
    (next(prefix.glob("lib/*/site-packages")) / "borrowed.pth").write_text("\n".join(borrowed))
    run(*PIP, "--python", python, "install", *OFFLINE, "--ignore-installed", source(tmp_path), cwd=tmp_path)
    assert str(ROOT) not in run(python, "-c", "import limbfw, limbnet; print(limbfw, limbnet)", cwd=tmp_path)
    return limbnet


@contextmanager
def served(limbnet, tmp_path):
    with (
        running_app(tmp_path / "data", "--port", "./no-hub", command=[limbnet], cwd=tmp_path) as app,
        httpx.Client(base_url=app.origin, trust_env=False, timeout=600) as page,
    ):
        assert "<main" in page.get(app.address).text
        for asset in [*ASSETS.glob("*/*"), ASSETS / "icon.svg"]:
            assert page.get(f"/assets/{asset.relative_to(ASSETS)}").status_code == 200
        yield page


def test_the_app_runs_from_a_git_install(tmp_path, monkeypatch):
    with served(installed(from_git, tmp_path, monkeypatch), tmp_path) as page:
        assert page.get("/api/setup?lang=es").json()["exercises"]


def test_demo_app_and_flash_run_from_a_wheel(micropython, tmp_path, monkeypatch):
    limbnet = installed(from_wheel, tmp_path, monkeypatch)
    run(limbnet, "demo", "--out", "demo", cwd=tmp_path)
    assert {".limb", ".csv", ".html"} <= {path.suffix for path in (tmp_path / "demo").iterdir()}

    with served(limbnet, tmp_path) as page:
        page.post("/api/logs", content=next((tmp_path / "demo").glob("*.limb")).read_bytes())
        assert "Data quality" in page.get("/api/visits/1/report").text

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([limbnet, "virtual-board", "--nodes"], cwd=tmp_path, text=True, **pipes) as board:
        try:
            port = ("--port", board.stdout.readline().strip())
            run(limbnet, "flash", *port, "--offline", "--role", "hub", cwd=tmp_path)
            assert ",idle" in run(limbnet, "live", *port, "--seconds", "2", cwd=tmp_path)
        finally:
            board.communicate("quit\n", timeout=30)
