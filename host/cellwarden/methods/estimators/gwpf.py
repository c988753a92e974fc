"""The grey-wolf particle filter: Xie 2021, doi:10.1002/er.7014, Eq. 12 to 14.

The three heaviest particles lead, and the rest close in on them as the factor a falls from 2.

Departures: the hunt runs at resampling, where section 2.3 puts it; Table 4 runs it at every step, which
drags all particles to the SOC that the last voltage alone implies. Positions are measured from the
mean, or C would scale SOC itself. A hunt ends with the pack on top of its leaders, so it is then given
back the mean and spread that the weights had: what it adds is diversity.
"""

from dataclasses import dataclass

import numpy as np

from cellwarden.methods.estimators.pf import PARTICLES, Pf

HUNTS = 3


@dataclass
class Gwpf(Pf):
    def resample(self) -> None:
        leaders = self.particles[np.argsort(self.weights)[-3:], None] - self.soc  # alpha, beta and delta
        super().resample()
        wolves = self.particles - self.soc
        for a in np.linspace(2, 0, HUNTS, endpoint=False):
            r1, r2 = self.random.random((2, 3, PARTICLES))
            distances = np.abs(2 * r2 * leaders - wolves)  # Eq. 12
            wolves = (leaders - (2 * a * r1 - a) * distances).mean(axis=0)  # Eq. 13 and 14
        if wolves.std() > 0:
            self.particles = self.soc + (wolves - wolves.mean()) * self.variance**0.5 / wolves.std()
