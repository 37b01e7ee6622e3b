"""What went wrong in a session, and which numbers it touches."""

from limbnet.quality._findings import assess, findings
from limbnet.quality._shortcomings import shortcomings
from limbnet.quality._types import Finding, Level, as_rows

__all__ = ["Finding", "Level", "as_rows", "assess", "findings", "shortcomings"]
