import pytest

from limbnet.toolchain._firmware_files import PACKAGE_DIR
from limbnet.toolchain._mpy_cross import ESP32_ARCH, PYBOARD_ARCH
from limbnet.toolchain._selftest_files import write_selftest

ARCH_NUMBERS = {PYBOARD_ARCH: 7, ESP32_ARCH: 10}  # as in py/persistentcode.h


@pytest.mark.parametrize("arch", ARCH_NUMBERS)
def test_everything_compiles(arch, tmp_path):
    write_selftest(tmp_path, arch)
    assert len(list(tmp_path.glob("limbfw/**/*.mpy"))) == len(list(PACKAGE_DIR.rglob("*.py")))
    header = (tmp_path / "limbfw/fusion/madgwick.mpy").read_bytes()
    # Version 6.3 is what MicroPython 1.23 to 1.29 load.
    assert (header[1], header[2] & 3, header[2] >> 2) == (6, 3, ARCH_NUMBERS[arch])
