import json
from pathlib import Path

import pytest

from limbnet.device._settings_file import read_settings
from limbnet.errors import LimbnetError

CYRILLIC = '{\n"label": "Клиника Б"}'


def read(tmp_path, text, saved_as="utf-8", encoding=None):
    (tmp_path / "set.json").write_bytes(text.encode(saved_as))
    return read_settings(tmp_path / "set.json", encoding)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ({"Role": " HUB ", "label": " Set A"}, {"role": "hub", "label": " Set A"}),
        ({"segments": "Left Thigh, left-shank"}, {"segments": ["left_thigh", "left_shank"]}),
        ({"segments": ["PELVIS"], "label": 12, "move": None}, {"segments": ["pelvis"], "label": "12"}),
        ({"role": "ｈｕｂ"}, {"role": "hub"}),
        ({"segments": "none"}, {"segments": []}),
        *(({"bitrate": rate}, {"bitrate": 500_000}) for rate in (5e5, "500000", "500.000", "500 000", "500 kbit/s")),
        ({"can_crystal_hz": "8.000 MHz"}, {"can_crystal_hz": 8_000_000}),
        ({"publish angles": "Yes"}, {"publish_angles": True}),
        ({"filter": {"Kind": "Classic", "magnetometer": 0}}, {"filter": {"kind": "classic", "magnetometer": False}}),
        ({"filter": {"beta": "0,050"}}, {"filter": {"beta": 0.05}}),
        ({"mounting": {"Pelvis": {"Up": "X", "right": "−Y"}}}, {"mounting": {"pelvis": {"up": "+x", "right": "-y"}}}),
        ({"stand_offsets_deg": {"Left knee flexion": "-2,5°"}}, {"stand_offsets_deg": {"left_knee_flexion": -2.5}}),
    ],
    ids=ascii,
)
def test_what_can_mean_only_one_thing_is_accepted(tmp_path, typed, meant):
    assert json.dumps(read(tmp_path, json.dumps(typed))) == json.dumps(meant)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('{"bitrate": 500000.5}', "bitrate is 500000.5"),
        ('{"bitrate": 500}', "500000, 1000000"),
        ('{"bitrate": 1e999}', "bitrate is inf"),
        ('{"filter": {"beta": NaN}}', "beta is nan"),
        ('{"bitrate": "fast"}', "bitrate is 'fast'"),
        ('{"role": "hub", "Role": "node"}', "role is given twice"),
        ('{"publish_angles": "maybe"}', "publish_angles"),
        ('{"segments": [["pelvis"]]}', "a segment is"),
        ('{"filter": {"beta": true}}', "filter beta is True"),
    ],
)
def test_the_rest_is_refused_by_name(tmp_path, text, reason):
    with pytest.raises(LimbnetError, match=f"set.json: .*{reason}"):
        read(tmp_path, text)


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1251"])
def test_a_label_keeps_its_letters(tmp_path, saved_as):
    assert read(tmp_path, CYRILLIC, saved_as, "cp1251") == {"label": "Клиника Б"}


def test_a_code_page_is_never_guessed(tmp_path):
    with pytest.raises(LimbnetError, match=r"line 2: .* not UTF-8.*--encoding"):
        read(tmp_path, CYRILLIC, "cp1251")
    with pytest.raises(LimbnetError, match="cannot be read as cp99"):
        read(tmp_path, CYRILLIC, "cp1251", "cp99")


def test_version_1_is_read_whole():
    path = Path(__file__).parents[2] / "formats" / "config-v1.json"
    assert read_settings(path) == json.loads(path.read_bytes())
