import csv

import pytest

from limbnet.cli import main
from limbnet.simulation import wearer
from limbnet.simulation.run import Options, simulate


def log_of(folder, activity, *segments):
    motion = wearer.generate([wearer.stand(2), activity, wearer.stand(1)], segments=segments)
    (log,) = simulate(motion.recording, folder, Options(sensor_errors=True)).logs
    return motion, log


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    return log_of(tmp_path_factory.mktemp("walk"), wearer.Walk(9), "left_shank", "left_foot", "right_shank")


def strides(log, out, *options):
    assert main(["strides", str(log), "--out", str(out), *map(str, options)]) == 0
    with out.open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_has_the_promised_columns_and_leaves_unknown_lengths_empty(walked, tmp_path, capsys):
    motion, log = walked
    rows = strides(log, tmp_path / "strides.csv")
    assert list(rows[0])[:5] == ["side", "contact_s", "toe_off_s", "next_contact_s", "length_m"]
    assert list(rows[0])[17:] == ["running", "irregular", "clearance_m", "contact_angle_deg", "swing_knee_flexion_deg"]
    assert len(rows) >= len(motion.strides) - 1
    for row, true in zip(rows, motion.strides, strict=False):
        assert row["side"] == true.side
        assert float(row["contact_s"]) == pytest.approx(true.contact_s, abs=0.05)
        if true.side == "left":
            assert float(row["length_m"]) == pytest.approx(true.length_m, abs=0.04)
        else:
            assert (row["source"], row["length_m"]) == ("shank", "")
    assert (rows[0]["starting"], rows[0]["steady"], rows[4]["steady"]) == ("1", "0", "1")
    assert "--method shank" in capsys.readouterr().err


def test_the_shank_method_gives_lengths_and_a_plot(walked, tmp_path):
    motion, log = walked
    plot = tmp_path / "path.svg"
    rows = strides(log, tmp_path / "strides.csv", "--method", "shank", "--lever-arm", 0.15, "--plot", plot)
    assert [float(row["length_m"]) for row in rows[:8]] == pytest.approx(
        [s.length_m for s in motion.strides[:8]], abs=0.06
    )
    assert "right ankle" in plot.read_text()


def test_the_help_names_the_patent(capsys):
    with pytest.raises(SystemExit):
        main(["strides", "--help"])
    assert "EP 3359915" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("method", ["foot", "shank"])
def test_no_walking_gives_the_header_alone(tmp_path, method):
    _, log = log_of(tmp_path, wearer.squats(1), "left_shank")
    assert strides(log, tmp_path / "strides.csv", "--method", method) == []
    assert (tmp_path / "strides.csv").read_text().startswith("side,contact_s,")


def test_a_log_without_feet_or_shanks_is_refused(tmp_path, capsys):
    _, log = log_of(tmp_path, wearer.squats(1), "pelvis", "left_thigh")
    assert main(["strides", str(log), "--out", str(tmp_path / "strides.csv")]) == 1
    assert "foot or a shank" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (["--lever-arm", "0.2"], "Add --method shank"),
        (["--plot", "path.png"], "Add --method shank"),
        (["--method", "shank", "--lever-arm", "20"], "in metres"),
        (["--method", "shank", "--plot", "path.doc"], ".png"),
    ],
)
def test_bad_options_are_refused_and_write_nothing(walked, tmp_path, monkeypatch, capsys, options, remedy):
    monkeypatch.chdir(tmp_path)
    assert main(["strides", str(walked[1]), "--out", "strides.csv", *options]) == 1
    assert remedy in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
