"""Every estimator and identifier by name. A new method is one file and one line in a table here.

The float references follow their papers, except that charge current is positive, as everywhere else.
"""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from cellwarden.errors import InputError


@dataclass(frozen=True)
class Entry:
    summary: str
    reference: str | None = None  # "module:Class" in this package; None when the firmware runs the method
    takes_identifier: bool = True
    seeded: bool = False

    def load(self) -> Any:
        """Import the float reference. It waits until now so that `--help` needs no NumPy."""
        return resolve_name(f"{__name__}.{self.reference}")


ESTIMATORS = {
    "rp-ukf": Entry("the default: three sigma points, and five states for what real cells do"),
    "rp-akf": Entry("Sage-Husa noise adaptation and PID correction, on the firmware's cell model"),
    "vcr": Entry("voltage alone: the firmware's fallback, always on", takes_identifier=False),
    "rp-ukf-paper": Entry("three sigma points on the S-ECM", "estimators.rp_ukf:RpUkf"),
    "rp-akf-paper": Entry("Sage-Husa and PID on the compound model", "estimators.rp_akf:RpAkf"),
    "vcr-paper": Entry("current from voltage and its slope", "estimators.vcr:Vcr", takes_identifier=False),
    "dual": Entry("a UKF for SOC and an EKF for resistance and capacity", "estimators.dual:Dual"),
    "gwpf": Entry("grey-wolf particle filter", "estimators.gwpf:Gwpf", seeded=True),
    "pf": Entry("bootstrap particle filter", "estimators.pf:Pf", seeded=True),
    "ukf": Entry("unscented Kalman filter on two RC branches", "estimators.ukf:Ukf"),
    "ekf": Entry("extended Kalman filter on two RC branches", "estimators.ekf:Ekf"),
    "counting": Entry("Ah integral, reset at rest", "estimators.counting:Counting", takes_identifier=False),
}

IDENTIFIERS = {
    "pgils": Entry("a batch generalised inverse, then recursive least squares", "identifiers.pgils:Pgils"),
    "ffrls": Entry("recursive least squares with a forgetting factor", "identifiers.ffrls:Ffrls"),
    "mils": Entry("multi-innovation least squares", "identifiers.mils:Mils"),
    "f-mils": Entry("MILS that weighs innovations up when the current jumps", "identifiers.f_mils:FMils"),
}

DEFAULT_ESTIMATOR = "rp-ukf"
DEFAULT_IDENTIFIER = "pgils"


@dataclass(frozen=True)
class Method:
    """An estimator and what it runs with. A float reference with no identifier trusts the cell file."""

    estimator: str
    identifier: str | None
    seed: int

    @property
    def in_firmware(self) -> bool:
        return ESTIMATORS[self.estimator].reference is None

    @property
    def seeded(self) -> bool:
        return ESTIMATORS[self.estimator].seeded

    @property
    def label(self) -> str:
        usual = DEFAULT_IDENTIFIER if self.in_firmware else None
        return self.estimator if self.identifier in (usual, None) else f"{self.estimator}+{self.identifier}"


def choose(estimator: str = DEFAULT_ESTIMATOR, identifier: str | None = None, seed: int = 0) -> Method:
    """Check a user's choice of names."""
    if estimator not in ESTIMATORS:
        raise InputError(f"no estimator is called {estimator!r}; choose from {', '.join(ESTIMATORS)}")
    if identifier is not None and identifier not in IDENTIFIERS:
        raise InputError(f"no identifier is called {identifier!r}; choose from {', '.join(IDENTIFIERS)}")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    entry = ESTIMATORS[estimator]
    if identifier is not None and not entry.takes_identifier:
        raise InputError(f"{estimator} cannot use an identifier; leave out {identifier}")
    if identifier is None and entry.takes_identifier and entry.reference is None:
        identifier = DEFAULT_IDENTIFIER
    return Method(estimator, identifier, seed)
