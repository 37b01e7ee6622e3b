import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from limbfw.controller import modes as board_modes
from limbfw.controller.frames import NO_MODE
from limbfw.controller.leg import Leg
from limbnet.angles import session_from_recording
from limbnet.gait import modes, modes_training
from limbnet.gait._board_model import model_for_board
from limbnet.simulation.wearer import Walk, askew, generate, stand
from tests.firmware.controller.listening import forces_v, play

FORMATS = Path(__file__).parents[2] / "formats"
SPANS = [modes_training.Span("", 4, 11, "brisk"), modes_training.Span("", 14, 23, "slow")]


@pytest.fixture(scope="module")
def session():
    walks = [stand(2), Walk(9, stride_m=1.4, stride_s=1.0), Walk(11, stride_m=0.7, stride_s=1.4)]
    segments = [f"{side}_{part}" for side in ("left", "right") for part in board_modes.PARTS]
    motion = generate(walks, segments=segments, rate_hz=100, mounting_errors_deg=askew())
    session = session_from_recording(motion.recording)
    for side in ("left", "right"):
        volts = forces_v(session.time_s, motion.strides, side)
        volts[:, 2] = np.where(session.time_s < 11.5, 1.5, 0.4) + np.random.default_rng(1).uniform(0, 0.3, len(volts))
        session.analog.update({f"{side}_{name}": column for name, column in zip(modes.INPUTS, volts.T, strict=True)})
    return session


def on_board(path, folder):
    (folder / "board.json").write_bytes(model_for_board(path))
    return board_modes.load(str(folder / "board.json"))


def assert_same_modes(session, side, path, folder):
    model = modes.read_model(path)
    wired = set(model.parts) & set(modes.INPUTS)
    volts = np.column_stack([session.analog[f"{side}_{name}"] for name in modes.INPUTS]) if wired else None
    _, live = play(Leg(on_board(path, folder), side == "left"), session, side, board_modes.PARTS, volts=volts)
    strides = [
        one
        for one in modes.classify(session, model)
        if one.stride.side == side and any(span.start_s < one.stride.contact_s < span.end_s - 1 for span in SPANS)
    ]
    assert {one.mode for one in strides} == {"brisk", "slow"}
    assert [model.modes[live[round(100 * one.stride.contact_s) + 25]] for one in strides] == [
        one.mode for one in strides
    ]


@pytest.mark.parametrize(("side", "parts"), [("left", ("foot", "shank", "thigh")), ("right", ("emg",))])
def test_the_board_gives_the_hosts_modes(session, tmp_path, side, parts):
    model = modes_training.train(modes_training.label_strides(session, SPANS, parts), parts)
    modes.write_model(model, tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["version"] == (2 if "emg" in parts else 1)
    assert_same_modes(session, side, tmp_path / "model.json", tmp_path)


def test_the_stored_version_2_model_still_classifies(session, tmp_path):
    assert_same_modes(session, "right", FORMATS / "modes-v2.json", tmp_path)


@pytest.mark.parametrize("side", ["left", "right"])
def test_the_features_and_the_version_1_models_choice_are_the_hosts(session, tmp_path, side):
    classifier = on_board(FORMATS / "modes-v1.json", tmp_path)
    leg = Leg(None, side == "left")
    play(leg, replace(session, time_s=session.time_s[:700]), side)
    mode = classifier.classify(leg.segments, side == "left", 680)
    features = np.array(classifier._features) * np.tile(board_modes._UNITS, 6)
    stride = SimpleNamespace(side=side, contact_s=6.8)
    assert features == pytest.approx(modes.stride_features(session, [stride])[0], rel=0.02, abs=1.5)
    assert np.abs(features).max() > 100
    model = modes.read_model(FORMATS / "modes-v1.json")
    assert [model.modes[mode]] == model.predict(features[np.newaxis])


def test_a_stride_with_missing_samples_has_no_mode(session, tmp_path):
    foot = session.tracks["right_foot"]
    acc = np.where((np.arange(len(foot.acc)) % 4 == 0)[:, np.newaxis], np.nan, foot.acc)
    holed = replace(session, tracks={"right_foot": replace(foot, acc=acc)})
    phases, live = play(Leg(on_board(FORMATS / "modes-v1.json", tmp_path), False), holed, "right")
    assert "swing" in phases
    assert set(live) == {NO_MODE}


@pytest.mark.parametrize("text", ["", "[]", '{"version": 3}', '{"version": 1, "parts": ["foot"], "modes": ["a"]}'])
def test_a_damaged_model_is_named(tmp_path, text):
    assert board_modes.load(str(tmp_path / "modes.json")) is None
    (tmp_path / "modes.json").write_text(text)
    with pytest.raises(ValueError, match="limbnet flash --model"):
        board_modes.load(str(tmp_path / "modes.json"))
