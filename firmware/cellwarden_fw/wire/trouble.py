"""Our faults, sorted into the few kinds that each protocol has flags for."""

from cellwarden_fw.protect import faults
from cellwarden_fw.viper import const


def _mask(*numbers: int) -> int:
    return sum(1 << number for number in numbers)


_HOT = const(_mask(faults.HOT, faults.HOT_CHARGE, faults.RUNAWAY))
_COLD = const(_mask(faults.COLD, faults.COLD_CHARGE))
_CURRENT = const(_mask(faults.OVER_CURRENT, faults.SHORT_CIRCUIT, faults.CHARGE_CURRENT, faults.CHARGE_SURGE))
_TOO_HIGH = const(_mask(faults.OVER_VOLTAGE))
_TOO_LOW = const(_mask(faults.UNDER_VOLTAGE, faults.DEAD_CELL))
_BAD_CELL = const(_mask(faults.DEAD_CELL, faults.SELF_DRAIN, faults.RECOVERY))
_UNBALANCED = const(_mask(faults.IMBALANCE))
_OVERLOAD = const(_TOO_HIGH | _TOO_LOW | _CURRENT | _mask(faults.BACKSTOP))
_CELL_FAILURE = const(_BAD_CELL | _UNBALANCED)
_SENSORS = const(_mask(*range(faults.OPEN_WIRE, faults.FRONT_END + 1)))
_BMS_ERROR = const(_SENSORS | _mask(faults.SWITCH, faults.PRECHARGE, faults.ESTIMATOR, faults.INTERNAL))

BEYOND_SAVING = const(_mask(faults.DEAD_CELL, faults.SHORT_CIRCUIT, faults.RUNAWAY))
# In the order of each protocol's flags.
DRONECAN_KINDS = (_HOT, _COLD, _OVERLOAD, _BAD_CELL, _UNBALANCED, _BMS_ERROR)
MAVLINK_KINDS = (_TOO_LOW, _TOO_HIGH, _CELL_FAILURE, _CURRENT, _HOT, _COLD)


def flags_for(trouble: int, kinds: "tuple[int, ...]") -> int:
    """Bit n is set if any of the faults in kinds[n] is in `trouble`."""
    flags = 0
    if trouble:
        for bit in range(len(kinds)):
            if trouble & kinds[bit]:
                flags |= 1 << bit
    return flags
