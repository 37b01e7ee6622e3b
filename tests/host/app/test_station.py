"""The station against the replayed hub: whose a log is, whatever happens in between."""

import asyncio
from contextlib import contextmanager

import pytest

from limbfw import model, problems
from limbnet.app import _demo
from limbnet.app._activities import Catalogue
from limbnet.app._broadcast import Broadcast
from limbnet.app._demo import ReplayPort
from limbnet.app._records import ASKED, FILED, MISSING
from limbnet.app._station import Station
from limbnet.app._words import Refused
from limbnet.device.port import LineError
from limbnet.errors import LimbnetError
from limbnet.logs._marks import entered_offsets
from limbnet.logs.reader import read_log
from limbnet.simulation.virtual_board import _supervisor
from tests.host.app.running import wait_for


class Port(ReplayPort):
    plugged, card_in = True, True

    def check(self):
        if not self.plugged:
            raise LineError("unplugged")

    @contextmanager
    def line(self):
        self.check()
        with super().line() as line:
            read = line.read_briefly
            line.read_briefly = lambda size: self.check() or read(size)
            yield line

    def card(self):
        if not self.card_in:
            raise LimbnetError("no card")
        return super().card()


class Desk:
    def __init__(self, clinic, card):
        self.clinic, self.records, self.port = clinic, clinic.records, Port(card, speed=30)
        self.hub, self.catalogue = self.port.hub, Catalogue(clinic.exercises)
        self.first, self.second = (self.records.save_patient(name, "left", "") for name in "AB")

    @contextmanager
    def app(self):
        self.broadcast = Broadcast()
        with Station(self.clinic, self.port, self.broadcast, self.catalogue) as station:
            wait_for(lambda: self.state["hub"].get("phase") or not self.port.plugged)
            yield station

    @property
    def state(self):
        return self.broadcast.state

    def show(self, *patients):
        """As pages with those patients' visits would."""

        async def listen(patient):
            page = self.broadcast.listening()
            page.__enter__().patient_id = patient
            return page

        self.pages = [asyncio.run(listen(patient)) for patient in patients]

    def wait_for_phase(self, phase):
        wait_for(lambda: self.state["hub"].get("phase") == phase)

    def unplug(self):
        self.port.plugged = False
        wait_for(lambda: self.state["hub"]["link"] == "absent")

    def filed(self, patient):
        return [visit for visit in self.records.visits_of(patient) if visit.state == FILED]


@pytest.fixture
def desk(clinic, tmp_path, caplog):
    yield Desk(clinic, tmp_path / "card")
    assert caplog.get_records("call") == []


def refusal(action, *arguments):
    with pytest.raises(Refused) as refused:
        action(*arguments)
    return refused.value.key


def test_the_patient_is_stored_before_the_hub_hears_of_the_session(desk):
    known, start = [], desk.hub.start_session
    desk.hub.start_session = lambda pose, log_id: (known.extend(desk.records.awaited()), start(pose, log_id))
    with desk.app() as station:
        station.start(desk.second, "standing", {})
    assert [(visit.patient_id, visit.log_id) for visit in known] == [(desk.second, desk.hub.session.log.id)]


def test_an_app_killed_as_it_asked_finds_out_whether_the_hub_began(desk, make_log):
    for log_id in (7, 8):
        desk.records.add_visit(desk.first, log_id, ASKED, None)
    make_log(7, desk.hub.card / "LOG00001.limb")
    with desk.app():
        wait_for(lambda: not desk.records.awaited())
    assert [visit.log_id for visit in desk.records.visits_of(desk.first)] == [7]


@pytest.mark.parametrize(("shown", "whose"), [((0,), 0), ((0, 0), 0), ((0, 1), None), ((), None)])
def test_the_button_starts_a_visit_for_the_one_patient_on_screen(desk, shown, whose):
    patients = {0: desk.first, 1: desk.second, None: None}
    with desk.app():
        desk.show(*map(patients.get, shown))
        desk.hub.press()
        desk.wait_for_phase("move")
        desk.hub.press()
        assert len(wait_for(lambda: desk.filed(patients[whose]))) == 1


def test_a_session_begun_out_of_sight_is_not_given_to_the_patient_on_screen(desk):
    with desk.app() as station:
        desk.show(desk.first)
        station.start(desk.first, "standing", {})
        desk.wait_for_phase("move")
        own_id, old = desk.hub.session.log.id, desk.state["visit"]["id"]
        desk.unplug()
        desk.hub.press()
        desk.hub.press()  # someone else's session
        desk.port.plugged = True
        desk.wait_for_phase("move")
        assert desk.state["visit"]["patient_id"] is None
        assert refusal(station.stop, old) == "not_recording"
        assert refusal(station.start, desk.first, "standing", {}) == "recording"
        station.stop(desk.state["visit"]["id"])
        wait_for(lambda: not desk.records.awaited())
    assert [visit.log_id for visit in desk.filed(desk.first)] == [own_id]
    assert [visit.log_id for visit in desk.filed(None)] == [desk.hub.session.log.id]


