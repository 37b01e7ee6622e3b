"""Exercises and clinical tests: sets, repetitions and their figures."""

from limbnet.exercises._assessments import assess
from limbnet.exercises._counter import Counter
from limbnet.exercises._definitions import Definition, load_definitions
from limbnet.exercises._repetitions import find_sets
from limbnet.exercises._results import TESTS, Assessment
from limbnet.exercises._sets import ExerciseSet, Repetition

__all__ = [
    "TESTS",
    "Assessment",
    "Counter",
    "Definition",
    "ExerciseSet",
    "Repetition",
    "assess",
    "find_sets",
    "load_definitions",
]
