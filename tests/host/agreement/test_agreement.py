import json

import numpy as np
import pytest
from scipy import stats

from limbnet.agreement._statistics import AngleSeries, agreement, compare, find_lag
from limbnet.bench._score import sagittal_mean, score_angles
from limbnet.cli import main
from limbnet.tables import write_table

KNEE = "left_knee_flexion"
OURS_S, LAB_S = np.arange(3000) / 100, np.arange(600, 1500) / 60


def knee(time_s):
    """Strides that differ a little, as real ones do."""
    return 30 + (25 + 4 * np.sin(0.37 * time_s)) * np.sin(5.5 * time_s + np.sin(0.23 * time_s))


def series(time_s, values):
    return AngleSeries(time_s, {KNEE: values})


def test_figures_worked_by_hand():
    # The differences are 1, -1, 3 and 1: mean 1, variance 8/3, mean square 3.
    ours, theirs = np.array([1.0, 9, 23, 31]), np.array([0.0, 10, 20, 30])
    figures = agreement(ours, theirs)
    assert (figures.bias_deg, figures.rmse_deg) == pytest.approx((1, 3**0.5))
    assert (figures.lower_limit_deg, figures.upper_limit_deg) == pytest.approx((-2.20067, 4.20067), abs=1e-5)
    assert figures.centred_rmse_deg == pytest.approx(2**0.5)
    assert figures.pearson_r == pytest.approx(stats.pearsonr(ours, theirs).statistic)
    assert agreement(ours * 0.9, theirs).range_error_deg == pytest.approx(-3)


def test_the_limits_hold_95_percent_of_normal_differences():
    difference = np.random.default_rng(1).normal(2, 3, 20_000)
    figures = agreement(difference, np.zeros(20_000))
    inside = (difference > figures.lower_limit_deg) & (difference < figures.upper_limit_deg)
    assert inside.mean() == pytest.approx(0.95, abs=0.005) and np.isnan(figures.pearson_r)


@pytest.mark.parametrize("lag_s", [0, 0.0034, -0.047, 1.6, -12.345])
def test_lag_is_found_between_samples_through_noise_and_gaps(lag_s):
    ours = knee(OURS_S - lag_s) + 5 + np.random.default_rng(2).normal(0, 0.3, len(OURS_S))
    ours[1200:1300] = np.nan
    lab_s = np.delete(LAB_S, np.s_[100:160])
    assert find_lag(OURS_S, ours, lab_s, knee(lab_s)) == pytest.approx(lag_s, abs=0.0005)


def test_lag_of_a_reference_that_mostly_outlasts_the_log():
    lab_s = LAB_S + 15
    assert find_lag(OURS_S, knee(OURS_S - 0.02), lab_s, knee(lab_s)) == pytest.approx(0.02, abs=0.0005)


def test_lag_is_reported_and_not_hidden():
    rate, lag_s, time_s = 2 * np.pi, 0.02, np.arange(500, 2500) / 100
    result = compare(series(OURS_S, 20 * np.sin(rate * (OURS_S - lag_s))), series(time_s, 20 * np.sin(rate * time_s)))
    assert result.lag.seconds == pytest.approx(lag_s, abs=1e-4) and result.lag.ambiguous
    assert result.as_recorded[KNEE].rmse_deg == pytest.approx(20 * 2**0.5 * np.sin(rate * lag_s / 2))
    assert result.as_recorded[KNEE].pearson_r == pytest.approx(np.cos(rate * lag_s))
    assert result.lag_removed[KNEE].rmse_deg < 0.01


def test_doubts_are_said():
    ours = series(OURS_S, knee(OURS_S - 0.2))
    assert compare(ours, series(LAB_S, knee(LAB_S))).notes == []
    assert "end of the search" in compare(ours, series(LAB_S, knee(LAB_S)), max_lag_s=0.1).notes[0]
    assert "signs" in compare(ours, series(LAB_S, -knee(LAB_S - 0.2))).notes[-1]
    still = compare(ours, series(LAB_S, np.full(len(LAB_S), 5.0)))
    assert np.isnan(still.lag.seconds) and not still.lag_removed and still.as_recorded


