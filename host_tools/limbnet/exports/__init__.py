"""A session written in the formats that other programs read."""

from limbnet.exports._c3d import write_c3d
from limbnet.exports._opensim import write_coordinates, write_orientations
from limbnet.exports._tables import as_recording, write_angles
from limbnet.exports._workbook import write_workbook

__all__ = ["as_recording", "write_angles", "write_c3d", "write_coordinates", "write_orientations", "write_workbook"]
