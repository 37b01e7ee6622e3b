"""The report in headless Chromium. Every test also fails on a console message or a network request."""

import re
import shutil

import numpy as np
import pytest

from limbnet.angles import best_angles
from limbnet.report import write_report
from limbnet.session import Event
from tests.host.report.sessions import FEET, KNEE, unplug, walk_and_squats

sync_api = pytest.importorskip("playwright.sync_api")

KNEE_CHART = '.curve[data-movement="knee_flexion"]'


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("no chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def open_report(browser, tmp_path):
    path, complaints, requests = tmp_path / "report.html", [], []
    page = browser.new_page(viewport={"width": 1200, "height": 900})
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))

    def open_it(*sessions, **options):
        write_report(sessions, path, **options)
        page.goto(path.as_uri())
        if page.locator("#curves").count():
            page.wait_for_selector("#curves.drawn")
        return page

    yield open_it
    page.close()
    assert complaints == []
    assert requests == [path.as_uri()]


def view_s(page):
    times = re.findall(r"(\d+):([\d.]+)", page.inner_text(".view"))
    return [60 * int(minutes) + float(seconds) for minutes, seconds in times]


def strokes(page, side="left"):
    """The points of each unbroken piece of a knee's curve."""
    path = page.get_attribute(f"{KNEE_CHART} .trace.{side}", "d")
    return [np.array(re.findall(r"([\d.]+) ([\d.]+)", piece), float) for piece in path.split("M")[1:]]


def x_of(page, time_s, start_s, end_s):
    """Where on the screen a time is, going by the ends of the chart's zero line."""
    page.locator(KNEE_CHART).scroll_into_view_if_needed()
    zero = page.locator(f"{KNEE_CHART} .zero").evaluate("line => line.getBoundingClientRect().toJSON()")
    return zero["x"] + zero["width"] * (time_s - start_s) / (end_s - start_s), zero["y"] - 20


def test_dragging_zooms_to_every_frame_and_the_buttons_lead_back(open_report):
    session = walk_and_squats()
    page = open_report(session)
    page.mouse.move(*x_of(page, 5, 0, session.duration_s))
    page.mouse.down()
    page.mouse.move(*x_of(page, 8, 0, session.duration_s))
    page.mouse.up()
    assert view_s(page) == pytest.approx([5, 8], abs=0.11)
    assert len(strokes(page)[0]) == pytest.approx(300, abs=10)

    page.click('[data-action="later"]')
    page.click('[data-action="in"]')
    assert view_s(page) == pytest.approx([7.25, 8.75], abs=0.16)
    page.click('[data-action="all"]')
    assert view_s(page) == [0, round(session.duration_s)]


def test_a_gap_is_a_break_and_its_link_shows_the_logged_values_around_it(open_report):
    session = unplug(best_angles(walk_and_squats()), "left_shank", 15, 16)
    page = open_report(session)
    assert (len(strokes(page)), len(strokes(page, "right"))) == (2, 1)
    assert page.locator(f"{KNEE_CHART} .gap").count() == 1

    page.click('[data-kind="gap"] a')
    assert view_s(page) == [13, 18]
    logged = session.angles["left_knee_flexion"][1300:1801]
    logged = logged[np.isfinite(logged)]
    drawn = np.concatenate(strokes(page))[:, 1]
    assert np.polyval(np.polyfit(drawn, logged, 1), drawn) == pytest.approx(logged, abs=0.1)

    page.mouse.move(*x_of(page, 15.5, 13, 18))
    assert page.inner_text(f'{KNEE_CHART} [data-side="left"]') == "no data"
    reading = page.inner_text(f'{KNEE_CHART} [data-side="right"]').replace("−", "-").rstrip("°")
    frame = round(100 * view_s(page)[0])
    assert float(reading) == pytest.approx(session.angles["right_knee_flexion"][frame], abs=0.051)


def test_the_overview_keeps_a_one_frame_peak_and_a_one_frame_gap(open_report):
    session = unplug(best_angles(walk_and_squats(KNEE)), "left_shank", 20, 20.01)
    session.angles["left_knee_flexion"][1501] = 150
    page = open_report(session)
    before, after = strokes(page)
    assert len(before) + len(after) < len(session.time_s) * 0.75
    assert before[:, 1].min() < after[:, 1].min() - 40  # y runs downwards
    assert page.inner_text('[data-side="left"]').endswith("to 150°")


@pytest.mark.parametrize("label", ["<b>=Núñez", '"</style></title></script><b>{{ 7*7 }} &amp; \\ $x$'])
def test_users_text_stays_text(open_report, label):
    first = walk_and_squats(FEET, name=label, config={"label": label + "1"})
    second = walk_and_squats(KNEE, name=label, config={"label": label}, firmware_version=label)
    page = open_report(first, second, language="es")
    assert page.locator("b").count() == 0
    assert page.inner_text(".label") == label
    assert label in page.title()
    assert page.inner_text("main").count(label) == 7
    footer = page.evaluate("[...document.styleSheets[0].cssRules].at(-1).cssRules[0].style.content")
    assert re.sub(r"\\(.)", r"\1", footer[1:-1]) == f"{label} · {label}"


def test_it_fits_paper_and_a_phone(open_report):
    sessions = walk_and_squats(squat_deg=80), walk_and_squats(events=[Event(3, "mounted_wrongly", "left_shank")])
    page = open_report(*sessions, language="es")
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 7
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.set_viewport_size({"width": 688, "height": 800})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 688


def test_a_report_without_angles_opens(open_report):
    assert "Stride length" in open_report(walk_and_squats(FEET)).inner_text("#gait")


def test_a_span_of_uncertain_heading_is_marked_on_its_curve_alone(open_report):
    session = best_angles(walk_and_squats())
    session.events += [Event(1, "heading_uncertain", "left_thigh"), Event(3, "heading_certain", "left_thigh")]
    page = open_report(session)
    assert page.locator(".uncertain").count() == 1
    assert page.locator('.curve[data-movement="hip_rotation"] .uncertain.left').count() == 1
