"""What the app lets in, and what it makes of bad requests. Everything is sent to an app that the test started."""

import csv
import io
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.host.app.running import PATIENCE_S, running_app

NAME = "<b>=Núñez/.."


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with running_app(folder / "data", "--port", str(folder / "no-such-port")) as app:
        app.data = folder / "data"
        yield app


@pytest.fixture
def page(app):
    with httpx.Client(base_url=app.origin, timeout=PATIENCE_S, trust_env=False) as client:
        assert client.get(app.address).status_code == 200
        yield client


def add(page, name):
    return page.post("/api/patients", json={"name": name}).json()["id"]


@pytest.mark.parametrize("path", ["/", "/api/patients", "/assets/js/main.js", "/?token=", "/?token=%C3%B1"])
def test_nothing_is_served_without_the_token(app, path):
    answer = httpx.get(app.origin + path, trust_env=False)
    assert (answer.status_code, "set-cookie" in answer.headers) == (403, False)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "clinic.example"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://clinic.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_the_token_does_not_let_in_another_host_or_origin(page, headers):
    assert page.post("/api/patients", json={"name": "intruder"}, headers=headers).status_code == 403
    assert "intruder" not in page.get("/api/patients").text


def test_the_socket_has_the_same_guard(app):
    bare, with_token = (address.replace("http", "ws", 1) for address in (f"{app.origin}/live", app.address))
    with_token = with_token.replace("/?", "/live?")
    for address, origin in ((bare, app.origin), (with_token, "http://clinic.example")):
        with socket.create_connection(("127.0.0.1", urlsplit(bare).port)) as line, pytest.raises(InvalidStatus):
            connect(address, sock=line, origin=origin)
    line = socket.create_connection(("127.0.0.1", urlsplit(bare).port))
    with connect(with_token, sock=line, origin=app.origin) as live:
        assert '"link": "absent"' in live.recv()


@pytest.mark.parametrize(
    ("method", "path", "body", "key"),
    [
        ("POST", "patients", b"{", "malformed"),
        ("POST", "patients", b"[" * 100_000, "malformed"),
        ("POST", "patients", b'{"name": "x", "side": []}', "malformed"),
        ("POST", "patients", b'{"name": "\\ud800"}', "no_name"),
        ("GET", "patients/" + "9" * 30, b"", "malformed"),
        ("GET", "patients/999", b"", "no_patient"),
        ("GET", "visits/999/export/exe", b"", "malformed"),
        ("GET", "setup?lang=../en", b"", "malformed"),
        ("POST", "hub/start", b'{"patient": 1, "pose": "standing"}', "no_hub"),
        (
            "POST",
            "hub/start",
            b'{"patient": 1, "pose": "lying", "offsets": {"left_knee_flexion": NaN}}',
            "out_of_range",
        ),
        ("POST", "logs", b"time_s,x\n0,1\n", "not_a_log"),
        ("POST", "logs", b"", "not_a_log"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_request_gets_its_reason(app, page, method, path, body, key):
    answer = page.request(method, f"/api/{path}", content=body)
    assert (answer.is_client_error, answer.json()["key"]) == (True, key)
    assert list((app.data / "incoming").iterdir()) == []


def test_a_log_from_a_card_is_filed_reported_corrected_and_exported(app, page, make_log):
    wrong, right = add(page, "wrong"), add(page, NAME)
    content = make_log(31).read_bytes()
    assert page.post(f"/api/logs?patient={wrong}", content=content).json() == {"new": True, "name": "wrong"}
    (visit,) = page.get(f"/api/patients/{wrong}").json()["visits"]
    own = f"/api/visits/{visit['id']}"
    page.patch(own, json={"patient_id": right})
    assert page.post(f"/api/logs?patient={wrong}", content=content).json() == {"new": False, "name": NAME}
    assert "&lt;b&gt;=Núñez/.." in page.get(f"{own}/report").text

    def deepest():
        rows = csv.DictReader(io.StringIO(page.get(f"{own}/export/csv").text))
        return max(float(row["left_knee_flexion"] or 0) for row in rows)

    assert deepest() == pytest.approx(100, abs=2)
    page.patch(own, json={"offsets": {"left_knee_flexion": 10}})
    assert deepest() == pytest.approx(110, abs=2)
    for kind in page.get("/api/setup").json()["exports"]:
        answer = page.get(f"{own}/export/{kind}?lang=es")
        assert answer.headers["content-disposition"] == f'attachment; filename="visit-{visit["id"]:05d}.{kind}"'
        assert len(answer.content) > 10_000
    assert page.get(f"{own}/export/limb").content == content


def test_progress_needs_dates_and_outlasts_a_lost_log(app, page, make_log):
    patient = add(page, "three visits")
    for log_id in (41, 42, 43):
        page.post(f"/api/logs?patient={patient}", content=make_log(log_id).read_bytes())
    shown = page.get(f"/api/patients/{patient}").json()
    assert shown["trends"] is None
    page.post(f"/api/patients/{patient}/results")
    assert page.get(f"/api/patients/{patient}").json()["trends"] == []  # none has a date yet
    for day, visit in enumerate(shown["visits"], 1):
        assert page.patch(f"/api/visits/{visit['id']}", json={"started": "2999-01-01"}).json()["key"] == "bad_date"
        page.patch(f"/api/visits/{visit['id']}", json={"started": f"2025-03-0{day}T09:00"})
    lost = shown["visits"][1]["id"]
    (app.data / "logs" / f"visit-{lost:05d}.limb").unlink()
    page.post(f"/api/patients/{patient}/results")
    shown = page.get(f"/api/patients/{patient}").json()
    knee = next(trend for trend in shown["trends"] if trend["name"] == "knee_most")["sides"]["left"]
    assert [point and round(point["value"], -1) for point in knee] == [100, None, 100]
    assert shown["visits"][1]["level"] == "problem"
    assert page.get(f"/api/visits/{lost}/report").json()["key"] == "no_log"


def test_a_second_launch_gives_the_first_one_s_address(app):
    command = [sys.executable, "-m", "limbnet", "app", "--data", app.data, "--no-browser", "--port", "./no-such-port"]
    assert subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S).stdout == app.address + "\n"
