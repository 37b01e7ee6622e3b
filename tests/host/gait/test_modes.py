import json
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm

from limbnet.angles._reprocess import session_from_recording
from limbnet.cli import main
from limbnet.errors import LimbnetError
from limbnet.gait import find_strides, modes
from limbnet.gait import modes_training as training
from limbnet.simulation.run import simulate
from limbnet.simulation.wearer import Walk, askew, generate, stand
from limbnet.tables import read_table

ROOT = Path(__file__).parents[3]
STORED_MODEL = ROOT / "tests/formats/modes-v1.json"
FEET = ("left_foot", "right_foot")


def two_gaits(**options):
    walks = [stand(3), Walk(12, stride_m=1.4, stride_s=1.0), Walk(14, stride_m=0.7, stride_s=1.4)]
    return generate(walks, segments=FEET, rate_hz=100, **options).recording


@pytest.fixture(scope="module")
def session():
    return session_from_recording(two_gaits())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modes")
    simulate(two_gaits(), folder)
    (folder / "spans.csv").write_text(
        "log,start_s,end_s,mode\nLOG00001.limb,5,14,Brisk\nLOG00001.limb,17,28,lentó\n", "utf-8"
    )
    return folder


def examples_of(features, labels):
    spans = {label: training.Span("log", 0, 1, label) for label in labels}
    return [training.Example(spans[label], k / 2, features[k]) for k, label in enumerate(labels)]


@pytest.mark.parametrize("counts", [(6000, 2000), (4000, 2000, 2000)])
def test_probabilities_match_bayes_rule_for_known_gaussians(counts):
    rng = np.random.default_rng(0)
    means, sd = np.array([[0, 0], [1, 50], [-1, 80]])[: len(counts)], np.array([1, 40])
    labels = np.repeat(range(len(counts)), counts)
    model = training.train(examples_of(rng.normal(means[labels], sd), ["abc"[label] for label in labels]))
    points = rng.normal(0, sd, (20, 2))
    odds = counts * norm.pdf(points[:, None], means, sd).prod(axis=2)
    np.testing.assert_allclose(model.probabilities(points), odds / odds.sum(axis=1, keepdims=True), atol=0.03)


def test_features_of_a_ramp_have_their_closed_form(session):
    rate = np.outer(100 * (session.time_s - 5), [0, 1, 0])
    track = replace(session.tracks["right_foot"], gyr=rate)
    ramp = replace(session, tracks={"right_foot": track}, alignment={"right_foot": np.eye(3)})
    right, left = modes.stride_features(ramp, [SimpleNamespace(side=side, contact_s=5.0) for side in ("right", "left")])
    named = dict(zip(modes.feature_names(["foot"]), right, strict=True))
    loading = [named[f"foot_loading_{statistic}_gyr_left"] for statistic in ("mean", "sd", "rms")]
    assert loading == pytest.approx([7, np.sqrt((15**2 - 1) / 12), np.sqrt(14 * 29 / 6)])
    assert named["foot_swing_mean_gyr_left"] == pytest.approx(-20.5)
    assert np.isnan(left).all()


def test_features_do_not_depend_on_the_mounting(session):
    turned = session_from_recording(two_gaits(mounting_errors_deg=askew(3)))
    strides = find_strides(session)
    assert np.abs(session.tracks["left_foot"].gyr - turned.tracks["left_foot"].gyr).max() > 40
    np.testing.assert_allclose(modes.stride_features(turned, strides), modes.stride_features(session, strides), atol=5)


def test_folds_test_each_stride_once_and_keep_its_neighbours_out():
    examples = examples_of(np.zeros((50, 1)), ["a", "b"] * 25)
    folds = training.blocked_folds(examples, 5)
    assert np.concatenate([tested for _, tested in folds]).tolist() == list(range(50))
    assert folds[1][0].tolist() == [*range(8), *range(22, 50)]


def test_labels_that_mean_nothing_score_no_better_than_chance():
    rng = np.random.default_rng(1)
    examples = examples_of(rng.normal(size=(80, 60)), rng.choice(["a", "b"], 80).tolist())
    assert training.cross_validate(examples).error_percent > 35


