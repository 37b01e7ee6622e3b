import json
import re

import pytest

from limbnet.cli import main
from limbnet.simulation.wearer import Walk, generate, stand
from limbnet.tables import read_table, write_recording


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("recordings") / "knee"
    write_recording(generate([stand(1), Walk(4)], segments=("left_thigh", "left_shank")).recording, path)
    return path


def test_demo(tmp_path, capsys, micropython):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    errors = dict(re.findall(r"(\w+) +([\d.]+) deg", capsys.readouterr().out))
    assert len(errors) == 10 and all(0 < float(error) < 3 for name, error in errors.items() if "flexion" in name)
    assert {path.name for path in tmp_path.iterdir()} == {"LOG00001.limb", "angles.csv", "angles.png", "report.html"}
    assert 100 > read_table(tmp_path / "angles.csv")["left_knee_flexion"][1500:2500].max() > 50


def test_simulate_with_a_fault(folder, tmp_path, capsys):
    assert main(["simulate", str(folder), "--out", str(tmp_path), "--fault", "node-reset@2:left_shank", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["logs"] == [str(tmp_path / "LOG00001.limb")]
    assert "left_shank dropped out" in printed.err


@pytest.mark.parametrize(
    "options, reason",
    [
        (["--fault", "meteor@3"], "no such fault.*sd-stall@T:MS"),
        (["--fault", "sd-stall@3"], "write it as sd-stall@T:MS"),
        (["--fault", "sd-stall@nan:4"], "write it as"),
        (["--fault", "can-loss@1:101"], "PERCENT from 0 to 100"),
        (["--fault", "node-reset@1:right_foot"], "not worn.*left_shank"),
        (["--fault", "power-loss@99"], "after the recording's end"),
        (["--fault", "card-full@0"], "no log: the card was full"),
        (["--seed", "-1"], "seed is out of range"),
    ],
)
def test_simulate_names_what_is_wrong(folder, tmp_path, capsys, options, reason):
    assert main(["simulate", str(folder), "--out", str(tmp_path), *options]) == 1
    assert re.search(reason, capsys.readouterr().err)
    assert not list(tmp_path.iterdir())
