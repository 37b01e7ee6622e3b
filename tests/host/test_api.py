"""What programs may rely on: every released name still imports, and every other public name is in docs/api.md."""

import ast
import importlib
import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "host_tools" / "limbnet"


def released():
    """Lines of `module: name name ...`."""
    lines = (ROOT / "tests" / "formats" / "released-names.txt").read_text(encoding="utf-8").splitlines()
    return {module: set(names.split()) for module, _, names in (line.partition(":") for line in lines)}


def public_names(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    names = {node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    for node in tree.body:
        if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "__all__":
            names |= set(ast.literal_eval(node.value))
    return {name for name in names if not name.startswith("_")}


def public_modules():
    for path in PACKAGE.rglob("*.py"):
        parts = [part for part in path.relative_to(PACKAGE.parent).with_suffix("").parts if part != "__init__"]
        if "mpy" not in parts and not any(part.startswith("_") for part in parts):
            yield ".".join(parts), path


def test_every_released_name_still_imports():
    gone = [
        f"{module}.{name}"
        for module, names in released().items()
        for name in names
        if not hasattr(importlib.import_module(module), name)
    ]
    assert gone == []


def test_a_new_name_is_private_or_in_the_api_page():
    code_spans = re.findall(r"`[^`\n]+`", (ROOT / "docs" / "api.md").read_text("utf-8"))
    documented = set(re.findall(r"\w+", " ".join(code_spans)))
    kept = released()
    stray = [
        f"{module}.{name}"
        for module, path in public_modules()
        for name in sorted(public_names(path) - documented - kept.get(module, set()))
    ]
    assert stray == []


def test_no_files_import_each_other_in_a_circle():
    graph = grimp.build_graph("limbnet", "limbfw", cache_dir=None)
    order = TopologicalSorter({module: graph.find_modules_directly_imported_by(module) for module in graph.modules})
    assert set(order.static_order()) == graph.modules


def test_at_most_five_public_modules_lie_loose():
    assert len([path for path in PACKAGE.glob("*.py") if not path.name.startswith("_")]) <= 5
