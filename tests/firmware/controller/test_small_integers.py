"""A board allocates any integer beyond 2**30, which a 64-bit interpreter hides. So each result is checked here."""

import ast
import importlib
import json
import random
import sys
import types
from array import array
from pathlib import Path

import pytest

import limbfw.controller
from tests.firmware.controller.listening import send

MODULES = ("history", "vectors", "segment", "phases", "modes", "swing", "leg", "joint")
EXTREMES = (-32768, -32767, 0, 32767)


def small(value):
    assert not isinstance(value, int) or -(2**30) <= value < 2**30
    return value


class Checked(ast.NodeTransformer):
    def visit_FunctionDef(self, node):
        is_kernel = any("viper" in ast.unparse(decorator) for decorator in node.decorator_list)
        return node if is_kernel else self.generic_visit(node)

    def visit_BinOp(self, node):
        return ast.Call(ast.Name("small", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        return [self.generic_visit(node), ast.parse(f"small({ast.unparse(node.target)})").body[0]]


@pytest.fixture
def checked(monkeypatch):
    loaded = {}
    for name in MODULES:
        source = Path(limbfw.controller.__file__).with_name(f"{name}.py")
        module = loaded[name] = types.ModuleType(f"limbfw.controller.{name}")
        module.small = small
        tree = ast.fix_missing_locations(Checked().visit(ast.parse(source.read_text(encoding="utf-8"))))
        exec(compile(tree, source, "exec"), vars(module))
        monkeypatch.setitem(sys.modules, module.__name__, module)
    return types.SimpleNamespace(**loaded)


def test_the_check_can_fail(checked):
    with pytest.raises(AssertionError):
        checked.vectors.along([2**17] * 3, [2**14] * 3)


@pytest.mark.parametrize("hold", [1, 7, 300])
def test_a_leg_on_the_worst_records(checked, hold):
    rng = random.Random(hold)
    model = json.loads((Path(__file__).parents[2] / "formats" / "modes-v1.json").read_text())
    model["parts"] = ["foot", "shank", "thigh", "heel", "forefoot", "emg"]
    model["weights"] = [[sign * 3.0] * (3 * 36 + 18) for sign in (1, -1)]
    classifier = checked.modes.Classifier(model)
    leg = checked.leg.Leg(classifier, True)
    for tick in range(900):
        if tick % hold == 0:
            record = [rng.choice(EXTREMES) for _ in range(10)]
            inputs = [rng.choice((0, 65535)) for _ in range(3)]
        for place in range(3):
            send(leg, place, tick, record, inputs if place == 0 else None)
        leg.swings.step(array("h", record[:2]), 1, 4 if tick % 60 > 25 else 2, 0)
        if tick % 100 == 99:
            assert classifier.classify(leg.segments, True, tick - 15) in (0, 1)


def test_the_joint_at_its_strongest_settings(checked):
    settings = importlib.import_module("limbfw.controller.settings")
    strongest = {"gain_per_deg": 0.5, "integral_per_deg_s": 20, "most_effort": 1, "least_deg": -120, "most_deg": 150}
    for counts_per_deg in (5, -150):
        moves = iter([0, *[1, -1] * 300, *[32767] * 30])
        efforts = []
        motor = types.SimpleNamespace(
            take_counts=moves.__next__, encoder_plugged=lambda: True, drive=efforts.append, release=lambda: None
        )
        chosen = {"angle": settings.ANGLES[0], "counts_per_deg": counts_per_deg} | strongest
        joint = checked.joint.Joint(motor, settings.complete(chosen))
        joint.press()
        for step in range(630):
            joint.step(32767 if step < 300 else -32767)
        assert (min(efforts), max(efforts)) == (-1000, 1000)
