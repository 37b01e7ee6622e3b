"""The app's speed and memory, with its page in headless Chromium. Linux only.

    python benchmarks/app.py [--minutes 60]

The hub is the replayed one, whose console is the firmware's, behind a socket in place of a USB port. Latency runs from
the moment it has a frame until the page has drawn it. The frames for the memory figures come faster than real time.
"""

import argparse
import re
import select
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Page, sync_playwright

from limbnet.app._clinic import Clinic
from limbnet.simulation._replayed_hub import ReplayedHub, ReplayLine

PATIENTS, VISITS_EACH = 500, 20
FRAMES_PER_S = 31
PACED_S = 20
FAST_SPEED = 25

# The page asks for its animation frame before this listener does, so this one runs after the drawing.
WATCH = """async () => {
  const { news } = await import("/assets/js/server.js");
  Object.assign(window, { received: 0, drawn: null });
  let latest, waiting = false;
  news.addEventListener("frame", ({ detail }) => {
    received++;
    latest = detail.t;
    if (!waiting) requestAnimationFrame(() => { waiting = false; drawn?.push([latest, Date.now()]); });
    waiting = true;
  });
}"""


class TimedHub(ReplayedHub):
    made_s: dict[int, float] | None = None  # by frame number

    def step(self, live: Any) -> None:
        if self.made_s is not None:
            self.made_s[self._frames] = time.time()
        super().step(live)


def relay(server: socket.socket, line: ReplayLine) -> None:
    with server.accept()[0] as app, suppress(OSError):
        app.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while True:
            if select.select([app], [], [], 0)[0]:
                line.write(app.recv(4096))
            app.sendall(line.read_briefly(4096))


def fill(folder: Path) -> None:
    """The logs are empty: a list reads none."""
    clinic = Clinic(folder)
    clinic.records.close()
    patients = [(f"Patient {number:03d}",) for number in range(PATIENTS)]
    visits = [
        (1 + number % PATIENTS, number, f"2026-{1 + number % 12:02d}-01T10:00:00", str(number), " " * 1500 + "{}")
        for number in range(PATIENTS * VISITS_EACH)
    ]
    with closing(sqlite3.connect(folder / "patients.sqlite")) as db, db:
        db.executemany("INSERT INTO patients VALUES (NULL, ?, 'left', '', 0)", patients)
        columns = "state, patient_id, log_id, started, sha256, results"
        db.executemany(f"INSERT INTO visits ({columns}) VALUES ('filed', ?, ?, ?, ?, ?)", visits)
    for number in range(len(visits)):
        clinic.log_of(number + 1).touch()


def measure_list(page: Page, address: str) -> None:
    page.goto(address)
    listed = f"document.querySelectorAll('.patients li').length == {PATIENTS}"
    times_ms = []
    for _ in range(5):
        page.reload()
        times_ms.append(page.wait_for_function(f"() => {listed} && performance.now()").json_value())
    median, most = np.percentile(times_ms, [50, 100])
    print(f"{PATIENTS} patients with {VISITS_EACH} visits: listed {median:.0f} ms after a reload, {most:.0f} at most")


def measure_pace(page: Page, hub: TimedHub, view: str) -> None:
    made_s = hub.made_s = {}
    time.sleep(0.5)
    page.evaluate("drawn = []")
    time.sleep(PACED_S)
    drawn = page.evaluate("() => { const all = drawn; drawn = null; return all; }")
    hub.made_s = None
    latency_ms = [drawn_ms - 1000 * made_s[round(100 * time_s)] for time_s, drawn_ms in drawn]
    rate = 1000 * (len(drawn) - 1) / (drawn[-1][1] - drawn[0][1])
    median, high, most = np.percentile(latency_ms, [50, 99, 100])
    print(
        f"{view}: {rate:.1f} updates a second; latency {median:.0f} ms, 99 % within {high:.0f}, all within {most:.0f}"
    )


def measure_memory(page: Page, pid: int, minutes: int) -> None:
    tools = page.context.new_cdp_session(page)
    first = page.evaluate("received")
    print("Minutes of frames  App MB  Page heap MB  Page nodes")
    for minute in np.linspace(0, minutes, 7):
        page.wait_for_function(f"() => received >= {first + 60 * FRAMES_PER_S * minute}", polling=200, timeout=0)
        tools.send("HeapProfiler.collectGarbage")
        heap_mb = tools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
        app_mb = int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) * 1024 / 1e6
        print(f"{minute:17.0f}  {app_mb:6.1f}  {heap_mb:12.2f}  {tools.send('Memory.getDOMCounters')['nodes']:10}")


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=int, default=60, help="of frames, for the memory figures; 0 leaves those out")
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as name, socket.create_server(("127.0.0.1", 0)) as server:
        data, port = Path(name, "data"), f"socket://127.0.0.1:{server.getsockname()[1]}"
        fill(data)
        hub = TimedHub(Path(name, "card"))
        line = ReplayLine(hub)
        threading.Thread(target=relay, args=[server, line], daemon=True).start()
        command = [sys.executable, "-m", "limbnet", "app", "--no-browser", "--data", str(data), "--port", port]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app, sync_playwright() as playwright:
            try:
                assert app.stdout
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.set_default_timeout(120_000)
                measure_list(page, app.stdout.readline().strip())
                page.evaluate("location.hash = '#/visit/1'")
                page.click("#start")
                page.wait_for_selector("[data-stage=record]")
                page.evaluate(WATCH)
                measure_pace(page, hub, "Figure and curves")
                page.select_option("#activity", "exercise:squat")
                page.click("#begin")
                page.wait_for_selector("#gauge")
                measure_pace(page, hub, "Gauge")
                page.click("#gauge-hide")
                if minutes:
                    line.speed = FAST_SPEED
                    measure_memory(page, app.pid, minutes)
            finally:
                app.terminate()


if __name__ == "__main__":
    main()
