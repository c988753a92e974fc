"""What the estimators share: their start, and the form of their noise settings."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from cellwarden.methods.models.circuit import Circuit
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.ocv import TableOcv
from cellwarden.methods.steps import Step


@dataclass
class Estimator(ABC):
    """The fields are the settings, one set for all cells; tools/tune_rivals.py searches them."""

    circuit: ClassVar[type[Circuit]] = Circuit

    tau1_s: float = 240.0
    start_sigma: float = 0.11  # of SOC
    drift: float = 6e-4  # process noise: the sigma that SOC gains in a second
    voltage_sigma_v: float = 0.16
    load_share: float = 6.0  # more voltage noise under load, as a share of the overpotential

    @property
    def taus_s(self) -> tuple[float, ...]:
        """The time constants of the branches to fit to the cell file."""
        return (self.tau1_s,)

    def start(self, ocv: TableOcv, capacity_ah: float, soc: float) -> None:
        self.ocv = ocv
        self.model = self.circuit(ocv, capacity_ah)
        self.capacity_ah = capacity_ah
        self.soc = soc
        self.variance = self.start_sigma**2

    def ohmic_v(self, step: Step, elements: Elements) -> float:
        """The part of the terminal voltage that the estimator can put down to the present current."""
        return elements.series_ohm(step.current_a) * step.current_a

    def voltage_variance(self, overpotential_v: float) -> float:
        return self.voltage_sigma_v**2 + (self.load_share * overpotential_v) ** 2

    @abstractmethod
    def step(self, step: Step, elements: Elements) -> float:
        """Update `soc` and `variance`. Returns the voltage that was predicted for the step."""