@pytest.fixture
def run(tmp_path, capsys):
    def command(reference, *options):
        write_table(tmp_path / "ours.csv", {"time_s": OURS_S, KNEE: knee(OURS_S - 0.03)})
        if isinstance(reference, dict):
            write_table(tmp_path / "lab.csv", reference, locale="es")
            reference = tmp_path / "lab.csv"
        return main(["compare", str(tmp_path / "ours.csv"), str(reference), *options]), *capsys.readouterr()

    return command


def test_command_with_another_labs_names_sign_and_clock(run, tmp_path):
    lab = {"Time (ms)": (LAB_S - 10) * 1000, "LKnee X": 4 - knee(LAB_S)}
    options = ["--column", f"{KNEE}=-LKnee X", "--offset", "10"]
    status, out, _ = run(lab, *options, "--json", "--out", str(tmp_path / "plots.png"))
    result = json.loads(out)
    assert status == 0 and result["lag_s"] == pytest.approx(0.03, abs=3e-4)
    assert result["lag_removed"][KNEE]["bias_deg"] == pytest.approx(4, abs=0.01)
    assert (tmp_path / "plots.png").read_bytes().startswith(b"\x89PNG")
    assert "Lag: +30.0 ms" in run(lab, *options)[1]


def test_command_with_a_gait2392_mot_in_radians(run, save):
    rows = "".join(f"  {t:14.8f}\t{-np.radians(knee(t)):14.8f}\n" for t in LAB_S)
    header = (
        "Coordinates\nversion=1\nnRows=900\ninDegrees=no\n\nUnits are S.I. units (second, meters, ...)\nendheader\n"
    )
    result = json.loads(run(save(header + "time\tknee_angle_l\n" + rows, "ik.mot"), "--json")[1])
    assert result["lag_removed"][KNEE]["rmse_deg"] < 0.02 and "reversed" in result["notes"][0]


@pytest.mark.parametrize(
    ("reference", "options", "message"),
    [
        ({"time_s": LAB_S, KNEE: np.radians(knee(LAB_S))}, [], "--radians"),
        ({"time_s": LAB_S, "elbow": knee(LAB_S)}, [], "--column"),
        ({"time_s": LAB_S, "right_knee_flexion": knee(LAB_S)}, [], "no angle is in both"),
        ({"time_s": LAB_S * 1000, KNEE: knee(LAB_S)}, [], "time_ms"),
        ({"time_s": LAB_S + 100, KNEE: knee(LAB_S)}, ["--max-lag", "1"], "--offset"),
        ({"time_s": LAB_S, KNEE: knee(LAB_S)}, ["--zero", "0", "2"], "from 0 to 2 s"),
        ({"time_s": LAB_S, KNEE: knee(LAB_S)}, ["--span", "50", "60"], "--span"),
        ({"time_s": LAB_S, KNEE: knee(LAB_S)}, ["--out", "plots.doc"], ".png"),
    ],
)
def test_command_refuses_with_a_remedy(run, reference, options, message):
    status, out, err = run(reference, *options)
    assert (status, out) == (1, "") and message in err


def test_score_zeroes_the_reference_at_the_stand_and_fits_nothing():
    true = np.where(OURS_S < 2, 0, knee(OURS_S))
    reference, ours = {"time_s": OURS_S, KNEE: true + 7}, true + 1.5
    scores = score_angles(OURS_S, {KNEE: ours}, reference, (0, 1), (5, 25))
    assert (sagittal_mean(scores), scores[KNEE].centred_rmse_deg) == pytest.approx((1.5, 0), abs=1e-9)
    ours[1000:1100] = np.nan
    assert np.isnan(sagittal_mean(score_angles(OURS_S, {KNEE: ours}, reference, (0, 1), (5, 25))))
