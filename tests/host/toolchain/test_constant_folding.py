import ast

import pytest

from limbnet.toolchain._constant_folding import fold_constants, shared_constants
from limbnet.toolchain._firmware_files import BOARDS_DIR, PACKAGE_DIR, SCRIPTS_DIR
from limbnet.toolchain._selftest_files import SELFTEST_DIR

SOURCES = [
    *(source for folder in (PACKAGE_DIR, BOARDS_DIR, SELFTEST_DIR) for source in folder.rglob("*.py")),
    *SCRIPTS_DIR.glob("*.py"),
]

EXAMPLE = """\
import limbfw.model
from limbfw import events as codes
from limbfw.model import (
    ANGLE_MISSING,
    SEGMENTS,
)
from limbfw.model import CLIPPED as CUT

text = "°CUT"; found = (text, ANGLE_MISSING**2, -CUT, codes.CLOSED, limbfw.model.PRESENT, SEGMENTS[0])
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_folding_keeps_meaning_and_lines(tmp_path, newline):
    source = tmp_path / "example.py"
    source.write_text(EXAMPLE, encoding="utf-8", newline=newline)
    folded, plain_names, folded_names = fold_constants(source).decode(), {}, {}
    exec(EXAMPLE, plain_names)
    exec(folded, folded_names)
    assert folded_names["found"] == plain_names["found"]
    assert not any(name in folded for name in ("ANGLE_MISSING", "CLIPPED", "CLOSED", "PRESENT"))
    assert folded.count("\n") == EXAMPLE.count("\n")


def test_nothing_on_a_board_refers_to_a_constant_that_was_folded_away():
    """As `self.module.NAME` would."""
    names = {full_name.rpartition(".")[2] for full_name in shared_constants()}
    trees = {source: ast.parse(fold_constants(source)) for source in SOURCES}
    nodes = [(source.name, node) for source, tree in trees.items() for node in ast.walk(tree)]
    defined = {node.id for _, node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    used = {(file, getattr(node, field, "")) for file, node in nodes for field in ("id", "attr", "name")}
    assert "CARD_STALLED" in names - defined
    assert {(file, name) for file, name in used if name in names - defined} == set()


def test_no_constant_is_assigned_twice():
    for source in PACKAGE_DIR.rglob("*.py"):
        nodes = ast.walk(ast.parse(source.read_bytes()))
        stored = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store) and n.id.isupper()]
        assert len(stored) == len(set(stored)), source


def test_constants_that_the_hosts_scripts_need_stay_on_the_board():
    assert b"\nROLL_CALL_ID = " in fold_constants(PACKAGE_DIR / "bus" / "protocol.py")
