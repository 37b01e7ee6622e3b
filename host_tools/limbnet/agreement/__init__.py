"""How well our angles agree with another instrument's."""

from limbnet.agreement._statistics import Agreement, Comparison, compare

__all__ = ["Agreement", "Comparison", "compare"]
