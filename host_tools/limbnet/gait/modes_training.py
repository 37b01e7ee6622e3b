"""Train the locomotion-mode discriminant from labelled spans of logs, and test it on strides that it has not seen."""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import confusion_matrix
from sklearn.preprocessing import StandardScaler

from limbnet.errors import LimbnetError
from limbnet.gait._methods import find_strides
from limbnet.gait.modes import ModeModel, stride_features
from limbnet.session import Floats, Session
from limbnet.tables import read_table

FEWEST_STRIDES = 5
# Strides this near to a block under test are not trained on: the other foot is then taking the same step.
GUARD_S = 1.0


@dataclass(frozen=True)
class Span:
    """Strides whose contact is at or after `start_s` and before `end_s` have this mode."""

    log: str
    start_s: float
    end_s: float
    mode: str


@dataclass(frozen=True)
class Example:
    span: Span
    contact_s: float
    features: Floats


@dataclass(frozen=True)
class Validation:
    modes: tuple[str, ...]
    confusion: np.ndarray  # strides; a row per label, a column per prediction
    predicted: list[str]  # for each example, by a model that had not seen its block

    @property
    def error_percent(self) -> float:
        return float(100 * (1 - np.trace(self.confusion) / self.confusion.sum()))


def read_spans(path: Path) -> list[Span]:
    """A table with the columns log, start_s, end_s and mode. Modes are read in lower case."""
    table = read_table(path)
    columns = table.texts("log"), table.numbers("start_s"), table.numbers("end_s"), table.texts("mode")
    spans: list[Span] = []
    for line, log, start_s, end_s, mode in zip(table.lines, *columns, strict=True):
        span = Span(log.replace("\\", "/"), float(start_s), float(end_s), mode.lower())
        if not (span.log and span.mode and start_s < end_s):
            raise LimbnetError(f"{path}, line {line}: give a log, a mode, and a start_s that is before end_s.")
        if any(other.log == span.log and start_s < other.end_s and other.start_s < end_s for other in spans):
            raise LimbnetError(f"{path}, line {line}: the span overlaps an earlier one. Give each moment one mode.")
        spans.append(span)
    return spans


def label_strides(session: Session, spans: Iterable[Span], parts: Sequence[str] = ("foot",)) -> list[Example]:
    """The session's strides that lie in one of its spans and have every feature."""
    strides = find_strides(session)
    features = stride_features(session, strides, parts)
    return [
        Example(span, stride.contact_s, row)
        for span in spans
        for stride, row in zip(strides, features, strict=True)
        if span.start_s <= stride.contact_s < span.end_s and np.isfinite(row).all()
    ]


def _fit(examples: Sequence[Example], parts: Sequence[str]) -> ModeModel:
    features = np.array([example.features for example in examples])
    scaler = StandardScaler().fit(features)
    discriminant = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Only one sample")  # a fold may leave a rare mode with one stride
        discriminant.fit(scaler.transform(features), [example.span.mode for example in examples])
    weights = discriminant.coef_ / scaler.scale_
    offsets = discriminant.intercept_ - weights @ scaler.mean_
    if len(discriminant.classes_) == 2:  # scikit-learn then keeps only the difference of the two scores
        weights, offsets = np.vstack([np.zeros_like(weights), weights]), np.append(0.0, offsets)
    return ModeModel(tuple(parts), tuple(discriminant.classes_.tolist()), weights, offsets)


def _checked_modes(examples: Sequence[Example]) -> tuple[str, ...]:
    counts = Counter(example.span.mode for example in examples)
    if len(counts) < 2 or min(counts.values()) < FEWEST_STRIDES:
        found = ", ".join(f"{count} {mode}" for mode, count in sorted(counts.items())) or "none"
        raise LimbnetError(
            f"Training needs two modes or more, with at least {FEWEST_STRIDES} strides each; the spans hold {found}. "
            "Label more walking, and check that the sensors in --parts were worn."
        )
    return tuple(sorted(counts))


def train(examples: Sequence[Example], parts: Sequence[str] = ("foot",)) -> ModeModel:
    """Standardised features, a pooled covariance with Ledoit-Wolf shrinkage, and priors from the stride counts."""
    _checked_modes(examples)
    return _fit(examples, parts)


def blocked_folds(examples: Sequence[Example], folds: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Indices to train on and to test. Each log is cut into `folds` runs of consecutive strides, both feet together."""
    logs = np.array([example.span.log for example in examples])
    contacts_s = np.array([example.contact_s for example in examples])
    tested, withheld = np.zeros((2, folds, len(examples)), dtype=bool)
    for log in np.unique(logs):
        rows = np.flatnonzero(logs == log)
        for fold, block in enumerate(np.array_split(rows[np.argsort(contacts_s[rows])], folds)):
            if len(block):
                tested[fold, block] = True
                first_s, last_s = contacts_s[block[[0, -1]]]
                withheld[fold, rows] = (contacts_s[rows] >= first_s - GUARD_S) & (contacts_s[rows] <= last_s + GUARD_S)
    return [
        (np.flatnonzero(~out), np.flatnonzero(test)) for out, test in zip(withheld, tested, strict=True) if test.any()
    ]


def cross_validate(examples: Sequence[Example], parts: Sequence[str] = ("foot",), folds: int = 5) -> Validation:
    modes = _checked_modes(examples)
    if not 2 <= folds <= len(examples):
        raise LimbnetError(f"There cannot be {folds} folds. Use from 2 to {len(examples)}, the number of strides.")
    predicted = np.empty(len(examples), dtype=object)
    for training, testing in blocked_folds(examples, folds):
        seen = [examples[row] for row in training]
        if not 2 <= len({example.span.mode for example in seen}) < len(seen):
            raise LimbnetError("With a block left out, too little remains to train on. Label more, or use more folds.")
        predicted[testing] = _fit(seen, parts).predict(np.array([examples[row].features for row in testing]))
    labels = [example.span.mode for example in examples]
    return Validation(modes, confusion_matrix(labels, predicted.tolist(), labels=modes), predicted.tolist())
