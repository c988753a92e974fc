"""The bootstrap particle filter, a baseline of Xie 2021, doi:10.1002/er.7014, Eq. 10, 11 and 15 to 18.

Departures: a particle is an SOC; all share the two RC voltages, which the current alone drives.
Eq. 11 sets the variance to 1; here it is tuned. Resampling is systematic.
"""

from dataclasses import dataclass

import numpy as np

from cellwarden.methods.estimators.estimator import Estimator
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.ocv import TableOcv
from cellwarden.methods.steps import Step

PARTICLES = 100
RESAMPLE_BELOW = PARTICLES * 2 / 3  # effective particles


@dataclass
class Pf(Estimator):
    load_share: float = 18.0
    start_sigma: float = 0.2
    drift: float = 1.9e-3
    tau1_s: float = 36.0
    tau2_s: float = 1700.0
    seed: int = 0

    @property
    def taus_s(self) -> tuple[float, ...]:
        return (self.tau1_s, self.tau2_s)

    def start(self, ocv: TableOcv, capacity_ah: float, soc: float) -> None:
        super().start(ocv, capacity_ah, soc)
        self.random = np.random.default_rng(self.seed)
        self.particles = np.clip(self.random.normal(soc, self.start_sigma, PARTICLES), 0, 1)
        self.weights = np.full(PARTICLES, 1 / PARTICLES)

    def step(self, step: Step, elements: Elements) -> float:
        spread = self.drift * step.dt_s**0.5
        self.particles += self.random.normal(self.model.soc_change(step), spread, PARTICLES)  # Eq. 10
        self.model.advance(step, elements)
        errors_v = step.voltage_v - self.model.overpotential_v - self.ocv.each(self.particles)
        predicted_v = step.voltage_v - float(self.weights @ errors_v)
        misfit = errors_v**2 / (2 * self.voltage_variance(self.model.overpotential_v))
        weights = self.weights * np.exp(misfit.min() - misfit) + 1e-300  # Eq. 11
        self.weights = weights / weights.sum()  # Eq. 15
        self.soc = float(self.weights @ self.particles)
        self.variance = float(self.weights @ (self.particles - self.soc) ** 2)
        if 1 / (self.weights @ self.weights) < RESAMPLE_BELOW:  # Eq. 17
            self.resample()
        return predicted_v

    def resample(self) -> None:
        """Eq. 18."""
        marks = (self.random.random() + np.arange(PARTICLES)) / PARTICLES
        chosen = np.searchsorted(np.cumsum(self.weights), marks)
        self.particles = self.particles[np.minimum(chosen, PARTICLES - 1)]
        self.weights = np.full(PARTICLES, 1 / PARTICLES)
