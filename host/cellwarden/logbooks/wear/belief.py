"""A Gaussian belief about the unknowns, and what a Kalman filter does with one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from cellwarden.cell.model import Floats


@dataclass(frozen=True)
class Belief:
    mean: Floats
    covariance: Floats

    def widened(self, covariance: Floats) -> "Belief":
        return Belief(self.mean, self.covariance + covariance)

    def sigma(self, sensitivity: Floats) -> float:
        """Of a figure that depends on the unknowns in this way."""
        return float(np.sqrt(sensitivity @ self.covariance @ sensitivity))

    def told(self, surprise: Floats, sensitivities: Floats, noise: Floats) -> tuple["Belief", float]:
        """The belief after readings that are `surprise` above its own, and their log-likelihood."""
        cross = self.covariance @ sensitivities.T
        factor = cho_factor(sensitivities @ cross + noise)
        gain = cho_solve(factor, cross.T).T
        evidence = -surprise @ cho_solve(factor, surprise) / 2 - np.log(np.diag(factor[0])).sum()
        covariance = self.covariance - gain @ cross.T
        return Belief(self.mean + gain @ surprise, (covariance + covariance.T) / 2), float(evidence)


def blend(beliefs: Sequence[Belief], shares: Floats) -> Belief:
    """One belief with the mean and the spread of several."""
    means = np.array([belief.mean for belief in beliefs])
    mean = shares @ means
    within = np.tensordot(shares, np.array([belief.covariance for belief in beliefs]), 1)
    return Belief(mean, within + (means - mean).T * shares @ (means - mean))
