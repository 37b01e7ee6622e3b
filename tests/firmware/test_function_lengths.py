import ast

from limbnet.toolchain._firmware_files import BOARDS_DIR, SCRIPTS_DIR

LONGEST_LINES = 100


def test_no_function_is_too_long_to_read():
    lengths = {
        f"{source.parent.name}/{source.name}: {node.name}, line {node.lineno}": node.end_lineno - node.lineno + 1
        for source in [*SCRIPTS_DIR.rglob("*.py"), *BOARDS_DIR.rglob("*.py")]
        for node in ast.walk(ast.parse(source.read_bytes()))
        if isinstance(node, ast.FunctionDef)
    }
    assert lengths
    assert {name: lines for name, lines in lengths.items() if lines > LONGEST_LINES} == {}
