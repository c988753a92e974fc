"""Every setting's default, from the cell's chemistry, voltages and capacity."""

from typing import Any, NamedTuple

from cellwarden.cell import Cell
from cellwarden_fw.config import MOST_DISCHARGE_C
from cellwarden_fw.wording import CHEMISTRIES


class Rates(NamedTuple):
    """Currents as multiples of the capacity."""

    warn: float
    short: float


_DISCHARGE_RATES = {
    "lipo": Rates(20, 60),
    "lihv": Rates(20, 60),
    "li-ion": Rates(8, 25),
    "lfp": Rates(10, 30),
}
# A cell that has been this low may have grown copper inside, which shorts it on charge.
_DEAD_MV = {"lipo": 2000, "lihv": 2000, "li-ion": 1800, "lfp": 1200}


def default_settings(cell: Cell, series: int, parallel: int) -> dict[str, Any]:
    capacity_mah = round(cell.capacity_ah * 1000 * parallel)
    min_mv, max_mv = round(cell.min_v * 1000), round(cell.max_v * 1000)
    chemistry, rates = CHEMISTRIES.index(cell.chemistry), _DISCHARGE_RATES[cell.chemistry]
    # LFP's curve is flat in the middle and steep at both ends, so its cells stray further there.
    lfp = cell.chemistry == "lfp"

    def current_ma(rate: float, most_a: int = 2000) -> int:
        return min(round(rate * capacity_mah), most_a * 1000)

    def rest_mv(soc: float) -> int:
        return round(float(cell.ocv(soc)) * 1000)

    # Small LiPos are flown at over 100C in bursts, and the short-circuit level cuts the power in the air.
    punch_ma = current_ma(150, 250) if cell.chemistry in ("lipo", "lihv") else 0
    recharge_mv = min(rest_mv(0.93), max_mv - 50)
    return {
        "name": "Cellwarden",
        "cell": "".join(c if " " <= c <= "~" else "?" for c in cell.name)[:31],
        "series": series,
        "parallel": parallel,
        "capacity_mah": capacity_mah,
        "chemistry": chemistry,
        "dead_cell_mv": min(_DEAD_MV[cell.chemistry], min_mv - 300),
        "under_voltage_trip_mv": min_mv - 150,
        "under_voltage_warn_mv": min_mv,
        "over_voltage_warn_mv": max_mv + (70 if lfp else 30),
        "over_voltage_trip_mv": max_mv + (150 if lfp else 50),
        "voltage_delay_ms": 2000,
        "over_current_warn_ma": current_ma(rates.warn, 1000),
        "over_current_trip_ma": current_ma(MOST_DISCHARGE_C[chemistry], 1200),
        "short_circuit_ma": max(current_ma(rates.short, 1500), punch_ma),
        "charge_current_warn_ma": current_ma(2.1, 500),
        "charge_current_trip_ma": current_ma(2.5, 600),
        "charge_surge_ma": current_ma(5, 1000),
        "current_delay_ms": 2000,
        "cold_trip_cdeg": -3000,
        "cold_warn_cdeg": -2200,
        "hot_warn_cdeg": 6000,
        "hot_trip_cdeg": 7000,
        "cold_charge_trip_cdeg": 0,
        "cold_charge_warn_cdeg": 300,
        "hot_charge_warn_cdeg": 4500,
        "hot_charge_trip_cdeg": 5000,
        "runaway_warn_cdeg_per_s": 60,
        "runaway_trip_cdeg_per_s": 100,
        "imbalance_warn_sob": 1000 if lfp else 200,
        "imbalance_trip_sob": 2500 if lfp else 500,
        "self_drain_warn_mv": 12,
        "self_drain_trip_mv": 25,
        "charge_ma": current_ma(1),
        "charge_end_ma": current_ma(0.05),
        "charge_mv": max_mv,
        "recharge_mv": recharge_mv,
        "storage_days": 10,
        "storage_soc_ppm": 500_000,
        "flight_ma": current_ma(0.5),
        "landed_s": 30,
        "reserve_s": 120,
        "reserve_soc_ppm": 150_000,
        "takeoff_soc_ppm": 400_000,
        "takeoff_min_cdeg": 500,
        "takeoff_max_cdeg": 5000,
        "precharge_ms": 2000,
        "balancing": 1,
        "balance_start_ppm": 3000,
        "bleed_floor_mv": min(max(rest_mv(0.2), min_mv + 50), recharge_mv - 10),
        "heater": 1,
        "heater_on_cdeg": 1000,
        "heater_off_cdeg": 1500,
        "preheat_s": 1800,
        "fan": 1,
        "fan_off_cdeg": 3500,
        "fan_on_cdeg": 4000,
        "buzzer": 1,
        "sleep": 1,
        "estimator": 0,
        "identifier": 0,
        "thermistors": 1,
        "shunt_uohm": 500,
        "bleed_ohm": 68,
        "display": 0,
        "wake_wire": 1,
        "dronecan": 1,
        "node_id": 0,
        "battery_id": 0,
        "plain_can": 0,
        "can_bitrate": 1_000_000,
        "mavlink": 0,
        "mavlink_system": 1,
        "mavlink_baud": 57_600,
        "send_usable": 1,
        "current_offset_ma": 0,
        "current_gain_ppm": 1_000_000,
        "pack_gain_ppm": 1_000_000,
        "cell_offsets_uv": [0] * 16,
        "temp_offsets_cdeg": [0] * 4,
        "guards_off": 0,
    }