def test_a_stride_with_a_gap_gets_no_mode(session):
    stride = find_strides(session)[8]
    track = session.tracks[f"{stride.side}_foot"]
    acc = np.where(np.abs(session.time_s - stride.contact_s + 0.2)[:, None] < 0.02, np.nan, track.acc)
    holed = replace(session, tracks=session.tracks | {f"{stride.side}_foot": replace(track, acc=acc)})
    assert [k for k, one in enumerate(modes.classify(holed, modes.read_model(STORED_MODEL))) if not one.mode] == [8]


def test_the_stored_version_1_model_still_classifies(session):
    found = modes.classify(session, modes.read_model(STORED_MODEL))
    assert {one.mode for one in found if 5 < one.stride.contact_s < 14} == {"brisk"}
    assert {one.mode for one in found if 17 < one.stride.contact_s < 28} == {"slow"}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"format": "other"}, "not a locomotion-mode model"),
        ({"version": 3}, "Update limbnet"),
        ({"weights": [[1.0]]}, "damaged"),
        ({"offsets": [0, None]}, "damaged"),
        ({"parts": [3]}, "damaged"),
        ({"modes": 7}, "damaged"),
    ],
)
def test_a_foreign_or_damaged_model_is_refused(tmp_path, change, named):
    (tmp_path / "model.json").write_text(json.dumps(json.loads(STORED_MODEL.read_text()) | change))
    with pytest.raises(LimbnetError, match=named):
        modes.read_model(tmp_path / "model.json")


def test_commands_train_on_a_log_and_classify_it(folder, capsys):
    model, out = str(folder / "model.json"), folder / "modes.csv"
    assert main(["modes", "train", str(folder / "spans.csv"), "--out", model]) == 0
    assert "Wrong: 0 of" in capsys.readouterr().out
    assert main(["modes", "classify", str(folder / "LOG00001.limb"), "--model", model, "--out", str(out)]) == 0
    table = read_table(out)
    assert set(table["mode"][(table["contact_s"] > 17) & (table["contact_s"] < 28)]) == {"lentó"}


@pytest.mark.parametrize(
    ("rows", "options", "named"),
    [
        (["5,14,a", "13,28,b"], [], "line 3: the span overlaps"),
        (["14,5,a"], [], "line 2"),
        (["5,14,a", "17,18,b"], [], "at least 5 strides"),
        (["5,14,a", "17,28,b"], ["--parts", "shank"], "--parts"),
        (["5,14,a", "17,28,b"], ["--folds", "1"], "folds"),
    ],
)
def test_bad_training_input_is_named(folder, tmp_path, capsys, rows, options, named):
    spans, model = tmp_path / "spans.csv", tmp_path / "model.json"
    spans.write_text("log,start_s,end_s,mode\n" + "".join(f"LOG00001.limb,{row}\n" for row in rows))
    assert main(["modes", "train", str(spans), "--logs", str(folder), "--out", str(model), *options]) == 1
    assert named in capsys.readouterr().err
    assert not model.exists()


def test_real_stairs_and_their_landings(simulated, tmp_path, capsys):
    for name in ("feet_walk", "feet_stairs_up", "feet_stairs_down"):
        (tmp_path / name).mkdir()
        shutil.copy(simulated(name)[1].logs[0], tmp_path / name)
    spans = str(ROOT / "docs/examples/feet-modes.csv")
    assert main(["modes", "train", spans, "--logs", str(tmp_path), "--out", str(tmp_path / "m.json"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["strides"] > 120
    assert result["error_percent"] < 8
    landings = [span for span in result["spans"] if span["mode"] == "level" and "stairs" in span["log"]]
    assert all(span["strides"] for span in landings)
    assert sum(span["wrong"] for span in landings) <= 0.2 * sum(span["strides"] for span in landings)

    model = modes.read_model(tmp_path / "m.json")
    elsewhere = [
        one.mode for name in ("treadmill", "walk_and_turn") for one in modes.classify(simulated(name)[0], model)
    ]
    assert elsewhere.count("level") > max(100, 0.92 * len(elsewhere))
