"""What went wrong in a session, and which numbers it touches."""

from limbnet.quality._findings import Finding, Level, assess
from limbnet.quality._shortcomings import shortcomings

__all__ = ["Finding", "Level", "assess", "shortcomings"]
