"""The one thread that talks to the hub. It follows whatever the hub is doing, and loses no session to a pulled cable.

The hub is the authority on what is being recorded, and the records on whose it is. So after any interruption, of the
cable or of the app, the station only has to compare the two again.
"""

import logging
import queue
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from datetime import datetime, timedelta
from typing import Any

from limbfw import problems
from limbfw.hub import live
from limbfw.model import PHASES, RECORD
from limbnet.app._activities import Activity, Catalogue
from limbnet.app._broadcast import Broadcast
from limbnet.app._clinic import Clinic
from limbnet.app._collecting import collect
from limbnet.app._hub_port import HubPort
from limbnet.app._live_visit import POSES, LiveVisit, Wearer
from limbnet.app._records import ASKED, MISSING, RECORDED, Visit
from limbnet.app._sensors import SensorWatch
from limbnet.app._words import Refused, describe
from limbnet.device._hub_link import HubLink
from limbnet.device._hub_packets import Frame, Order, Status
from limbnet.device.port import LineError
from limbnet.errors import LimbnetError
from limbnet.logs._marks import end_mark, offset_mark, target_mark

_RETRY_S = 0.5
# In statuses, which come about two a second. A nearly full card takes 4 s to mount.
_REFUSAL_STATUSES = 4
_MOST_STATUSES = 40
_REFUSALS = {problems.CARD: "no_card", problems.TOO_MANY: "too_many"}
_PROBLEMS = {count: name.lower() for name, count in vars(problems).items() if name.isupper() and isinstance(count, int)}


