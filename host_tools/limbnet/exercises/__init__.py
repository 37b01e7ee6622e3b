"""Exercises and clinical tests: sets, repetitions and their figures."""

from limbnet.exercises._repetitions import ExerciseSet, Repetition, find_sets

__all__ = ["ExerciseSet", "Repetition", "find_sets"]
