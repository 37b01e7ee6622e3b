"""Exercises and clinical tests: sets, repetitions and their figures."""

from limbnet.exercises._counter import Counter
from limbnet.exercises._definitions import Definition, load_definitions
from limbnet.exercises._repetitions import find_sets
from limbnet.exercises._sets import ExerciseSet, Repetition

__all__ = ["Counter", "Definition", "ExerciseSet", "Repetition", "find_sets", "load_definitions"]
