"""What the page says, read from its HTML without a browser."""

import html
import re
from datetime import datetime

import numpy as np
import pytest

from limbfw.model import ANGLES
from limbnet.angles import best_angles
from limbnet.bench._mishaps import with_slip
from limbnet.cli import main
from limbnet.errors import LimbnetError
from limbnet.logs.reader import EVENT_NAMES
from limbnet.report import write_report
from limbnet.report.wording import Words
from limbnet.session import Event, Session
from limbnet.simulation.run import simulate
from limbnet.simulation.wearer import Walk, generate, stand
from tests.host.report.sessions import FEET, KNEE, SQUATS, STRIDE_M, STRIDE_S, walk_and_squats


@pytest.fixture
def report(tmp_path):
    def write(*sessions, **options):
        write_report(sessions, tmp_path / "report.html", **options)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


def text_of(markup):
    return html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"(?s)<(style|script).*?</\1>", "", markup)))


def numbers(page, start, end="</tr>"):
    """Those in the text from the tag that holds `start` up to `end`."""
    part = page.split(start, 1)[1].split(">", 1)[1].split(end, 1)[0]
    return [float(number.replace("−", "-")) for number in re.findall(r"−?\d+(?:\.\d+)?", text_of(part))]


def sections(page):
    return re.findall(r'<section id="(\w+)"', page)


def test_figures_match_the_generated_motion(report):
    page = report(walk_and_squats())
    assert sections(page) == ["summary", "activities", "curves", "gait", "repetitions", "notes"]
    assert numbers(page, '<tr data-movement="knee_flexion"') == pytest.approx([0, 100, 100, 0, 100, 100, 0], abs=2)
    assert numbers(page, 'data-measure="stride_length_m"')[::2] == pytest.approx([STRIDE_M] * 2, abs=0.05)
    assert numbers(page, 'data-measure="cadence"') == pytest.approx([120 / STRIDE_S], abs=2)
    assert numbers(page, '<tbody class="mean"')[:4] == pytest.approx([100] * 4, abs=3)
    assert f"{SQUATS} repetitions" in page
    assert re.search(r"\d in turns", page)
    assert page.count("Hip rotation") - 2 == page.count("low confidence") == 3  # a note and a chart's name aside


def test_left_and_right_are_not_swapped(report):
    session = best_angles(walk_and_squats())
    session.angles["left_knee_flexion"] = np.minimum(session.angles["left_knee_flexion"], 80)
    _, left, _, _, right, _, difference = numbers(report(session), '<tr data-movement="knee_flexion"')
    assert (left, right, difference) == pytest.approx((80, 100, -20), abs=2)


def test_one_knee_shows_no_other_joint_side_or_distance(report):
    page = report(walk_and_squats(KNEE))
    assert sections(page) == ["summary", "activities", "curves", "gait", "repetitions", "notes"]
    assert not re.search(r"Hip|Ankle|Right|Asymmetry|Double support|m/s|\(m\)|nan", text_of(page))
    assert "timing comes from the shank" in page


def test_an_entered_stand_offset_is_stated(report):
    session = walk_and_squats(KNEE)
    session.config["stand_offsets_deg"] = {"left_knee_flexion": 12, "right_knee_flexion": 5}
    assert "entered values: knee flexion (left) 12°." in " ".join(text_of(report(session)).split())


def test_a_slip_is_corrected_and_never_called_good(report):
    session = walk_and_squats(KNEE)
    page = report(with_slip(session, "left_thigh", 16, 20 * session.alignment["left_thigh"][1], 0.3))
    assert numbers(page, '<tr data-movement="knee_flexion"') == pytest.approx([0, 100, 100, 1], abs=2)
    assert re.search("read with care.*recomputed.*Sensor slipped: left thigh", text_of(page), re.DOTALL)


def test_an_offset_moves_both_extremes_and_is_stated(report):
    page = report(walk_and_squats(KNEE), offsets={"left_knee_flexion": 15})
    assert numbers(page, '<tr data-movement="knee_flexion"') == pytest.approx([15, 115, 100], abs=2)
    assert "entered values: knee flexion (left) 15°." in " ".join(text_of(page).split())


