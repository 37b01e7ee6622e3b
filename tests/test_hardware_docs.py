"""The wiring that people follow is the wiring that the firmware drives."""

import ast
import re
from pathlib import Path

import pytest

from limbfw import config, problems

ROOT = Path(__file__).parents[1]


def constants(board):
    tree = ast.parse((ROOT / "boards" / f"{board}.py").read_text())
    assignments = [node for node in tree.body if isinstance(node, ast.Assign) and node.targets[0].id[0] != "_"]
    return {node.targets[0].id: ast.literal_eval(node.value) for node in assignments}


def pin_table(heading):
    table = (ROOT / "docs/hardware.md").read_text(encoding="utf-8").split(heading)[1].split("\n\n")[0]
    return dict(re.findall(r"\| (.+) \| (\w+) \|", table))


def test_pyboard_pins():
    _, scl, sda = constants("pyboard")["I2C_BUSES"][0]
    table = pin_table("| Signal | Pyboard pin |")
    assert (table["Sensor SCL"], table["Sensor SDA"]) == (scl, sda)
    assert set(table.values()) == set(
        re.findall(r">([XY]\d+)<", (ROOT / "boards/pyboard-wiring.svg").read_text("utf-8"))
    )


def test_analogue_pins():
    page = (ROOT / "docs/hardware.md").read_text(encoding="utf-8")
    pins = zip(config.ANALOGUE_INPUTS, constants("pyboard")["ANALOGUE"], constants("esp32")["ANALOGUE"], strict=True)
    for name, on_pyboard, on_esp32 in pins:
        assert f"| `{name}` | {on_pyboard} | GPIO {on_esp32} |" in page


def test_esp32_pins():
    board = constants("esp32")
    can, card = board["CAN_SPI"], board["CARD_SPI"]
    pins = {
        "Sensor SCL": board["I2C_BUSES"][0][1],
        "Sensor SDA": board["I2C_BUSES"][0][2],
        "MCP2515 SCK": can["sck"],
        "MCP2515 SI": can["mosi"],
        "MCP2515 SO": can["miso"],
        "MCP2515 CS": board["CAN_SELECT"],
        "MCP2515 INT": board["CAN_INTERRUPT"],
        "Green LED": board["GREEN_LED"],
        "Red LED": board["RED_LED"],
        "Button": board["BUTTON"],
        **{f"Card {name.upper()}": pin for name, pin in card.items()},
    }
    assert pin_table("| Signal | ESP32 GPIO |") == {name: str(pin) for name, pin in pins.items()}
    drawn = re.findall(r">GPIO(\d+)<", (ROOT / "boards/esp32-wiring.svg").read_text("utf-8"))
    assert sorted(map(int, drawn)) == sorted(set(pins.values())) == sorted(pins.values())


@pytest.mark.parametrize("key", config.defaults())
def test_every_setting_is_documented(key):
    assert f"`{key}" in (ROOT / "docs/configuration.md").read_text(encoding="utf-8")


def test_every_blink_count_is_explained():
    explained = re.findall(r"^\| (\d+) \|", (ROOT / "docs/sessions.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert list(map(int, explained)) == sorted({*problems.OF_EVENT.values(), problems.TOO_MANY})
