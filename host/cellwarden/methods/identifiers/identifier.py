"""What the identifiers share: a history of evenly spaced steps, and the least-squares recursion."""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from cellwarden.methods.models.elements import Elements
from cellwarden.methods.steps import Step

PERIOD_TOLERANCE = 0.25  # a difference equation's coefficients belong to one sample time


class Identifier(ABC):
    lags = 1
    theta: np.ndarray
    covariance: np.ndarray

    def __init__(self, period_s: float = 1.0) -> None:
        self.period_s = period_s
        self.past: deque[tuple[Step, float]] = deque(maxlen=self.lags)  # with U - OCV, newest first

    def update(self, step: Step, soc: float, ocv_v: float) -> float:
        """Learn from a step. Returns the voltage that was predicted for it, or NaN."""
        if abs(step.dt_s - self.period_s) > PERIOD_TOLERANCE * self.period_s:
            self.past.clear()
        error_v = self.learn(step, soc, step.voltage_v - ocv_v) if len(self.past) == self.lags else np.nan
        self.past.appendleft((step, step.voltage_v - ocv_v))
        return step.voltage_v - error_v

    def recurse(self, phi: np.ndarray, y: float, forgetting: float = 1.0) -> float:
        """One step of recursive least squares. Returns the error before it."""
        error = y - float(phi @ self.theta)
        spread = self.covariance @ phi
        scale = forgetting + float(phi @ spread)
        self.theta = self.theta + spread * (error / scale)
        self.covariance = (self.covariance - spread[:, None] * spread / scale) / forgetting
        return error

    @abstractmethod
    def learn(self, step: Step, soc: float, overpotential_v: float) -> float:
        """Update the coefficients, and return the one-step error in volts."""

    @abstractmethod
    def elements(self) -> Elements | None:
        """The circuit found so far, or None while the coefficients describe none."""