def test_feet_alone_give_gait_and_no_angles(report):
    page = report(walk_and_squats(FEET))
    assert sections(page) == ["summary", "gait", "notes"]
    assert "no joint angles" in page
    assert numbers(page, 'data-measure="speed_m_s"')[::2] == pytest.approx([STRIDE_M / STRIDE_S] * 2, abs=0.05)


@pytest.mark.parametrize("language", ["en", "es"])
def test_an_empty_log_with_every_event_still_explains_itself(report, language):
    events = [Event(0, name) for name in [*EVENT_NAMES.values(), "from_the_future"]]
    angles = {name: np.empty(0) for name in ANGLES}
    page = report(Session("empty", np.empty(0), {}, angles, events=events, damaged_blocks=1), language=language)
    assert sections(page) == ["summary", "notes"]
    findings = Words(language).entries["finding"]
    for kind in ("not_aligned", "damaged_notes", "card_full", "unknown_event"):
        assert findings[kind]["remedy"] in text_of(page)


def test_spanish_has_decimal_commas_throughout(report):
    text = text_of(report(walk_and_squats(), walk_and_squats(squat_deg=80), language="es").split("limbnet 0")[0])
    assert re.search(r"Longitud de zancada \(m\)\s+1,\d\d", text)
    assert not re.search(r"\d\.\d", text)


def test_progress_runs_in_date_order_and_marks_doubtful_values(report):
    later = walk_and_squats(KNEE, 100, name="later", started=datetime(2026, 3, 9))
    earlier = best_angles(walk_and_squats(KNEE, 80, name="earlier", started=datetime(2026, 3, 2)))
    earlier.events = [Event(3, "too_little_movement", "left_shank")]
    page = report(later, earlier)
    assert numbers(page, '<tbody data-trend="squat"') == pytest.approx([80, 100, 20], abs=2)
    assert page.split('<tbody data-trend="squat"')[1].split("</tr>")[0].count("*") == 2
    assert "Doubtful alignment: left shank" in page
    assert numbers(page, '<tr data-movement="knee_flexion"')[1] == pytest.approx(100, abs=2)


def test_undated_logs_keep_their_order_and_different_patients_are_noticed(report):
    first = walk_and_squats(KNEE, 100, started=datetime(2026, 3, 9), config={"label": "Ana"})
    page = report(first, walk_and_squats(KNEE, 80, config={"label": "Luis"}))
    assert numbers(page, '<tbody data-trend="squat"') == pytest.approx([100, 80, -20], abs=2)
    assert "same patient" in page


def test_sessions_with_nothing_in_common(report):
    assert "nothing to compare" in report(walk_and_squats(FEET), walk_and_squats(("left_thigh",)))


@pytest.mark.parametrize(
    ("options", "message"), [({}, "at least one"), ({"language": "fr"}, "en, es"), ({"label": "x" * 201}, "at most")]
)
def test_a_refusal_leaves_the_earlier_report(tmp_path, options, message):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    with pytest.raises(LimbnetError, match=message):
        write_report([], path, **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_the_command_reports_on_a_log_and_refuses_other_files(tmp_path, capsys):
    (log,) = simulate(generate([stand(3), Walk(9)], segments=KNEE).recording, tmp_path).logs
    out = tmp_path / "out" / "informe.html"
    assert main(["report", str(log), str(log), "--out", str(out), "--lang", "es", "--label", "Núñez"]) == 0
    page = out.read_text(encoding="utf-8")
    assert sections(page) == ["summary", "activities", "curves", "gait", "notes"]
    assert '<p class="label">Núñez</p>' in page
    assert numbers(page, '<tr data-movement="knee_flexion"')[1] == pytest.approx(62, abs=6)

    assert main(["report", str(log), "--out", str(log)]) == 1
    assert ".html" in capsys.readouterr().err
    assert main(["report", str(out), "--out", str(out)]) == 1
    assert out.read_text(encoding="utf-8") == page
