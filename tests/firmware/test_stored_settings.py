import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limbfw import calibration, config

FORMATS = Path(__file__).parents[1] / "formats"
CALIBRATION = (FORMATS / "calibration-v1.json").read_bytes()


def test_a_configuration_of_version_1_opens_whole():
    path = FORMATS / "config-v1.json"
    loaded = config.load(str(path))
    assert {key: loaded[key] for key in json.loads(path.read_bytes())} == json.loads(path.read_bytes())
    assert (loaded["label"], loaded["filter"]["beta"]) == ("Núñez", 0.05)


def test_a_calibration_of_version_1_opens_whole():
    chips = calibration.load(str(FORMATS / "calibration-v1.json"))
    assert chips["0x68"]["gyr_bias_dps"] == [-3.25, 1.1, -0.5] and chips["0x69"]["mag_offset_ut"] == [12, -30.5, 4]
    assert chips["0x68"]["mag_matrix"] == [1, 0, 0, 0, 1, 0, 0, 0, 1]


def test_files_saved_by_an_editor_read_the_same(tmp_path):
    assert calibration.decode(b"\xef\xbb\xbf" + CALIBRATION + b"\r\n") == calibration.decode(CALIBRATION)
    edited = tmp_path / "config.json"
    edited.write_bytes(b"\xef\xbb\xbf" + (FORMATS / "config-v1.json").read_bytes().replace(b"\n", b"\r\n"))
    assert config.load(str(edited)) == config.load(str(FORMATS / "config-v1.json"))


@given(st.integers(0, 8 * len(CALIBRATION) - 1))
def test_any_flipped_bit_in_a_calibration_is_caught(bit):
    damaged = bytearray(CALIBRATION)
    damaged[bit // 8] ^= 1 << bit % 8
    with pytest.raises(config.ConfigError, match="damaged"):
        calibration.decode(bytes(damaged))


def test_an_impossible_calibration_is_refused():
    with pytest.raises(config.ConfigError, match="acc_scale is out of range"):
        calibration.decode(calibration.encode({"0x68": {"acc_scale": [1, 1, 2]}}))


@pytest.mark.parametrize(
    "stored, reason",
    [
        ([], "JSON object"),
        ({"version": 2}, "update limbnet"),
        ({"segmnets": []}, "'segmnets': use one of"),
        ({"segments": "pelvis"}, "use a value like"),
        ({"segments": ["left_knee"]}, "left_thigh"),
        ({"segments": ["pelvis", "pelvis"]}, "two different"),
        ({"bitrate": 250_000}, "500000, 1000000"),
        ({"filter": {"beta": 5}}, "from 0 to 1"),
        ({"mounting": {"pelvis": {"up": "+x", "right": "-x"}}}, "one axis"),
        ({"mounting": {"pelvis": {"up": "x"}}}, r"\+x"),
        ({"stand_offsets_deg": {"left_knee": 5}}, "left_knee_flexion"),
        ({"label": "two\nlines"}, "one line"),
    ],
)
def test_a_wrong_setting_is_named_with_what_it_may_be(stored, reason):
    with pytest.raises(config.ConfigError, match=reason):
        config.complete(stored)


def test_the_copy_stands_in_for_a_damaged_configuration_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(config.FILE).write_text('{"segments": ["pelvis"]}')
    assert config.load_or_last_good()[1] is None
    assert [path.name for path in tmp_path.iterdir()] == [config.FILE]
    Path(config.FILE).write_text("{")
    with pytest.raises(config.ConfigError, match=r"config\.json is missing or damaged"):
        config.load_or_last_good()
    Path(config.LAST_GOOD_FILE).write_text('{"segments": ["left_foot"]}')
    settings, damage = config.load_or_last_good()
    assert settings["segments"] == ["left_foot"] and "limbnet flash" in damage


def test_a_board_takes_capitals_and_a_decimal_point():
    settings = config.complete({"version": 1.0, "role": "HUB", "bitrate": 500000.0, "label": "Set A"})
    assert json.dumps([settings[key] for key in ("role", "bitrate", "label")]) == '["hub", 500000, "Set A"]'
