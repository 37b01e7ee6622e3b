import re
from dataclasses import replace

import pytest

from limbnet.exercises import load_definitions
from limbnet.exercises._signals import SIGNALS
from limbnet.logs._marks import clinical_test_mark, end_mark
from limbnet.report.page import render
from limbnet.report.progress import find_trends
from limbnet.report.summary import summarise
from limbnet.report.wording import LANGUAGES, Words
from limbnet.simulation import wearer
from tests.host.exercises.helpers import marked, session_of

OWN_TITLE = "<b>{0} Núñez"


@pytest.fixture(scope="module")
def visits():
    definitions = load_definitions()
    definitions["ours"] = replace(definitions.pop("hamstring_curl"), name="ours", titles={"es": OWN_TITLE})

    def visit(slowness, knee_deg):
        curls = wearer.exercise("hamstring_curl", 3, "left", knee_deg, period_s=2)
        session = session_of(curls, wearer.clinical_test("five-chair-stands", slowness=slowness))
        return summarise(marked(session, (10, clinical_test_mark("up-and-go")), (11, end_mark())), None, definitions)

    return [visit(1.3, 60), visit(1, 80)]


def section(page, name):
    return re.sub(r"\s+", " ", re.sub("<[^>]+>", " ", page.split(f'<section id="{name}">')[1].split("</section>")[0]))


def test_tests_and_a_clinics_exercise_are_followed_under_progress(visits):
    trends = {trend.title(Words("en")): trend.sides for trend in find_trends(visits)}
    stands = trends["Five chair stands: time to the fifth stand (s)"]["both"]
    assert [point.value for point in stands] == pytest.approx([13.9, 10.7], abs=0.3)
    curls = trends[f"{OWN_TITLE}: mean peak, knee flexion"]
    assert [point.value for point in curls.pop("left")] == pytest.approx([60, 80], abs=2)
    assert not curls


@pytest.mark.parametrize(("language", "time", "missed"), [("en", r"10\.\d", "no result"), ("es", r"10,\d", "no tiene")])
def test_the_page_gives_results_missed_tests_and_ranges_and_keeps_titles_text(visits, language, time, missed):
    page = render(visits, Words(language), None)
    assert re.search(f"{missed}.* {time} s", section(page, "tests"))
    assert re.search(r"Núñez \w+ \d° \(.*?\) (79|80|81)°", section(page, "activities"))
    assert OWN_TITLE not in page
    assert all("&lt;b&gt;{0} Núñez" in section(page, name) for name in ("repetitions", "progress"))


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_signal_has_its_words(language):
    assert Words(language).entries["signal"].keys() == set(SIGNALS)
