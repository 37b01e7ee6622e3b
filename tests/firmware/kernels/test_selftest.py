"""The self-test on the PC's MicroPython, from compiled files as a board gets them."""

import ast
import platform
import re
import shutil

import pytest

from limbfw import config
from limbnet.device import bundle
from limbnet.toolchain._firmware_files import PACKAGE_DIR
from limbnet.toolchain._selftest_files import SELFTEST_DIR, write_selftest

RUN = """
import sys, time
import selftest
print(selftest.main())
print(sys.modules.get("time", time) is time, [name for name in sys.modules if name.startswith(("limbfw", "pyb"))])
"""


def run(micropython, folder):
    script = folder / "run.py"
    script.write_text(RUN)
    return micropython.run(script, heap_mb=1).splitlines()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="mpy-cross has no machine code for this processor")
def test_it_passes_and_leaves_nothing_behind(micropython, tmp_path):
    write_selftest(tmp_path, "x64")
    lines = run(micropython, tmp_path)
    assert lines[-3:] == ["self-test passed", "True", "True []"]
    measured = [line.split(":")[0] for line in lines if re.search(r": [\d.]+ us, 0 bytes allocated$", line)]
    assert measured == [
        "hub frame, seven sensors",
        "filter update, six-axis",
        "filter update, nine-axis",
        "node sample",
    ]
    assert any(re.match(r"heap while recording: \d+ bytes free", line) for line in lines)


def test_the_stand_ins_have_what_the_firmware_imports_and_none_of_it_as_a_method(micropython, tmp_path):
    """MicroPython before 1.27 refuses to import a method from an instance, and the PC's is newer than that."""
    sources = bundle.needed_modules("pyboard", config.complete({"role": "hub", "segments": ["pelvis"]})).values()
    imports = {
        (node.module, alias.name)
        for source in [*sources, PACKAGE_DIR / "node" / "node.py"]
        for node in ast.walk(ast.parse(source.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module in ("time", "machine", "pyb", "stm")
        for alias in node.names
        if alias.name != "ADC"  # only for analogue inputs
    }
    assert ("time", "ticks_us") in imports
    (tmp_path / "run.py").write_text(
        "from selftest.stand_ins import Parts\nmodules = Parts().modules\n"
        f"print([n for m, n in {sorted(imports)} if not hasattr(modules[m], n) or hasattr(type(modules[m]), n)])"
    )
    shutil.copytree(SELFTEST_DIR, tmp_path / "selftest")
    assert micropython.run(tmp_path / "run.py") == "[]\n"


@pytest.mark.parametrize(
    ("file", "right", "wrong", "failed"),
    [
        ("storage/crc.py", "0xEDB88320", "0xEDB88321", "vectors"),
        ("hub/live.py", "        if self._frames_to_wait:", "        if [self._frames_to_wait][0]:", "hub"),
    ],
    ids=["wrong answer", "allocation"],
)
def test_it_fails_on_a_fault(micropython, tmp_path, file, right, wrong, failed):
    for package in (PACKAGE_DIR, SELFTEST_DIR):
        shutil.copytree(package, tmp_path / package.name)
    source = tmp_path / "limbfw" / file
    assert right in source.read_text()
    source.write_text(source.read_text().replace(right, wrong))
    assert run(micropython, tmp_path)[-3:-1] == [f"self-test FAILED: {failed}", "False"]
