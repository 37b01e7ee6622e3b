"""A locomotion-mode model as a controller board stores it."""

import json
from pathlib import Path

from limbfw.controller.modes import MOST_MODES
from limbnet.errors import LimbnetError
from limbnet.gait.modes import _stored, read_model


def model_for_board(path: Path) -> bytes:
    """The model's file without the features' names, and in the precision of a board's floats."""
    model = read_model(path)
    if not 2 <= len(model.modes) <= MOST_MODES or not model.weights.any():
        raise LimbnetError(f"{path} has {len(model.modes)} modes. Train a model that tells 2 to {MOST_MODES} apart.")
    stored = {key: value for key, value in _stored(model).items() if key != "features"}
    stored["weights"] = [[float(f"{weight:.6g}") for weight in row] for row in model.weights]
    return json.dumps(stored, separators=(",", ":")).encode()
