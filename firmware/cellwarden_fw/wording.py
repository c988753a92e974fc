"""Names and plain words for the firmware's numbers. For the bench and the host; the board never loads it."""

STATES = ("idle", "precharge", "ready", "flight", "charge", "storage", "fault")
CHEMISTRIES = ("lipo", "li-ion", "lihv", "lfp")
ESTIMATORS = ("rp-ukf", "rp-akf", "vcr")
IDENTIFIERS = ("pgils", "ffrls", "mils", "f-mils")
FLIGHTS = ("down", "unknown", "airborne")
POWER_MODES = ("awake", "asleep", "shut down")
ALARMS = ("none", "caution", "fault", "land now")

# By fault number: name, unit shown, firmware units in one of those, description.
FAULTS = (
    ("over_voltage", "V", 1000, "A cell's voltage is too high"),
    ("under_voltage", "V", 1000, "A cell's voltage is too low"),
    ("dead_cell", "V", 1000, "A cell is too deeply discharged to charge safely"),
    ("over_current", "A", 1000, "The discharge current is too high"),
    ("short_circuit", "A", 1000, "The output is short-circuited"),
    ("charge_current", "A", 1000, "The charge current has been too high for too long"),
    ("charge_surge", "A", 1000, "The charge current is far too high"),
    ("hot", "°C", 100, "The pack is too hot to use"),
    ("cold", "°C", 100, "The pack is too cold to use"),
    ("hot_charge", "°C", 100, "The pack is too hot to charge"),
    ("cold_charge", "°C", 100, "The pack is too cold to charge"),
    ("runaway", "°C/s", 100, "The temperature is rising as in thermal runaway"),
    ("imbalance", "SOB", 1_000_000, "The cells' voltages are too far apart"),
    ("self_drain", "V", 1000, "A resting cell is draining itself"),
    ("open_wire", "V", 1000, "A cell's sense wire is open"),
    ("cell_count", "cells", 1, "The pack does not have the configured number of cells"),
    ("cell_sum", "V", 1000, "The cell voltages do not add up to the pack voltage"),
    ("voltage_sensor", "V", 1000, "A cell's voltage reading is stuck"),
    ("temp_sensor", "", 1, "A thermistor is absent, shorted or stuck"),
    ("current_sensor", "A", 1000, "The current sensor has failed"),
    ("front_end", "", 1, "The measuring chip does not answer"),
    ("backstop", "", 1, "One of the measuring chip's own guards has tripped"),
    ("switch", "A", 1000, "Current flows through a switch that should be open"),
    ("precharge", "V", 1000, "The load did not come up to the pack's voltage"),
    ("recovery", "V", 1000, "A deeply discharged cell does not recover on charge"),
    ("estimator", "", 1, "The cells contradict the estimate, or it has failed and charge is only counted"),
    ("internal", "", 1, "Storage or a bus output has failed"),
)
FAULT_NAMES = tuple(row[0] for row in FAULTS)

# Guards that are not faults, by their bit in Config.guards_off, after the faults' own.
GUARDS = FAULT_NAMES + ("flight_hold", "bleed_pause", "spike_filter")

# By Status.verdict: name, description.
VERDICTS = (
    ("go", "Ready to fly"),
    ("fault", "A fault is active"),
    ("warning", "A warning is active"),
    ("starting", "The output is not switched on yet"),
    ("charging", "The pack is charging"),
    ("low_charge", "There is too little charge"),
    ("too_cold", "The pack is too cold for take-off"),
    ("too_hot", "The pack is too hot for take-off"),
    ("weak_cell", "A cell is much weaker than the others"),
)


def fault_names(mask: int) -> "list[str]":
    return [name for number, name in enumerate(FAULT_NAMES) if mask >> number & 1]


def guard_mask(*names: str) -> int:
    """The value of Config.guards_off that switches these guards off."""
    return sum(1 << GUARDS.index(name) for name in set(names))


def describe_trip(fault: int, cell: int, value: int, limit: int) -> str:
    """One sentence for a trip. `cell` counts from 1, and is 0 for a fault of the whole pack."""
    if not 0 <= fault < len(FAULTS):
        return f"Fault {fault}, which this release does not know"
    name, unit, scale, text = FAULTS[fault]
    details = []
    if cell:
        details.append(f"thermistor {cell}" if "°C" in unit or name == "temp_sensor" else f"cell {cell}")
    if unit:
        details.append(f"{value / scale:g} {unit}")
        if limit or "°C" in unit:
            details.append(f"limit {limit / scale:g} {unit}")
    return text + (" (" + ", ".join(details) + ")" if details else "")
