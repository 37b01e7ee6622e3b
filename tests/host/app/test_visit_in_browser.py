"""Whole visits in headless Chromium. Each test also fails on a console message or a request to another address."""

import hashlib
import re
import shutil
from contextlib import closing
from datetime import datetime

import pytest

from limbnet.app._activities import Activity
from limbnet.app._demo_wearer import DemoWearer
from limbnet.app._hub_port import SerialHubPort
from limbnet.cli import main
from limbnet.exercises import TESTS, load_definitions
from limbnet.logs._marks import choices, entered_offsets
from limbnet.logs.reader import read_log
from limbnet.report.summary import summarise
from limbnet.simulation.virtual_board import VirtualBoard
from tests.host.app.running import PATIENCE_S, Cable, running_app, wait_for

sync_api = pytest.importorskip("playwright.sync_api")

NAME = "<b>=Núñez/.."
NOTES = '</textarea><img src="x">'
LEG = ["left_thigh", "left_shank"]
# Writes down each tone that is played.
SPY = """
window.tones = [];
window.OscillatorNode = class extends OscillatorNode {
  start(...times) { tones.push(this.frequency.value); super.start(...times); }
};"""


@pytest.fixture
def browser():
    """Its `open(app)` gives a new tab."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("no chromium on PATH")
    complaints, requests, origins = [], [], set()
    with sync_api.sync_playwright() as playwright:
        context = playwright.chromium.launch(executable_path=chromium).new_context(
            viewport={"width": 1024, "height": 640}, reduced_motion="reduce", locale="en"
        )
        context.set_default_timeout(1000 * PATIENCE_S)
        context.add_init_script(SPY)
        context.on("console", lambda message: complaints.append(message.text))
        context.on("weberror", lambda error: complaints.append(str(error.error)))
        context.on("request", lambda request: requests.append(request.url))

        def open_tab(app, address=None):
            origins.add(app.origin.removeprefix("http://"))
            page = context.new_page()
            page.on("websocket", lambda socket: requests.append(socket.url))
            page.goto(address or app.address)
            return page

        context.open = open_tab
        yield context
    assert complaints == []
    assert {re.match(r"(?:blob:)?\w+://([^/]+)", url)[1] for url in requests} == origins


@pytest.fixture
def board(micropython, tmp_path):
    """A hub with no sensor of its own, and two nodes."""
    with VirtualBoard(tmp_path / "board", nodes=LEG, speed=3, socket_number=0) as board:
        assert main(["flash", "--offline", "--role", "hub", "--port", board.port]) == 0
        wait_for(lambda: board.own_resets)  # flashing ends with one
        yield board


def add_patient(page, name, notes=""):
    """By keyboard alone."""
    page.press("#add-patient", "Enter")
    page.keyboard.insert_text(name)
    for key in ("Tab", "ArrowRight", "Tab"):  # from "neither" round to "left"
        page.keyboard.press(key)
    page.keyboard.insert_text(notes)
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    page.wait_for_selector("#new-visit")


def stage(page, name):
    page.wait_for_selector(f"[data-stage={name}]")


def elapsed_s(page):
    minutes, seconds = page.wait_for_selector("#elapsed:not(:empty)").inner_text().split(":")
    return 60 * int(minutes) + int(seconds)


def prepare_and_start(page, wearer, cable):
    page.click("#new-visit")
    page.wait_for_selector("#advice :text('Plug in the hub')")
    cable.plugged = True
    page.wait_for_selector("[data-sensor=left_shank][data-condition=good] :text('Not yet')")
    assert page.get_attribute("[data-sensor=pelvis]", "data-condition") == "absent"
    wearer.stir()
    page.wait_for_selector("[data-sensor=left_thigh] :text('Not yet')", state="detached")
    page.click("#goniometer summary")
    page.fill("[name=left_knee_flexion]", "8")
    wearer.take_pose("standing")
    page.click("#start")
    stage(page, "move")
    wearer.move()
    stage(page, "record")
    page.wait_for_selector("#left_knee_flexion:text-matches('^[789]°$')")
    assert page.inner_text("#right_knee_flexion") == "–"


def squat_to_a_target(page, wearer):
    page.select_option("#activity", "exercise:squat")
    page.fill("#target", "75")
    page.select_option("#hold", "2")
    page.click("#begin")
    page.wait_for_selector("#gauge[data-state=reach]")
    wearer.perform(Activity("exercise", "squat", "left", 75, hold_s=2))
    page.wait_for_selector("#gauge-count:text-is('3')")
    assert page.evaluate("tones") == [880, 880, 1319] * 3  # the target, then the end of the hold
    page.reload()
    page.wait_for_selector("#gauge-count:text-is('3')")
    page.click("#target-plus")
    page.wait_for_selector("#gauge :text('Target 80°')")
    page.press("#gauge-finish", "Enter")
    assert page.inner_text("#done li strong") == "×\u20093"


def take_a_test(page, wearer):
    page.select_option("#activity", "test:five-chair-stands")
    page.click("#begin")
    page.wait_for_selector("#gauge")
    wearer.perform(Activity("test", "five-chair-stands"))
    page.wait_for_selector("#gauge[data-state=finished] #gauge-count:text-is('5')")
    page.click("#gauge-finish")
    page.wait_for_selector("#done li:nth-child(2)")


def test_a_whole_visit_with_everything_going_wrong(browser, board, tmp_path):
    data, wearer = tmp_path / "data", DemoWearer(board, repetitions=3)
    with closing(Cable(board.port)) as cable:
        cable.plugged = False
        with running_app(data, "--port", cable.port) as app:
            page = browser.open(app)
            add_patient(page, "Another patient")
            other_visit = page.url.replace("patient", "visit")
            page.click(".back")
            add_patient(page, NAME, NOTES)
            assert (page.inner_text("h1"), page.inner_text(".notes")) == (NAME, NOTES)
            prepare_and_start(page, wearer, cable)
            squat_to_a_target(page, wearer)

            # A second tab cannot start another patient's visit, and can follow this one.
            second = browser.open(app, other_visit)
            assert NAME in second.inner_text("#banners .notice")
            assert second.is_disabled("#start")
            second.click("#return")
            second.wait_for_selector("#done li")
            second.close()

            take_a_test(page, wearer)
            unplugged_s = elapsed_s(page)
            cable.plugged = False
            stage(page, "away")
            cable.plugged = True
            stage(page, "record")
            wait_for(lambda: elapsed_s(page) > unplugged_s)
            app.kill()
            page.wait_for_selector("#closed")
            page.close()

        with running_app(data, "--port", cable.port) as app:
            page = browser.open(app)
            page.click("#return")
            page.wait_for_selector("#done li:nth-child(2)")
            cable.pull_after_blocks = 300
            page.click("#stop")
            page.wait_for_selector("[data-stage=save] :text('Plug the hub in again')")
            (partial,) = (data / "incoming").iterdir()
            assert partial.stat().st_size and not list((data / "logs").iterdir())
            cable.plugged = True
            assert page.frame_locator("iframe").locator("header .label").inner_text() == NAME

            page.click("#export")
            page.check("[value=limb]")
            with page.expect_download() as download:
                page.click("dialog .primary")
            exported = download.value.path().read_bytes()
            page.click("#back")
            page.wait_for_selector("#visits [data-visit] .level")
            assert page.locator("[data-visit]").count() == 1
            page.click(".back")
            assert "No visits yet" in page.inner_text("#patient-1")
            assert page.locator("#unfiled, b, img[src=x]").count() == 0
            page.wait_for_selector("#hub :text('Hub ready')")
            page.click("#quit")
            page.click("dialog .primary")
            assert app.wait(PATIENCE_S) == 0

    # The firmware's loop went on with its heap locked, and the patient's name never reached it.
    assert b"MemoryError" not in cable.from_hub and board.own_resets == 1
    assert b"ez/.." not in cable.to_hub
    (log,) = (data / "logs").iterdir()
    with SerialHubPort(board.port).card() as (original,):
        assert hashlib.sha256(original.read(0, original.size)).digest() == hashlib.sha256(exported).digest()
    assert log.read_bytes() == exported
    session = read_log(log)
    assert (session.closed_cleanly, session.lost_spans, session.duration_s > unplugged_s) == (True, [], True)
    assert entered_offsets(session) == {"left_knee_flexion": 8}
    marked = [(each.name, each.target_deg) for each in choices(session, [*load_definitions(), *TESTS])]
    assert marked == [("squat", 80), ("five-chair-stands", None)]
    squats = summarise(session).sets[0]
    assert (squats.exercise, len(squats.repetitions)) == ("squat", 3)


def test_the_demo_in_spanish_with_a_move_and_a_deletion(browser, micropython, tmp_path, make_log):
    with running_app(tmp_path / "data", "--demo") as app:
        page = browser.open(app)
        page.click("#language")
        page.click("#patient-1:has-text('4 visitas')")
        page.wait_for_selector("[data-trend=knee_most] .affected:has-text('+4')")
        assert "No es una persona real" in page.inner_text(".notes")

        page.click("#new-visit")
        page.check("[value=sitting]")
        page.click("#start")
        page.wait_for_selector("[data-stage=move] :text('Estire y doble')")
        page.select_option("#activity", "exercise:knee_extension")
        page.click("#begin")
        page.wait_for_selector("#gauge-count:not(:text-is('0')):not(:text-is('–'))")
        page.click("#gauge-finish")
        page.click("#demo-press")
        assert str(datetime.now().year) in page.frame_locator("iframe").locator("header").inner_text()

        page.click(".brand")
        page.wait_for_selector("#add-patient")
        page.click("#file-logs")
        page.set_input_files("#log-files", make_log(9))
        page.wait_for_selector(".results :text('Registros sin paciente')")
        page.keyboard.press("Escape")
        page.click("#unfiled .primary")
        page.select_option("[name=patient]", "1")
        page.click("dialog .primary")
        page.click("#patient-1:has-text('6 visitas')")
        page.click("[id^=date-]")
        page.fill("[name=started]", "2025-03-01T09:00")
        page.click("dialog .primary")
        page.wait_for_selector("#progress .trend :text('1 mar')")

        page.click("#delete-patient")
        page.click("dialog .danger")
        assert len(list((tmp_path / "data" / "logs").iterdir())) == 6  # not without the tick
        page.check("dialog [type=checkbox]")
        page.click("dialog .danger")
        page.wait_for_selector(".empty:has-text('Aún no hay pacientes')")
        assert list((tmp_path / "data" / "logs").iterdir()) == []
