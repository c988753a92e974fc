"""A CC-CV charger."""

from dataclasses import dataclass


@dataclass
class Charger:
    """A supply limited in current and voltage. A smart one also keeps to the firmware's limits."""

    amps: float
    volts: float
    smart: bool = True

    def current_a(
        self, source_v: float, ohms: float, asked_a: float | None = None, asked_v: float | None = None
    ) -> float:
        """The current into a pack that looks like `source_v` behind `ohms`."""
        amps, volts = self.amps, self.volts
        if self.smart and asked_a is not None:
            amps = min(amps, asked_a)
        if self.smart and asked_v is not None:
            volts = min(volts, asked_v)
        return max(0.0, min(amps, (volts - source_v) / ohms))
