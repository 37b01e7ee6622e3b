"""The demo's sample patient: generated visits in which a stiff right knee recovers."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import accumulate

from limbfw.model import FRAME_RATE_HZ
from limbnet.app._clinic import Clinic
from limbnet.app._records import ASKED, Visit
from limbnet.logs._marks import end_mark, exercise_mark
from limbnet.simulation import wearer
from limbnet.simulation._generated_log import frame_table, generated_session, write_log

# Days ago, the right knee's bend in a hamstring curl, a squat's depth, the limp, and a stride's length and time.
_VISITS = (
    (28, 68, 48, 0.14, 0.86, 1.42),
    (21, 84, 62, 0.11, 0.98, 1.32),
    (14, 99, 71, 0.07, 1.12, 1.21),
    (7, 112, 86, 0.04, 1.22, 1.14),
)
SAMPLE_VISITS = len(_VISITS)


def add_sample_patient(clinic: Clinic) -> Iterator[Visit]:
    """Yields each visit as it is added. Goes on from where a closed app left off, and adds nothing twice."""
    records = clinic.records
    patient_id = next((each["id"] for each in records.list_patients() if each["sample"]), None)
    patient_id = patient_id or records.save_patient("Sample patient", "right", "", sample=True)
    there = {visit.log_id for visit in records.visits_of(patient_id)}
    morning = datetime.now().replace(hour=10, minute=30, second=0)
    for log_id, (days, curl_deg, squat_deg, limp, stride_m, stride_s) in enumerate(_VISITS, 1):
        if log_id in there:
            continue
        walk = wearer.Walk(
            26, stride_m=stride_m, stride_s=stride_s, limp=limp, stiff_knee="right" if log_id < 3 else None
        )
        sets = [("squat", None, squat_deg), ("hamstring_curl", "left", 121), ("hamstring_curl", "right", curl_deg)]
        done = [wearer.exercise(name, 3, side or "both", size_deg) for name, side, size_deg in sets]
        activities: list[wearer.Activity] = [wearer.stand(3), walk, *done]
        ends = [round(FRAME_RATE_HZ * end_s) for end_s in accumulate(each.duration_s for each in activities)]
        marks = [(start, exercise_mark(*each[:2])) for start, each in zip(ends[1:], sets, strict=False)]
        session = generated_session(activities, seed=log_id)
        path = clinic.incoming / ".upload-sample"
        write_log(path, log_id, session, frame_table(session), [*marks, (ends[-1] - 1, end_mark())])
        records.add_visit(patient_id, log_id, ASKED, morning - timedelta(days=days))
        yield clinic.file(path).visit
