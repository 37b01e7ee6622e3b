"""Joint angles on the host: alignment, headings, joints and reprocessing."""

from limbnet.angles._best import best_angles
from limbnet.angles._joints import complete_angles
from limbnet.angles._reprocess import reprocess, session_from_recording

__all__ = ["best_angles", "complete_angles", "reprocess", "session_from_recording"]
