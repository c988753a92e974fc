"""The kinds of cell that can be simulated. The values are typical of 5 Ah cells, not those of any product."""

from dataclasses import dataclass
from math import exp

_DEEPEST_SOC = -0.1
_PHASE_WIDTH = 0.13
_SATURATION_WIDTH = 0.012
_BROWN_OUT_BELOW_EMPTY_V = 1.0


@dataclass(frozen=True)
class Chemistry:
    label: str
    empty_v: float  # the cut-off
    full_v: float
    nominal_v: float
    burst_c: float  # the most that such a cell is sold to give for seconds

    # The rest voltage is a plateau, less two knees towards empty, plus a hump and a last rise to full.
    plateau_v: tuple[float, float, float]  # times 1, SOC and SOC cubed
    sharp_knee: tuple[float, float]  # depth in volts, and width in SOC
    soft_knee: tuple[float, float]
    phase_change: tuple[float, float]  # height in volts, and place in SOC
    saturation_v: float

    ohmic_ohm: float
    electrolyte_ohm: float
    exchange_a: float
    particle_s: float  # radius squared over diffusivity
    hysteresis_v: float

    @property
    def brown_out_v(self) -> float:
        """Below this, motors can no longer hold their power."""
        return self.empty_v - _BROWN_OUT_BELOW_EMPTY_V

    def open_circuit_v(self, soc: float) -> float:
        """Rest voltage. It goes on past 0 and 1, so that abuse shows as it does on a real cell."""
        soc = max(soc, _DEEPEST_SOC)
        base_v, linear_v, cubic_v = self.plateau_v
        (sharp_v, sharp_width), (soft_v, soft_width) = self.sharp_knee, self.soft_knee
        hump_v, hump_soc = self.phase_change
        plateau = base_v + linear_v * soc + cubic_v * soc * soc * soc
        knee = sharp_v * exp(-soc / sharp_width) + soft_v * exp(-soc / soft_width)
        volts = plateau - knee + hump_v * exp(-(((soc - hump_soc) / _PHASE_WIDTH) ** 2))
        if self.saturation_v:
            past_full = (soc - 1) / _SATURATION_WIDTH
            volts += self.saturation_v * (exp(past_full) if past_full < 0 else 1 + past_full)
        return max(volts, 0.0)

    def soc_at_rest(self, voltage_v: float) -> float:
        """The inverse of `open_circuit_v`."""
        low, high = _DEEPEST_SOC, 1.5
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if self.open_circuit_v(middle) < voltage_v else (low, middle)
        return low


LIPO = Chemistry(
    label="LiPo",
    empty_v=3.0,
    full_v=4.2,
    nominal_v=3.7,
    burst_c=28,
    plateau_v=(3.685, 0.21, 0.30),
    sharp_knee=(0.60, 0.028),
    soft_knee=(0.06, 0.15),
    phase_change=(0.03, 0.74),
    saturation_v=0.0,
    ohmic_ohm=0.0022,
    electrolyte_ohm=0.0011,
    exchange_a=24.0,
    particle_s=700.0,
    hysteresis_v=0.004,
)
_LI_ION = Chemistry(
    label="Li-ion",
    empty_v=2.5,
    full_v=4.2,
    nominal_v=3.6,
    burst_c=6,
    plateau_v=(3.29, 0.86, 0.04),
    sharp_knee=(0.42, 0.025),
    soft_knee=(0.18, 0.10),
    phase_change=(0.02, 0.80),
    saturation_v=0.0,
    ohmic_ohm=0.010,
    electrolyte_ohm=0.004,
    exchange_a=7.0,
    particle_s=1400.0,
    hysteresis_v=0.006,
)
_LIHV = Chemistry(
    label="LiHV",
    empty_v=3.0,
    full_v=4.35,
    nominal_v=3.8,
    burst_c=28,
    plateau_v=(3.69, 0.26, 0.394),
    sharp_knee=(0.60, 0.028),
    soft_knee=(0.06, 0.15),
    phase_change=(0.04, 0.70),
    saturation_v=0.0,
    ohmic_ohm=0.0024,
    electrolyte_ohm=0.0012,
    exchange_a=22.0,
    particle_s=750.0,
    hysteresis_v=0.004,
)
_LFP = Chemistry(
    label="LFP",
    empty_v=2.0,
    full_v=3.65,
    nominal_v=3.2,
    burst_c=12,
    plateau_v=(3.262, 0.06, 0.02),
    sharp_knee=(0.75, 0.022),
    soft_knee=(0.22, 0.08),
    phase_change=(0.01, 0.80),
    saturation_v=0.27,
    ohmic_ohm=0.005,
    electrolyte_ohm=0.003,
    exchange_a=11.0,
    particle_s=900.0,
    hysteresis_v=0.014,
)

# By the names that cell files use.
CHEMISTRIES = {"lipo": LIPO, "li-ion": _LI_ION, "lihv": _LIHV, "lfp": _LFP}
