"""What a scenario works with: rigs to build, and a list of the checks that it made."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cellwarden_fw.config import Config
from cellwarden_hil.bus.recording import BusRecording
from cellwarden_hil.scenarios.rig import Buses, Rig, Tick
from cellwarden_hil.simulator import PackSpec, SensorErrors
from cellwarden_hil.targets import Target

# Makes the firmware's configuration for a simulated pack, with these settings in place of the defaults.
Configure = Callable[[PackSpec, dict[str, Any]], Config]


class Check(NamedTuple):
    case: str
    claim: str
    passed: bool
    measured: str

    def __str__(self) -> str:
        return (
            f"{self.case}: " * bool(self.case)
            + self.claim
            + f" (found: {self.measured})" * bool(self.measured)
        )


@dataclass
class Evidence:
    """What one case left behind."""

    case: str
    spec: PackSpec
    ticks: list[Tick]
    storage: bytes
    recording: BusRecording


@dataclass
class Bench:
    target: Target
    configure: Configure
    record_bus: bool = False
    advance: Callable[[int], Any] = lambda _mah: None  # told of the charge that a long flight has used
    checks: list[Check] = field(default_factory=list)
    _case: str = ""
    _rig: Rig | None = None
    _first_failure: Evidence | None = None

    def rig(
        self,
        case: str = "",
        spec: PackSpec | None = None,
        errors: SensorErrors | None = None,
        *,
        buses: Buses = False,
        guess_pct: float | None = None,
        storage: bytes | None = None,
        **settings: Any,
    ) -> Rig:
        """Begin a case, with a new pack and a firmware that has just been powered up."""
        if not all(check.passed for check in self.checks):
            self._first_failure = self.evidence()
        spec, errors = spec or PackSpec(), errors or SensorErrors()
        config = self.configure(
            spec, {"bleed_ohm": spec.bleed_ohm, "thermistors": errors.thermistors} | settings
        )
        self._case = case
        buses = self.record_bus or buses
        self._rig = Rig(self.target, config, spec, errors, buses=buses, guess_pct=guess_pct, storage=storage)
        return self._rig

    def evidence(self) -> Evidence | None:
        """Of the first case that failed, or else of the last."""
        rig = self._rig
        if self._first_failure or not rig:
            return self._first_failure
        return Evidence(self._case, rig.pack.spec, rig.ticks, self.target.read_storage(), rig.recording())

    def expect(self, claim: str, holds: Any, measured: object = "") -> None:
        if isinstance(measured, list):
            measured = ", ".join(map(str, measured)) or "none"
        self.checks.append(Check(self._case, claim, bool(holds), str(measured)))

    def equal(self, claim: str, found: object, wanted: object) -> None:
        self.expect(claim, found == wanted, found)

    def at_most(self, quantity: str, value: float, limit: float, unit: str = "") -> None:
        unit = f" {unit}".rstrip()
        self.expect(f"{quantity} is at most {limit:g}{unit}", value <= limit, f"{_short(value)}{unit}")

    def between(self, quantity: str, value: float, low: float, high: float, unit: str = "") -> None:
        unit = f" {unit}".rstrip()
        self.expect(
            f"{quantity} is from {_short(low)} to {_short(high)}{unit}",
            low <= value <= high,
            f"{_short(value)}{unit}",
        )

    def always(self, claim: str, ticks: list[Tick], holds: Callable[[Tick], Any]) -> None:
        """True of every tick, of which there must be some."""
        broken = next((tick for tick in ticks if not holds(tick)), None)
        found = f"not so at {broken.time_s:.1f} s" if broken else f"{len(ticks):,} ticks"
        self.expect(claim, ticks and not broken, found)


def _short(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
