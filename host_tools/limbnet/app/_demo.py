"""`limbnet app --demo`: a hub on a virtual board, or else a replayed one, with a cable and a button on the page."""

import io
import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr
from pathlib import Path
from typing import Self

from limbnet.app._activities import Activity
from limbnet.app._broadcast import Broadcast
from limbnet.app._clinic import Clinic
from limbnet.app._demo_patient import SAMPLE_VISITS, add_sample_patient
from limbnet.app._demo_wearer import DemoWearer
from limbnet.app._hub_port import HubPort, SerialHubPort
from limbnet.app._results import Results
from limbnet.app._words import Refused
from limbnet.device._hub_link import Wire
from limbnet.device.board import connect, say
from limbnet.device.flash import flash
from limbnet.device.port import LineError
from limbnet.device.pull import LocalFiles, RemoteLog, list_logs
from limbnet.errors import LimbnetError
from limbnet.simulation._replayed_hub import ReplayedHub, ReplayLine
from limbnet.simulation.virtual_board import VirtualBoard


class ReplayPort:
    def __init__(self, card: Path, speed: float = 1.0) -> None:
        self.hub = ReplayedHub(card)
        self._speed = speed

    @contextmanager
    def line(self) -> Iterator[Wire]:
        yield ReplayLine(self.hub, self._speed)

    @contextmanager
    def card(self) -> Iterator[list[RemoteLog]]:
        yield list_logs(LocalFiles(), str(self.hub.card))

    def restart(self) -> None:
        self.hub.stop_session()


class _Cable:
    """A line that breaks when it is unplugged."""

    def __init__(self, line: Wire, plugged: threading.Event) -> None:
        self.inWaiting, self.write = line.inWaiting, line.write
        self._line, self._plugged = line, plugged

    def read_briefly(self, size: int) -> bytes:
        if not self._plugged.is_set():
            raise LineError("The demo's cable is unplugged.")
        return self._line.read_briefly(size)


class Demo:
    """A HubPort and a Wearer. The page opens at once, and the hub and the sample patient follow."""

    ACTIONS = ("unplug", "plug", "press")

    def __init__(self) -> None:
        self._port: HubPort | None = None
        self._board: VirtualBoard | None = None
        self._wearer: DemoWearer | None = None
        self._plugged = threading.Event()
        self._plugged.set()
        self._stopping = threading.Event()
        self._preparing: int | None = None

    @contextmanager
    def running(self, clinic: Clinic, broadcast: Broadcast, results: Results) -> Iterator[Self]:
        self._broadcast = broadcast
        self._publish()
        threads = [
            threading.Thread(target=self._run_hub, args=[clinic.folder / "demo-hub"], daemon=True),
            threading.Thread(target=self._add_patient, args=[clinic, results], daemon=True),
        ]
        for thread in threads:
            thread.start()
        try:
            yield self
        finally:
            self._stopping.set()
            for thread in threads:
                thread.join(30)

    def _publish(self) -> None:
        shown = {"plugged": self._plugged.is_set(), "preparing": self._preparing, "starting": self._port is None}
        self._broadcast.update(demo=shown)

    def _add_patient(self, clinic: Clinic, results: Results) -> None:
        self._preparing = 0
        self._publish()
        try:
            for done, visit in enumerate(add_sample_patient(clinic), 1):
                results.analyse([visit])
                if self._stopping.is_set():
                    return
                self._preparing = 100 * done // SAMPLE_VISITS
                self._publish()
        except Refused as refusal:  # as when the sample is deleted while it is being made
            logging.warning("The sample patient was not completed: %s", refusal)
        finally:
            self._preparing = None
            self._publish()

    def _run_hub(self, folder: Path) -> None:
        with ExitStack() as stack:
            try:
                board = stack.enter_context(VirtualBoard(folder))
                with connect(board.port) as connected, redirect_stderr(io.StringIO()):
                    flash(connected, {"role": "hub", "segments": []}, keep_settings=False, offline=True)
                self._board, self._wearer = board, DemoWearer(board)
                self._wearer.perform(None)
                self._port = SerialHubPort(board.port)
            except LimbnetError as error:
                stack.close()
                say(f"The demo replays a session instead of running a virtual hub. {error}")
                self._port = ReplayPort(folder / "replayed-card")
            self._publish()
            while not self._stopping.wait(0.5):
                idle = self._broadcast.state.get("hub", {}).get("phase") == "idle"
                if self._wearer and idle and self._broadcast.patient_on_screen():
                    self._wearer.stir()

    def act(self, action: str) -> None:
        if action == "plug":
            self._plugged.set()
        elif action == "unplug":
            state = self._broadcast.state
            self._plugged.clear()
            self._publish()
            if self._wearer and state["hub"].get("phase") == "record" and not state["visit"]["activity"]:
                self._wearer.walk()
        elif self._board:
            self._board.act("press")
        elif isinstance(self._port, ReplayPort):
            self._port.hub.press()
        self._publish()

    def _reachable(self) -> HubPort:
        if not (self._port and self._plugged.is_set()):
            raise LineError("The demo's hub is away.")
        return self._port

    @contextmanager
    def line(self) -> Iterator[Wire]:
        with self._reachable().line() as line:
            yield _Cable(line, self._plugged)

    @contextmanager
    def card(self) -> Iterator[list[RemoteLog]]:
        with self._reachable().card() as logs:
            yield logs

    def restart(self) -> None:
        self._reachable().restart()

    def take_pose(self, pose: str) -> None:
        if self._wearer:
            self._wearer.take_pose(pose)

    def move(self) -> None:
        if self._wearer:
            self._wearer.move()

    def perform(self, activity: Activity | None) -> None:
        if self._wearer:
            self._wearer.perform(activity)
