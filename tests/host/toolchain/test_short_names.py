import platform

import pytest

from limbnet.toolchain._idle_imports import lean_text
from limbnet.toolchain._mpy_cross import compile_file, compile_for_board
from limbnet.toolchain._short_names import own_names

EXAMPLE = """\
import micropython
from micropython import const

from limbfw import events

_STEP = const(2)
_grand_total = [0]


@micropython.viper
def _double_it(some_number: int) -> int:
    return some_number * _STEP


class Counter:
    _begins_at = 5

    def __init__(self, chosen_factor, *, by_keyword):
        self._own_count = self._begins_at * chosen_factor + by_keyword
        self._as_text = self._from_outside = self.shown = events.CLOSED

    def _add_up(self, shown, len):
        self._own_count, self.shown = self.shown, self._own_count
        _grand_total[0] += _double_it(shown) + len
        return [self._own_count, self.shown, getattr(self, "_as_text"), _grand_total]


counter = Counter(3, by_keyword=1)
print(counter._add_up(10, 1), counter._from_outside, len("four"))
"""


def test_only_what_no_other_code_can_name_is_shortened():
    assert own_names(EXAMPLE) - {"self"} == {
        *("_STEP", "_grand_total", "_double_it", "_begins_at", "_own_count", "some_number", "chosen_factor")
    }


def test_a_class_that_extends_another_modules_keeps_its_members():
    """Or its _0 and the other's _0 would be one attribute."""
    assert "_own_count" not in own_names(EXAMPLE.replace("class Counter:", "class Counter(Filter):"))
    assert "_own_count" not in own_names(EXAMPLE.replace("class Counter:", "class Filter:"))


def test_idle_imports_go_and_needed_ones_stay(tmp_path):
    source = tmp_path / "example.py"
    source.write_text(EXAMPLE)
    assert b"import" not in lean_text(source)
    source.write_text(EXAMPLE + "micropython.heap_lock()\nprint(events)\n")
    assert lean_text(source).count(b"import") == 2


@pytest.mark.skipif(platform.machine() != "x86_64", reason="mpy-cross has no machine code for this processor")
def test_the_shortened_module_does_the_same(micropython, tmp_path):
    source = tmp_path / "source" / "example.py"
    source.parent.mkdir()
    source.write_text(EXAMPLE)
    shortened = compile_for_board(source, "x64")
    assert b"_own_count" in compile_file(source, "x64") and b"_own_count" not in shortened
    (tmp_path / "example.mpy").write_bytes(shortened)
    (tmp_path / "run.py").write_text("import example")
    assert micropython.run(tmp_path / "run.py") == micropython.run(source) == "[4, 16, 4, [21]] 4 4\n"
