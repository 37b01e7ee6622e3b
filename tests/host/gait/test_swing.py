import json

import numpy as np
import pytest
from scipy.interpolate import KroghInterpolator

from limbnet.cli import main
from limbnet.gait import swing
from limbnet.tables import read_table, write_table

TIME_S = np.arange(0, 12, 0.01)
STRIDES = [swing.StrideTimes("left", float(second), second + 0.6, second + 1.0) for second in range(11)]


def cubic(phase):
    """A polynomial, so the generator can be exact."""
    return 5 + (35 + 300 * phase) * (1 - phase) ** 2


def knee(time_s):
    phase = (time_s.round(6) % 1 - 0.6) / 0.4
    return np.where(phase >= -1e-9, cubic(phase), 5.0)


def taught(swing_per_stance=None):
    generator = swing.SwingGenerator("knee_flexion", swing_per_stance)
    for _ in range(3):
        generator.remember(0.8, 0.4, cubic(swing.PHASE))
    return generator


@pytest.mark.parametrize("degree", swing.DEGREES.values())
def test_polynomial_matches_scipys_hermite_interpolation(degree):
    curve = 30 * np.sin(5 * swing.PHASE)
    waypoints = np.arange(1, degree) / (degree - 1)
    peer = KroghInterpolator([0, *waypoints, 1], [12.0, *np.interp(waypoints, swing.PHASE, curve), 0.0])
    ours = swing.through_waypoints(12.0, curve, degree)
    assert ours.degree() == degree
    np.testing.assert_allclose(ours(swing.PHASE), peer(swing.PHASE), atol=1e-6)


def test_reference_starts_at_the_present_angle_and_is_held_after_its_end():
    np.testing.assert_allclose(taught().generate(0.8, 33.0)([0.0, 0.4, 9.0]), [33, 5, 5], atol=1e-6)


def test_duration_follows_the_stance_but_not_a_pause():
    assert taught().generate(0.83, 40).duration_s == pytest.approx(0.4)
    assert taught().generate(0.9, 40).duration_s == pytest.approx(0.45)
    assert taught(2 / 3).generate(0.9, 40).duration_s == pytest.approx(0.6)
    assert taught().generate(20.0, 40).duration_s == pytest.approx(0.6)


def test_a_repeating_walk_is_foreseen_exactly_and_a_change_is_not_seen_early():
    angle = knee(TIME_S) + 10 * (TIME_S > 10.3)
    *same, changed = swing.predict_swings(TIME_S, {"left_knee_flexion": angle}, STRIDES)
    assert [(score.swings, score.rmse_deg < 0.05) for score in swing.score_swings(same)] == [(7, True)] * 2
    generator, mean_curve = swing.score_swings([changed])
    assert (generator.jump_deg, mean_curve.jump_deg, mean_curve.rmse_deg) == pytest.approx((0, 10, 10), abs=0.01)
    assert changed.predicted_deg["generator"][-1] == pytest.approx(5)


def test_gaps_are_skipped_and_modes_are_kept_apart():
    angle = knee(TIME_S)
    angle[480] = np.nan
    strides = STRIDES[:7] + [stride._replace(mode="ramp") for stride in STRIDES[7:]]
    predictions = swing.predict_swings(TIME_S, {"left_knee_flexion": angle}, strides)
    assert [one.stride.contact_s for one in predictions] == [3, 5, 6, 10]


@pytest.fixture
def arguments(tmp_path):
    write_table(tmp_path / "angles.csv", {"time_s": TIME_S, "left_knee_flexion": knee(TIME_S)})
    write_table(tmp_path / "strides.csv", dict(zip(swing.StrideTimes._fields, zip(*STRIDES, strict=True), strict=True)))
    return ["swing", str(tmp_path / "angles.csv"), "--strides", str(tmp_path / "strides.csv")]


def test_command_writes_the_curves(arguments, tmp_path, capsys):
    assert main([*arguments, "--out", str(tmp_path / "curves.csv")]) == 0
    assert "mean_curve" in capsys.readouterr().out
    curves = read_table(tmp_path / "curves.csv")
    np.testing.assert_allclose(curves["generator_deg"], knee(curves["time_s"]), atol=0.1)


@pytest.mark.parametrize(
    ("row", "named"), [("links,0,0.6,1", "left or right"), ("left,0,1.2,1", "must rise"), ("left,0,0.6,1", "longer")]
)
def test_bad_strides_are_named(arguments, tmp_path, capsys, row, named):
    (tmp_path / "strides.csv").write_text(f"side,contact_s,toe_off_s,next_contact_s\n{row}\n")
    assert main(arguments) == 1
    assert named in capsys.readouterr().err


def test_real_treadmill_swings(data_dir, capsys):
    folder = data_dir / "treadmill"
    assert main(["swing", str(folder / "reference.csv"), "--strides", str(folder / "strides.csv"), "--json"]) == 0
    scores = json.loads(capsys.readouterr().out)
    assert len(scores) == 4
    assert all(score["swings"] > 55 and score["rmse_deg"] < 4 for score in scores)
    for generator, mean_curve in (scores[:2], scores[2:]):
        assert generator["jump_deg"] < 1e-6
        assert generator["rmse_deg"] < mean_curve["rmse_deg"]
