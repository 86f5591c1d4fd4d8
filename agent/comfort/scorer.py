"""Feeds a model by feature name, and finds what drives its score."""

from math import nan
from typing import NamedTuple

import numpy as np

from models_onnx import RATINGS, Model, ModelError

from ..signals.features import FEATURES

_MOST_DRIVERS = 3
_LEAST_EFFECT = 0.02
# From the five probabilities to the expected rating, and to the chance of 3 or less.
_SUMMARY = np.array([[1, 1], [2, 1], [3, 1], [4, 0], [5, 0]], np.float64)


class Score(NamedTuple):
    rating: float
    p_discomfort: float
    # A feature, and the score with it less the score without it. The largest comes first.
    drivers: list[tuple[str, float]]


class Scorer:
    def __init__(self, model: Model) -> None:
        info = model.info
        if info.classes != RATINGS:
            raise ModelError(f"its classes ({', '.join(info.classes)}) are not the ratings 1 to 5")
        if unknown := [name for name in info.features if name not in FEATURES]:
            raise ModelError(f"it needs {', '.join(unknown)}, which this Easeye does not compute")
        self.model = model
        # The first row keeps every feature, and each later row goes without one.
        count = len(info.features)
        self._masks = np.where(np.eye(count + 1, count, -1), nan, 1).astype(np.float32)

    def score(self, ticks: list[dict[str, float]]) -> list[Score]:
        """One for each tick's features. A call costs far more than a row."""
        names = self.model.info.features
        given = np.array(
            [[features.get(name, nan) for name in names] for features in ticks], np.float32
        )
        rows = (given[:, None] * self._masks).reshape(-1, len(names))
        summaries = self.model.probabilities(rows).dot(_SUMMARY).reshape(len(ticks), -1)
        scores = []
        for rating, p_discomfort, *without in summaries.tolist():
            drivers = [
                (name, rating - other)
                for name, other in zip(names, without[::2], strict=True)
                if abs(rating - other) >= _LEAST_EFFECT
            ]
            drivers.sort(key=lambda driver: -abs(driver[1]))
            rating = min(max(rating, 1.0), 5.0)
            scores.append(Score(rating, min(p_discomfort, 1.0), drivers[:_MOST_DRIVERS]))
        return scores
