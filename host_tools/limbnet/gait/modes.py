"""Locomotion mode of each stride by linear discriminant, after Lara Barrios (CENIDET, 2019).

A stride is judged around its opening contact, so its mode is that of the step that it lands from. The published
recipe uses only the 150 ms after contact, in which a slow level step looks like a stair: the swing before is added.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet.angles._alignment import in_segment_axes
from limbnet.errors import LimbnetError
from limbnet.gait._methods import find_strides
from limbnet.gait._strides import Stride
from limbnet.output import replacing
from limbnet.session import Floats, Session
from limbnet.tables import read_json

FORMAT = "limbnet-modes"
FORMAT_VERSION = 2  # adds the analogue inputs; a model without them is still written as version 1
PARTS = ("foot", "shank", "thigh")
INPUTS = ("heel", "forefoot", "emg")
WINDOWS_S = {"swing": (-0.4, 0.0), "loading": (0.0, 0.15)}  # from contact

_STATISTICS = ("mean", "sd", "rms")
_CHANNELS = tuple(f"{sensor}_{axis}" for sensor in ("acc", "gyr") for axis in ("forward", "left", "up"))
# Turns a left leg's channels into those of the right leg that is its mirror image.
_MIRROR = np.array([1, -1, 1, -1, 1, -1])


def feature_names(parts: Sequence[str]) -> list[str]:
    return [
        "_".join((part, *words))
        for part in parts
        for words in product(WINDOWS_S, _STATISTICS, ("volts",) if part in INPUTS else _CHANNELS)
    ]


def _channels(session: Session, side: str, part: str) -> Floats:
    if part in INPUTS:
        return session.analog[f"{side}_{part}"][:, np.newaxis]
    track = in_segment_axes(session, f"{side}_{part}")
    return np.hstack([track.acc, track.gyr]) * (_MIRROR if side == "left" else 1)


def _statistics(time_s: Floats, channels: Floats, contacts_s: Floats) -> Floats:
    columns = []
    for start_s, end_s in WINDOWS_S.values():
        frames = np.arange(round(start_s * FRAME_RATE_HZ), round(end_s * FRAME_RATE_HZ))
        at_s = np.add.outer(contacts_s, frames / FRAME_RATE_HZ)
        values = np.stack([np.interp(at_s, time_s, one, left=np.nan, right=np.nan) for one in channels.T], axis=-1)
        columns += [values.mean(axis=1), values.std(axis=1), np.sqrt(np.mean(values**2, axis=1))]
    return np.hstack(columns)


def stride_features(session: Session, strides: Sequence[Stride], parts: Sequence[str] = ("foot",)) -> Floats:
    """A row per stride, from its own leg in segment axes. NaN where a sensor or a sample is missing."""
    features = np.full((len(strides), len(feature_names(parts))), np.nan)
    for side in _sides_with(session, parts):
        rows = [row for row, stride in enumerate(strides) if stride.side == side]
        contacts_s = np.array([strides[row].contact_s for row in rows])
        channels = [_channels(session, side, part) for part in parts]
        features[rows] = np.hstack([_statistics(session.time_s, values, contacts_s) for values in channels])
    return features


def _sides_with(session: Session, parts: Sequence[str]) -> list[str]:
    worn = session.tracks.keys() | session.analog.keys()
    return [side for side in ("left", "right") if all(f"{side}_{part}" in worn for part in parts)]


@dataclass(frozen=True)
class ModeModel:
    """The mode with the highest `weights @ features + offsets` wins."""

    parts: tuple[str, ...]
    modes: tuple[str, ...]
    weights: Floats
    offsets: Floats

    def probabilities(self, features: Floats) -> Floats:
        scores = features @ self.weights.T + self.offsets
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def predict(self, features: Floats) -> list[str]:
        """An empty name where a feature is missing."""
        return [self.modes[row.argmax()] if np.isfinite(row).all() else "" for row in self.probabilities(features)]


@dataclass(frozen=True)
class ClassifiedStride:
    stride: Stride
    mode: str  # empty when a sensor or a sample was missing
    probability: float


def classify(session: Session, model: ModeModel) -> list[ClassifiedStride]:
    if not _sides_with(session, model.parts):
        raise LimbnetError(
            f"The model needs {' and '.join(model.parts)} sensors on one leg, which {session.name} lacks. "
            "Train a model with --parts that were worn."
        )
    strides = find_strides(session)
    features = stride_features(session, strides, model.parts)
    highest = model.probabilities(features).max(axis=1).tolist()
    return [ClassifiedStride(*row) for row in zip(strides, model.predict(features), highest, strict=True)]


def _stored(model: ModeModel) -> dict[str, object]:
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION if set(model.parts) & set(INPUTS) else 1,
        "parts": model.parts,
        "modes": model.modes,
        "features": feature_names(model.parts),
        "weights": model.weights.tolist(),
        "offsets": model.offsets.tolist(),
    }


def write_model(model: ModeModel, path: Path, *inputs: Path) -> None:
    with replacing(path, *inputs) as partial:
        partial.write_text(json.dumps(_stored(model), indent=1) + "\n", encoding="utf-8")


def read_model(path: Path) -> ModeModel:
    stored = read_json(path)
    if stored.get("format") != FORMAT:
        raise LimbnetError(f"{path} is not a locomotion-mode model. Make one with `limbnet modes train`.")
    if stored.get("version") not in (1, FORMAT_VERSION):
        raise LimbnetError(f"{path} has version {stored.get('version')!r}, which is not known here. Update limbnet.")
    damaged = LimbnetError(f"{path} is damaged. Train the model again.")
    try:
        weights, offsets = (np.array(stored[key], dtype=float) for key in ("weights", "offsets"))
        model = ModeModel(tuple(stored["parts"]), tuple(stored["modes"]), weights, offsets)
    except (KeyError, TypeError, ValueError):
        raise damaged from None
    if not model.parts or any(part not in PARTS + INPUTS for part in model.parts):
        raise damaged
    names = feature_names(model.parts)
    if not (
        stored.get("features") == names
        and all(isinstance(mode, str) and mode for mode in model.modes)
        and weights.shape == (len(model.modes), len(names))
        and offsets.shape == (len(model.modes),)
        and np.isfinite([*weights.flat, *offsets]).all()
    ):
        raise damaged
    return model
