"""A cumulative-logit model of the five ratings, piecewise linear in each feature.

    P(rating <= k) = sigmoid((cut[k] - sum of the terms) / spread)

`spread` is 1 when depth is known exactly. It grows with the uncertainty of depth, by the probit
approximation to a logistic with a normal error in its argument.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

DOUBT_FEATURE = "conflict_sd_d"


@dataclass(frozen=True)
class Term:
    """Adds `weight` times the feature held within `low` and `high`, or `missing` without it."""

    feature: str
    weight: float
    low: float
    high: float
    missing: float = 0.0


@dataclass(frozen=True)
class Ordinal:
    terms: tuple[Term, ...]
    cuts: tuple[float, ...]
    doubt_weight: float

    @property
    def features(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*(term.feature for term in self.terms), DOUBT_FEATURE]))

    @property
    def doubt_gain(self) -> float:
        return math.pi / 8 * self.doubt_weight**2

    def probabilities(self, rows: NDArray[np.floating]) -> NDArray[np.float64]:
        """What the exported graph must give, for rows in the order of `features`."""
        columns = dict(zip(self.features, rows.astype(np.float64).T, strict=True))
        total = np.zeros(len(rows))
        for term in self.terms:
            value = columns[term.feature]
            held = np.clip(value, term.low, term.high)
            total += np.where(np.isnan(value), term.missing, term.weight * held)
        spread = np.sqrt(1 + self.doubt_gain * np.nan_to_num(columns[DOUBT_FEATURE]) ** 2)
        at_most = expit((np.array(self.cuts) - total[:, None]) / spread[:, None])
        return np.asarray(np.diff(at_most, axis=1, prepend=0.0, append=1.0))
