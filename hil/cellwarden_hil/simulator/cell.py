"""The simulated cell: 5 Ah of some chemistry, built from electrochemistry and not from RC branches.

The estimator knows an OCV table and RC branches with fixed time constants. This cell has diffusion in a
spherical particle, Butler-Volmer kinetics, hysteresis, and rates that follow Arrhenius' law, so a firmware
that does well on it has not merely met its own model.
"""

from math import asinh, exp, sqrt

from cellwarden_hil.simulator.chemistry import LIPO, Chemistry

CAPACITY_AH = 5.0

# Of the default cell.
EMPTY_V, FULL_V = LIPO.empty_v, LIPO.full_v
open_circuit_v, soc_at_rest = LIPO.open_circuit_v, LIPO.soc_at_rest

_KELVIN = 273.15
_GAS_CONSTANT = 8.314
_TWO_R_OVER_F = 2 * _GAS_CONSTANT / 96485

_ELECTROLYTE_S = 17.0
_HYSTERESIS_SOC = 0.025  # charge that moves hysteresis 63% of the way across

# Activation energies, J/mol.
_OHMIC_ENERGY = 11_000
_KINETIC_ENERGY = 38_000
_DIFFUSION_ENERGY = 24_000

# Surface concentration of a sphere under a flux is a sum of modes with eigenvalues tan(x) = x. The first is
# kept; the others, whose weights bring the sum of 1/x^2 to 1/10, are lumped into one.
_SLOW_MODE = 4.4934**2
_FAST_MODE = 110.0
_SLOW_WEIGHT = 2 / 3 / _SLOW_MODE
_FAST_WEIGHT = 2 / 3 * (0.1 - 1 / _SLOW_MODE)

_CAPACITY_LOSS_PER_CYCLE = 0.0005
_RESISTANCE_GAIN_PER_CYCLE = 0.002


class Cell:
    """One series element: `size` such cells side by side. Charge current is positive."""

    def __init__(
        self, soc: float = 1.0, temp_c: float = 25.0, size: float = 1.0, chemistry: Chemistry = LIPO
    ) -> None:
        self.chemistry = chemistry
        self.soc = soc
        self.temp_c = temp_c
        self.size = size
        self.capacity_ah = CAPACITY_AH * size
        self.resistance_scale = 1.0
        self.leak_a = 0.02 * self.capacity_ah / (30 * 24)  # 2% a month
        self.fault_heat_w = 0.0
        self.heat_w = 0.0
        self.source_v = self.voltage_v = chemistry.open_circuit_v(soc)
        self.instant_ohm = 2 * chemistry.ohmic_ohm / size
        self._slow = self._fast = self._electrolyte_v = self._hysteresis_v = 0.0

    def age(self, cycles: float) -> None:
        """Wear the cell by this many full cycles."""
        self.capacity_ah *= 1 - _CAPACITY_LOSS_PER_CYCLE * cycles
        self.resistance_scale *= 1 + _RESISTANCE_GAIN_PER_CYCLE * cycles

    def step(self, dt_s: float, current_a: float) -> None:
        """Pass a constant current. Each state is integrated exactly, so `dt_s` may be long."""
        chemistry = self.chemistry
        kelvin = self.temp_c + _KELVIN
        coldness = (1 / kelvin - 1 / (25 + _KELVIN)) / _GAS_CONSTANT
        slowness = exp(_DIFFUSION_ENERGY * coldness)
        scale = self.resistance_scale / self.size

        rate = current_a / (3600 * self.capacity_ah)
        moved = rate * dt_s
        self.soc += moved - self.leak_a * dt_s / (3600 * self.capacity_ah)
        particle_s = chemistry.particle_s * slowness
        lag, passed = rate * particle_s, dt_s / particle_s
        self._slow += (lag * _SLOW_WEIGHT - self._slow) * (1 - exp(-passed * _SLOW_MODE))
        self._fast += (lag * _FAST_WEIGHT - self._fast) * (1 - exp(-passed * _FAST_MODE))
        surface = self.soc + self._slow + self._fast

        settled_v = current_a * chemistry.electrolyte_ohm * scale * slowness
        self._electrolyte_v += (settled_v - self._electrolyte_v) * (
            1 - exp(-dt_s / _ELECTROLYTE_S / slowness)
        )
        branch_v = chemistry.hysteresis_v if moved > 0 else -chemistry.hysteresis_v
        self._hysteresis_v += (branch_v - self._hysteresis_v) * (1 - exp(-abs(moved) / _HYSTERESIS_SOC))
        self.source_v = chemistry.open_circuit_v(surface) + self._electrolyte_v + self._hysteresis_v

        filling = 0.04 + 0.8 * min(max(surface, 0.0), 1.0)
        exchange_a = (
            chemistry.exchange_a
            * 2
            * sqrt(filling * (1 - filling))
            * exp(-_KINETIC_ENERGY * coldness)
            / scale
        )
        drive = abs(current_a) / (2 * exchange_a) + 1e-9
        kinetic_ohm = _TWO_R_OVER_F * kelvin * asinh(drive) / (drive * 2 * exchange_a)
        self.instant_ohm = chemistry.ohmic_ohm * scale * exp(_OHMIC_ENERGY * coldness) + kinetic_ohm
        self.voltage_v = self.source_v + current_a * self.instant_ohm

        lost_v = self.voltage_v - chemistry.open_circuit_v(self.soc)
        self.heat_w = abs(current_a * lost_v) + self.leak_a * self.source_v + self.fault_heat_w