class Station:
    """The public methods may be called from any thread, and return once the hub has done as they ask."""

    def __init__(
        self, clinic: Clinic, port: HubPort, broadcast: Broadcast, catalogue: Catalogue, wearer: Wearer | None = None
    ) -> None:
        self._clinic = clinic
        self._records = clinic.records
        self._port = port
        self._broadcast = broadcast
        self._catalogue = catalogue
        self._wearer = wearer
        self._requests: queue.SimpleQueue[tuple[Callable[[], None], Future[None]]] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="station", daemon=True)
        self._link: HubLink | None = None
        self._link_state, self._why_absent = "absent", ""
        self._status: Status | None = None
        self._statuses = 0
        self._sensors = SensorWatch()
        self._error: dict[str, Any] | None = None  # why the last copy failed
        self._given_up: set[int] = set()  # visits whose logs are not looked for again until someone asks
        self._fetch_everything = self._restarted = False
        self._revision = -1
        self._awaited: list[Visit] = []
        recorded = [visit for visit in self._records.awaited() if visit.state == RECORDED]
        self._visit = self._take_up(max(recorded, key=lambda visit: visit.id)) if recorded else None
        self._publish()

    def __enter__(self) -> "Station":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(10)

    def start(self, patient_id: int, pose: str, offsets: dict[str, float]) -> None:
        self._do(lambda: self._start(patient_id, pose, offsets))

    def stop(self, visit_id: int) -> None:
        def stop(visit: LiveVisit) -> None:
            self._send(Order(live.STOP))
            visit.stopped()

        self._do_in(visit_id, stop)

    def rezero(self, visit_id: int) -> None:
        def rezero(visit: LiveVisit) -> None:
            self._choose(visit, None)
            if self._wearer:
                self._wearer.take_pose(visit.pose or POSES[0])
            self._send(Order(live.REZERO))

        self._do_in(visit_id, rezero)

    def choose(self, visit_id: int, activity: Activity | None) -> None:
        """Begin an exercise or a test, or with None end it."""
        self._do_in(visit_id, lambda visit: self._choose(visit, activity))

    def retarget(self, visit_id: int, target_deg: float) -> None:
        def retarget(visit: LiveVisit) -> None:
            if not (visit.activity and visit.activity.kind == "exercise"):
                raise Refused("malformed")
            self._send(Order.note(target_mark(target_deg)))
            visit.retarget(target_deg)

        self._do_in(visit_id, retarget)

    def fetch(self, everything: bool) -> None:
        """Look on the card again, or for every log that is not here yet. Returns before the copying."""

        def fetch() -> None:
            if self._status and self._status.phase:
                raise Refused("recording")
            self._given_up.clear()
            self._fetch_everything = everything

        self._do(fetch)

    def _do(self, action: Callable[[], None]) -> None:
        if self._link_state != "ready":
            raise Refused("busy" if self._link_state == "copying" else "no_hub")
        done: Future[None] = Future()
        self._requests.put((action, done))
        done.result()

    def _do_in(self, visit_id: int, action: Callable[[LiveVisit], None]) -> None:
        def checked() -> None:
            if not (self._visit and self._visit.id == visit_id and self._is_running(self._visit)):
                raise Refused("not_recording")
            action(self._visit)

        self._do(checked)

    # All that follows runs on the station's thread.

    def _run(self) -> None:
        while not self._stopping.is_set():
            pause_s = 0.0
            try:
                with self._port.line() as line:
                    self._link = HubLink(line)
                    errand = self._listen(self._link)
                self._link = self._status = None
                errand()
            except LimbnetError as error:
                pause_s, self._link_state, self._why_absent = _RETRY_S, "absent", str(error)
                self._given_up.clear()
                self._restarted = False
            except Exception:
                logging.exception("limbnet app: please report this. The hub records on.")
                pause_s, self._link_state = 10 * _RETRY_S, "absent"
            self._link = self._status = None
            self._refuse_requests()
            self._publish()
            self._stopping.wait(pause_s)
        self._link_state = "absent"
        self._refuse_requests()

    def _refuse_requests(self) -> None:
        while not self._requests.empty():
            self._requests.get()[1].set_exception(Refused("no_hub"))

    def _listen(self, link: HubLink) -> Callable[[], None]:
        """Returns what has to be done with the port closed."""
        while not self._stopping.is_set():
            self._exchange(link)
            if link.answer == "stopped" and not self._restarted:
                # A hub on its battery stays at its REPL when a copy is cut short.
                self._restarted = True
                return self._port.restart
            if link.answer != "ready" or not self._status:
                self._refuse_requests()
            elif not self._requests.empty():
                self._serve(*self._requests.get())
            elif self._status.phase:
                self._mark_offsets()
            elif self._fetch_everything or self._due():
                return self._collect
        return lambda: None

    def _serve(self, action: Callable[[], None], done: Future[None]) -> None:
        try:
            action()
        except LineError:
            done.set_exception(Refused("no_hub"))
            raise
        except Exception as error:
            done.set_exception(error)
        else:
            self._publish()
            done.set_result(None)

    def _exchange(self, link: HubLink) -> None:
        news = False
        for packet in link.exchange():
            if isinstance(packet, Status):
                self._follow(packet)
                news = True
            else:
                self._show(packet)
        if link.answer != "ready":
            self._status = None
        if news or link.answer != self._link_state or self._records.revision != self._revision:
            self._link_state = link.answer
            self._publish()

    def _wait(self, done: Callable[[], object]) -> None:
        assert self._link
        last = self._statuses + _MOST_STATUSES
        while not done():
            self._exchange(self._link)
            if self._link.answer != "ready" or self._statuses > last:
                self._link.drop_orders()
                raise Refused("no_answer")

    def _send(self, *orders: Order) -> None:
        assert self._link
        waiting = self._link.orders
        waiting.extend(orders)
        self._wait(lambda: not waiting)

    def _is_running(self, visit: LiveVisit) -> bool:
        return bool(self._status and self._status.phase and self._status.log_id == visit.log_id)

    def _follow(self, status: Status) -> None:
        just_pressed = self._status is not None and not self._status.phase
        self._status, self._restarted = status, False
        self._statuses += 1
        if not status.phase:
            if self._visit and self._visit.log_id == status.log_id:
                self._visit.stopped()
            return
        if not (self._visit and self._is_running(self._visit)):
            self._visit = self._take_up(self._visit_of(status, just_pressed))
            self._sensors = SensorWatch()
            self._error = None
        self._visit.follow(status)

    def _take_up(self, visit: Visit) -> LiveVisit:
        return LiveVisit(self._records, self._catalogue, visit, self._wearer)

    def _visit_of(self, status: Status, just_pressed: bool) -> Visit:
        """A session that began unseen belongs to nobody until the therapist says whose it is."""
        for visit in reversed(self._records.awaited()):
            if visit.log_id == status.log_id:
                self._records.change_visit(visit.id, state=RECORDED)
                self._given_up.discard(visit.id)
                return visit
        started = datetime.now() - timedelta(seconds=status.time_s)
        patient_id = self._broadcast.patient_on_screen() if just_pressed else None
        try:
            return self._records.add_visit(patient_id, status.log_id, RECORDED, started)
        except Refused:  # the page shows a patient who has been deleted
            return self._records.add_visit(None, status.log_id, RECORDED, started)

    def _show(self, frame: Frame) -> None:
        self._sensors.add(frame)
        if self._visit and frame.phase and self._is_running(self._visit):
            self._broadcast.send_frame(self._visit.add(frame))

    def _start(self, patient_id: int, pose: str, offsets: dict[str, float]) -> None:
        if self._status and self._status.phase:
            raise Refused("recording")
        if self._due():
            raise Refused("busy")
        if self._wearer:
            self._wearer.take_pose(pose)
        visit = self._records.add_visit(patient_id, 1 + secrets.randbelow(2**30 - 1), ASKED, datetime.now(), offsets)
        self._given_up.add(visit.id)  # until the hub is seen recording it, or has been away
        self._send(Order(live.START, POSES.index(pose), visit.log_id))
        # A problem may be left over from the last session, so it counts only once the hub has had time to begin.
        soonest = self._statuses + _REFUSAL_STATUSES
        self._wait(lambda: (now := self._status) and (now.phase or (now.problem and self._statuses > soonest)))
        assert self._status
        if not self._status.phase:
            raise Refused(_REFUSALS.get(self._status.problem, "no_sensors"))
        if self._status.log_id != visit.log_id:
            raise Refused("recording")

    def _choose(self, visit: LiveVisit, activity: Activity | None) -> None:
        assert self._status
        if activity:
            if self._status.phase != RECORD:
                raise Refused("not_recording")
            if not self._catalogue.can_follow(activity, self._status.logged):
                raise Refused("needs_sensors")
            self._send(*map(Order.note, activity.marks()))
        elif visit.activity:
            self._send(Order.note(end_mark()))
        visit.choose(activity)
        if self._wearer:
            self._wearer.perform(activity)

    def _mark_offsets(self) -> None:
        if self._visit and (unmarked := self._visit.unmarked_offsets()):
            visit = self._visit
            self._send(*(Order.note(offset_mark(*reading)) for reading in unmarked.items()))
            visit.marked(unmarked)

    def _due(self) -> list[Visit]:
        self._refresh()
        return [visit for visit in self._awaited if visit.state != MISSING and visit.id not in self._given_up]

    def _collect(self) -> None:
        due, everything = self._due(), self._fetch_everything
        self._link_state, self._error, self._fetch_everything = "copying", None, False
        self._refuse_requests()
        self._publish()

        def watch(stage: str, done: int, total: int) -> None:
            if self._stopping.is_set():
                raise LineError("The app is closing.")
            self._broadcast.update(copy={"stage": stage, "percent": 100 * done // max(total, 1)})

        try:
            watch("searching", 0, 1)
            with self._port.card() as logs:
                filed = collect(self._clinic, logs, everything, watch)
                if everything:
                    self._broadcast.update(fetched={"count": len(filed), "at": time.time()})
        except LineError:
            raise
        except (LimbnetError, OSError) as error:
            self._given_up.update(visit.id for visit in due)
            if everything or any(visit.state == RECORDED for visit in due):
                self._error = describe(error)
        finally:
            self._link_state = "waiting"
            self._broadcast.update(copy=None)

    def _refresh(self) -> None:
        """Take in what the pages have changed in the records."""
        if self._revision == self._records.revision:
            return
        self._revision = self._records.revision
        self._awaited = self._records.awaited()
        if self._visit:
            row = self._records.find_visit(self._visit.id)
            if row and row.state == RECORDED:
                self._visit.refresh(row)
            else:
                ended = row and {"id": row.id, "patient_id": row.patient_id, "state": row.state}
                self._broadcast.update(ended=ended, visit=None)
                self._visit = None

    def _publish(self) -> None:
        self._refresh()
        hub: dict[str, Any] = {"link": self._link_state, "error": self._error}
        if self._link_state == "absent":
            hub["detail"] = self._why_absent
        if status := self._status:
            hub |= {
                "phase": PHASES[status.phase],
                "problem": _PROBLEMS.get(status.problem),
                "rezeroing": status.rezeroing,
                "sensors": self._sensors.describe(status),
            }
        self._broadcast.update(hub=hub, visit=self._visit and self._visit.describe(), revision=self._revision)
