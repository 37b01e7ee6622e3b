"""A session written in the formats that other programs read."""

from limbnet.exports._opensim import write_coordinates, write_orientations
from limbnet.exports._tables import as_recording, write_angles

__all__ = ["as_recording", "write_angles", "write_coordinates", "write_orientations"]