def test_a_log_on_a_swapped_card_is_missed_and_later_found(desk, make_log):
    with desk.app() as station:
        station.start(desk.first, "standing", {})
        desk.wait_for_phase("move")
        desk.unplug()
        desk.hub.press()
        (log,) = desk.hub.card.iterdir()
        content = log.read_bytes()
        make_log(5, log)  # another card's log of the same name
        desk.port.plugged = True
        wait_for(lambda: desk.records.visits_of(desk.first)[0].state == MISSING)
        assert desk.filed(desk.first) == desk.filed(None) == []

        log.with_name("LOG00002.limb").write_bytes(content)
        desk.wait_for_phase("idle")
        station.fetch(everything=True)
        assert wait_for(lambda: desk.state.get("fetched"))["count"] == 2
        assert desk.clinic.log_of(desk.filed(desk.first)[0].id).read_bytes() == content

        desk.clinic.delete_patient(desk.first)
        desk.wait_for_phase("idle")
        station.fetch(everything=True)
        wait_for(lambda: desk.state["fetched"]["count"] == 0)
    assert [visit.log_id for visit in desk.filed(None)] == [5]


def test_a_card_that_cannot_be_read_is_named_and_tried_again_on_request(desk):
    desk.port.card_in = False
    with desk.app() as station:
        station.start(desk.first, "standing", {})
        station.stop(desk.state["visit"]["id"])
        assert wait_for(lambda: desk.state["hub"]["error"])["fields"] == {"detail": "no card"}
        desk.wait_for_phase("idle")
        desk.port.card_in = True
        station.fetch(everything=False)
        wait_for(lambda: desk.filed(desk.first))


def test_a_start_that_the_hub_refuses_gives_the_reason_and_no_visit(desk):
    desk.hub.start_session = lambda *_: setattr(desk.hub.session, "problem", problems.CARD)
    with desk.app() as station:
        assert refusal(station.start, desk.first, "standing", {}) == "no_card"
        desk.unplug()
        assert refusal(station.start, desk.first, "standing", {}) == "no_hub"
    assert desk.records.visits_of(desk.first) == []


def test_a_reading_entered_while_unplugged_reaches_the_log_and_the_live_angle(desk):
    desk.hub.session.body.start_angles[model.ANGLES.index("left_knee_flexion")] = 400
    frames = []
    with desk.app() as station:
        station.start(desk.first, "standing", {"right_knee_flexion": 5})
        desk.wait_for_phase("record")
        desk.unplug()
        visit_id = desk.state["visit"]["id"]
        desk.records.change_visit(visit_id, offsets={"right_knee_flexion": 5, "left_knee_flexion": 14})
        desk.broadcast.send_frame = frames.append
        desk.port.plugged = True
        wait_for(lambda: frames and len(desk.records.visit(visit_id).live["marked"]) == 2)
        shifted = frames[-1]
        desk.hub.session.body.zero_pose = 1  # as after a re-zero in another pose
        wait_for(lambda: frames[-1]["t"] > shifted["t"] + 15)
        station.stop(visit_id)
        wait_for(lambda: desk.filed(desk.first))
    session = read_log(desk.clinic.log_of(visit_id))
    assert entered_offsets(session) == {"right_knee_flexion": 5, "left_knee_flexion": 14}
    for frame, shift in ((shifted, 14 - 4), (frames[-1], 0)):
        logged = session.angles["left_knee_flexion"][round(100 * frame["t"])]
        assert frame["angles"]["left_knee_flexion"] == pytest.approx(logged + shift, abs=0.06)


def test_the_gauge_of_a_squat_stays_on_the_affected_leg(desk):
    frames = []
    with desk.app() as station:
        station.start(desk.records.save_patient("C", "right", ""), "standing", {"left_knee_flexion": 20})
        desk.wait_for_phase("record")
        station.choose(desk.state["visit"]["id"], desk.catalogue.exercise("squat", None, 80, 0))
        desk.broadcast.send_frame = frames.append
        wait_for(lambda: frames and frames[-1]["count"])
    assert all(frame["value"] == frame["angles"]["right_knee_flexion"] for frame in frames)
    assert max(frame["value"] for frame in frames) == pytest.approx(100, abs=2)


def test_the_demo_replays_where_there_is_no_virtual_board(clinic, monkeypatch):
    monkeypatch.setattr(_supervisor, "find_micropython", lambda: None)
    monkeypatch.setattr(_demo, "add_sample_patient", lambda clinic: [])
    broadcast, patient = Broadcast(), clinic.records.save_patient("A", "left", "")
    with (
        _demo.Demo().running(clinic, broadcast, None) as demo,
        Station(clinic, demo, broadcast, Catalogue(clinic.exercises), demo) as station,
    ):
        wait_for(lambda: broadcast.state["hub"].get("sensors", {}).get("left_shank", {}).get("moved"))
        station.start(patient, "lying", {})
        demo.act("press")
        wait_for(lambda: [visit for visit in clinic.records.visits_of(patient) if visit.state == FILED])


def test_a_count_outlasts_the_app_and_is_marked_as_interrupted(desk):
    def running():
        return desk.records.awaited()[0].live["running"]

    with desk.app() as station:
        station.start(desk.first, "standing", {})
        desk.wait_for_phase("record")
        station.choose(desk.state["visit"]["id"], desk.catalogue.exercise("squat", "left", 80, 0))
        wait_for(lambda: running()["count"] >= 2)
    counted = running()["count"]
    assert not running()["interrupted"]
    with desk.app() as station:
        assert desk.state["visit"]["activity"]["target_deg"] == 80
        wait_for(lambda: running()["count"] > counted)
        station.choose(desk.state["visit"]["id"], None)
        (done,) = desk.state["visit"]["done"]
    assert (done["name"], done["interrupted"]) == ("squat", True)
    assert done["count"] > counted
