"""The page's requests about patients, visits, logs and reports."""

import os
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from limbnet.app._broadcast import Broadcast
from limbnet.app._clinic import Clinic
from limbnet.app._records import FILED, Visit
from limbnet.app._requests import Call, checked_id, route
from limbnet.app._results import EXPORTS, Results, dated
from limbnet.app._words import Refused
from limbnet.errors import LimbnetError

_MOST_LOG_BYTES = 2**32  # FAT32's limit
# The report states its own policy, which allows it nothing from outside.
_FRAMED = {"Content-Security-Policy": "frame-ancestors 'self'"}


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


class RecordsApi:
    def __init__(self, clinic: Clinic, broadcast: Broadcast, results: Results) -> None:
        self._clinic = clinic
        self._records = clinic.records
        self._broadcast = broadcast
        self._results = results

    def routes(self) -> list[Route]:
        return [
            route("GET", "patients", self._list),
            route("POST", "patients", self._save_patient),
            route("GET", "patients/{id:int}", self._patient),
            route("PUT", "patients/{id:int}", self._save_patient),
            route("DELETE", "patients/{id:int}", self._delete_patient),
            route("POST", "patients/{id:int}/results", lambda call: self._results.analyse(self._filed(call))),
            route("GET", "visits/{id:int}", self._visit),
            route("PATCH", "visits/{id:int}", self._change_visit),
            route("DELETE", "visits/{id:int}", self._delete_visit),
            route("POST", "{owner}/{id:int}/report", lambda call: {"characters": len(self._report(call))}),
            route("GET", "{owner}/{id:int}/report", lambda call: HTMLResponse(self._report(call), headers=_FRAMED)),
            route("GET", "{owner}/{id:int}/export/{kind}", self._export),
            Route("/api/logs", self._upload, methods=["POST"]),
        ]

    def _describe(self, visit: Visit) -> dict[str, Any]:
        shown = {
            name: getattr(visit, name) for name in ("id", "patient_id", "state", "started", "duration_s", "offsets")
        }
        return shown | {"level": (self._results.stored(visit) or {}).get("level")}

    def _filed(self, call: Call) -> list[Visit]:
        return [visit for visit in self._records.visits_of(call.id) if visit.state == FILED]

    def _list(self, _: Call) -> dict[str, Any]:
        running = (self._broadcast.state.get("visit") or {}).get("id")
        unfiled = [self._describe(visit) for visit in self._records.visits_of(None) if visit.id != running]
        return {"patients": self._records.list_patients(), "unfiled": unfiled}

    def _save_patient(self, call: Call) -> dict[str, int]:
        patient_id = call.id if call.request.path_params else None
        details = (call.body.get("name"), call.body.get("side", "none"), call.body.get("notes", ""))
        return {"id": self._records.save_patient(*details, patient_id)}

    def _patient(self, call: Call) -> dict[str, Any]:
        patient, visits = self._records.patient(call.id), self._records.visits_of(call.id)
        trends = self._results.trends(visits, call.language)
        return {"patient": asdict(patient), "visits": list(map(self._describe, visits)), "trends": trends}

    def _refuse_if_running(self, key: str, number: int) -> None:
        """With the hub away, a session that will never come back must not make its patient undeletable."""
        state = self._broadcast.state
        if (state.get("visit") or {}).get(key) == number and state["hub"]["link"] in ("ready", "copying"):
            raise Refused("recording")

    def _delete_patient(self, call: Call) -> None:
        self._refuse_if_running("patient_id", call.id)
        self._clinic.delete_patient(call.id)

    def _visit(self, call: Call) -> dict[str, Any]:
        visit = self._records.visit(call.id)
        patient = visit.patient_id and asdict(self._records.patient(visit.patient_id))
        return {"visit": self._describe(visit), "patient": patient}

    def _change_visit(self, call: Call) -> None:
        visit = self._records.visit(call.id)
        if "patient_id" in call.body:
            self._records.change_visit(visit.id, patient_id=call.id_of("patient_id"))
        if "started" in call.body:
            self._records.change_visit(visit.id, started=call.past_time("started"))
        if "offsets" in call.body:
            self._records.change_visit(visit.id, offsets=visit.offsets | call.offsets())

    def _delete_visit(self, call: Call) -> None:
        self._refuse_if_running("id", call.id)
        self._clinic.delete_visit(call.id)

    def _report(self, call: Call) -> str:
        owner = call.request.path_params["owner"]
        if owner not in ("patients", "visits"):
            raise Refused("malformed")
        visits = dated(self._filed(call)) if owner == "patients" else [self._records.visit(call.id)]
        label = self._records.patient(visits[0].patient_id).name if visits and visits[0].patient_id else ""
        return self._results.report(visits, label, call.language)

    def _export(self, call: Call) -> Response:
        """A file's name holds no patient's name: it would be seen by whoever is sent the file."""
        owner, kind = call.request.path_params["owner"], call.request.path_params["kind"]
        if kind not in (EXPORTS if owner == "visits" else ("html",)):
            raise Refused("malformed")
        name = f"{self._clinic.log_of(call.id).stem if owner == 'visits' else f'progress-{call.id}'}.{kind}"
        if kind == "html":
            return Response(self._report(call), headers=_attachment(name), media_type="application/octet-stream")
        visit = self._records.visit(call.id)
        if kind == "limb":
            return FileResponse(self._clinic.existing_log(visit), headers=_attachment(name))
        with tempfile.TemporaryDirectory(prefix="limbnet-") as folder:
            self._results.export(visit, Path(folder, name), call.language)
            data = Path(folder, name).read_bytes()
        return Response(data, headers=_attachment(name), media_type="application/octet-stream")

    def _file(self, path: Path, patient_id: int | None) -> dict[str, Any]:
        try:
            visit, new = self._clinic.file(path, patient_id)
        except Refused:
            raise
        except LimbnetError as error:
            raise Refused("newer_log" if "newer" in str(error).replace(str(path), "") else "not_a_log") from None
        return {"new": new, "name": visit.patient_id and self._records.patient(visit.patient_id).name}

    async def _upload(self, request: Request) -> Response:
        """The body is the log itself."""
        patient, length = request.query_params.get("patient"), request.headers.get("content-length", "")
        patient_id = patient and checked_id(int(patient) if patient.isdecimal() and len(patient) < 16 else None)
        if not length.isdecimal() or int(length) >= _MOST_LOG_BYTES:
            raise Refused("not_a_log")
        descriptor, name = tempfile.mkstemp(prefix=".upload-", dir=self._clinic.incoming)
        try:
            with open(descriptor, "wb") as file:
                async for chunk in request.stream():
                    file.write(chunk)
                file.flush()
                await run_in_threadpool(os.fsync, descriptor)
            return JSONResponse(await run_in_threadpool(self._file, Path(name), patient_id or None))
        except ClientDisconnect:
            raise Refused("malformed") from None
        finally:
            Path(name).unlink(missing_ok=True)
