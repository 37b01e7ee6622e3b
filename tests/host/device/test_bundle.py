import json
import subprocess
import sys
from pathlib import Path

import pytest

from limbfw import VERSION, config
from limbnet.device import _fit, bundle, flash
from limbnet.toolchain._firmware_files import SCRIPTS_DIR
from limbnet.toolchain._idle_imports import has_code, lean_tree
from limbnet.toolchain._mpy_cross import PYBOARD_ARCH

ROOT = Path(__file__).parents[3]
PYBOARD_CLUSTERS = 190  # of 512 bytes: what FAT leaves of its 112 KB
FACTORY_CLUSTERS = 2  # the boot.py and main.py that are set aside


def modules(platform="pyboard", **settings):
    return set(bundle.needed_modules(platform, config.complete({"segments": ["pelvis"]} | settings)))


def test_a_board_gets_only_what_it_can_reach():
    hub, node = modules(role="hub"), modules(role="node")
    assert {"limbfw.hub.hub", "limbfw.body", "limbfw.node.sampler"} <= hub
    assert "limbfw.node.node" in node - hub
    assert "limbfw.fusion.madgwick" in node - modules(filter={"kind": "classic"})
    assert not any(name.startswith("limbfw.fusion") for name in modules(role="hub", segments=[]))
    assert not any(name.startswith(("limbfw.hub", "limbfw.body", "limbfw.storage")) for name in node)
    assert not {"boards.esp32", "limbfw.drivers.mcp2515", "limbfw.fusion.classic", "limbfw.fusion.compass"} & hub
    assert not {"boards.pyboard", "limbfw.drivers.bxcan"} & modules("esp32", role="hub")


def test_every_module_with_code_reaches_some_board():
    reached = modules(filter={"kind": "classic", "magnetometer": True}, analogue=["heel"])
    for role in config.ROLES:
        reached |= modules(role=role, controller={"angle": "left_knee_flexion"}) | modules("esp32", role=role)
    assert {name for name, source in bundle.firmware_modules().items() if has_code(lean_tree(source))} <= reached


def test_the_default_hub_fits_a_new_pyboard():
    hub = config.complete({"role": "hub", "segments": ["pelvis"]})
    sizes = {path: len(data) for path, data in bundle.build("pyboard", PYBOARD_ARCH, hub).items()}
    sizes |= {config.FILE: 100, config.LAST_GOOD_FILE: 100}
    assert flash.clusters_taken(sizes, 512) + flash.SPARE_CLUSTERS <= PYBOARD_CLUSTERS - FACTORY_CLUSTERS


def test_the_default_hub_is_estimated_to_keep_15_kb_of_heap():
    hub = config.complete({"role": "hub", "segments": ["pelvis"]})
    assert _fit._PYBOARD_HEAP_BYTES - _fit.heap_taken(hub) > 17 * 1024  # of which a session takes one or two


def test_a_folder_takes_the_clusters_that_its_names_need():
    assert flash.clusters_taken({"/flash/main.py": 513, "/flash/a/b/short.mpy": 1}, 512) == 2 + 2 + 1
    assert flash.clusters_taken({f"a/long_name_{n}.mpy": 0 for n in range(5)}, 512) == 2  # 2 + 5 * 3 entries


@pytest.fixture
def sources():
    """Each firmware file's path in the repository, by its path on a board."""
    files = {bundle.path_on_board(name, path, ".py"): path for name, path in bundle.firmware_modules().items()}
    files |= {name: SCRIPTS_DIR / name for name in bundle.SCRIPTS}
    return {target: path.relative_to(ROOT.resolve()).as_posix() for target, path in files.items()}


def test_package_json_lists_the_firmware(sources):
    package = json.loads((ROOT / "package.json").read_text())
    assert dict(package["urls"]) == sources
    assert package["version"] == VERSION


def test_the_manifest_freezes_the_firmware_with_no_package_installed(sources):
    """As a MicroPython build runs it: in its own folder, and with these four words defined."""
    build = (
        "import pathlib, runpy\n"
        "def package(name, base_path):\n"
        "    for path in pathlib.Path(base_path, name).rglob('*.py'): print(path.relative_to(base_path).as_posix())\n"
        "words = dict(package=package, module=lambda name, base_path: print(name), require=id)\n"
        "runpy.run_path('manifest.py', words | {'metadata': lambda description, version: print(version)})"
    )
    printed = subprocess.run([sys.executable, "-S", "-c", build], cwd=ROOT, capture_output=True, text=True, check=True)
    assert set(printed.stdout.split()) == {VERSION, *sources}
