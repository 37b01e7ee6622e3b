"""Results that need the sensor values, which a summary no longer holds."""

from collections.abc import Sequence
from typing import Any

from limbnet.exercises._assessments import find_tests
from limbnet.exercises._repetitions import ExerciseSet
from limbnet.gait._strides import Stride
from limbnet.session import Session


def extras(session: Session, strides: Sequence[Stride], sets: Sequence[ExerciseSet]) -> dict[str, Any]:
    tests, unscored = find_tests(session, strides)
    return {"tests": tests, "unscored": unscored}
