"""What ArduPilot's and PX4's parameters say of a battery, under the names that they have had."""

from collections.abc import Mapping

from cellwarden.logs.facts import Facts

_FULL_CELL_V = 4.2
_DRONECAN_MONITOR = 8  # BATT_SERIAL_NUM then picks a node, and is the same for every pack


def facts_from_parameters(parameters: Mapping[str, float], battery: int) -> Facts:
    """`battery` counts from 1."""
    ardupilot, px4 = f"BATT{battery if battery > 1 else ''}_", f"BAT{battery}_"

    def setting(*names: str, of_first: tuple[str, ...] = (), per_unit: float = 1) -> float | None:
        """The first that is set. Zero or less switches each of these off."""
        values = (parameters.get(name, 0) for name in (*names, *(of_first if battery == 1 else ())))
        return next((round(value / per_unit, 4) for value in values if 0 < value < 2**32), None)

    series = setting(px4 + "N_CELLS", of_first=("BAT_N_CELLS",))
    series = series or setting(of_first=("MOT_BAT_VOLT_MAX", "Q_M_BAT_VOLT_MAX"), per_unit=_FULL_CELL_V)
    serial = (
        None if setting(ardupilot + "MONITOR") == _DRONECAN_MONITOR else setting(ardupilot + "SERIAL_NUM")
    )
    actions = (ardupilot + "FS_LOW_ACT", ardupilot + "FS_CRT_ACT", "FS_BATT_ENABLE", "COM_LOW_BAT_ACT")
    return Facts(
        "flight",
        serial=f"{serial:.0f}" if serial else None,
        capacity_ah=setting(
            ardupilot + "CAPACITY", px4 + "CAPACITY", of_first=("BAT_CAPACITY",), per_unit=1000
        ),
        series=round(series or 0) or None,
        failsafe_ah=setting(
            ardupilot + "LOW_MAH", ardupilot + "CRT_MAH", of_first=("FS_BATT_MAH",), per_unit=1000
        ),
        failsafe_pct=setting("BAT_CRIT_THR", per_unit=0.01),  # at BAT_LOW_THR, PX4 only warns
        failsafe_v=setting(
            ardupilot + "LOW_VOLT", ardupilot + "CRT_VOLT", of_first=("FS_BATT_VOLTAGE", "LOW_VOLT")
        ),
        failsafe_only_warns=any(name in parameters for name in actions) and not setting(*actions),
    )
