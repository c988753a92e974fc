"""What goes into the BQ76952's data memory (TI SLUUBY2B, chapter 13).

The chip is the second line. Its limits lie just beyond the firmware's, and only its short-circuit
guard may open the discharge switch: the masks cannot be changed in flight, since CONFIG_UPDATE
opens every switch.

Settings come as runs, each an address, a length and that many bytes.
"""

from struct import pack

from cellwarden_fw.drivers import bq76952_names as chip
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.config import Config

RUN_HEADER_BYTES = const(3)

# Where each run begins
_CC_GAIN = const(0x91A8)
_POWER_CONFIG = const(0x9234)
_COMM_TYPE = const(0x9239)
_SHUTDOWN_STACK_VOLTAGE = const(0x9241)
_PROTECTION_CONFIGURATION = const(0x925F)
_CHG_FET_PROTECTIONS = const(0x9265)
_DSG_FET_PROTECTIONS = const(0x9269)
_BODY_DIODE_THRESHOLD = const(0x9273)
_COV_THRESHOLD = const(0x9278)
_OCC_THRESHOLD = const(0x9280)
_SCD_THRESHOLD = const(0x9286)
_OTC_THRESHOLD = const(0x929A)
_UTC_THRESHOLD = const(0x92A6)
_HOST_WATCHDOG_DELAY = const(0x92B2)
_TS1_CONFIG = const(0x92FD)
_CC3_SAMPLES = const(0x9307)
_PREDISCHARGE_TIMEOUT = const(0x930E)
_OPEN_WIRE_CHECK_TIME = const(0x9314)
_BALANCE_INTERVAL = const(0x9339)

# The gains of a 1 milliohm shunt, 7.5684 and 2257363 as floats, whatever is fitted. With a unit of 10 mA
# a count is then 10 uV, which covers the whole input range, and the driver divides by the real shunt.
_GAINS = b"\x55\x30\xf2\x40\x4d\xc7\x09\x4a"
_UNITS_10_MA_10_MV = const(0b110)
_NO_SLEEP_NO_HOT_SHUTDOWN = const(0x2802)  # Power Config's default, less those two
_I2C_WITH_CRC = const(0x12)
_LOW_STACK_DELAY_S = const(1)  # the default
_HIGHEST_SHUTDOWN_C = const(150)
_CELL_THERMISTOR = const(0x07)
_SAMPLES_PER_TICK = const(33)  # of 3 ms each

# FET Options
_IN_SERIES = const(1 << 0)
_CHARGE_STAYS_IN_SLEEP = const(1 << 1)
_OBEY_HOST = const(1 << 2)
_DRIVE_FETS = const(1 << 3)
PRECHARGE_FIRST = const(1 << 4)
_START_HELD_OPEN = const(1 << 5)
_FET_OPTIONS = const(_IN_SERIES | _CHARGE_STAYS_IN_SLEEP | _OBEY_HOST | _DRIVE_FETS | _START_HELD_OPEN)

_GUARDS_A = const(chip.A_SHORT_CIRCUIT | chip.A_CHARGE_CURRENT | chip.A_OVER_VOLTAGE)
_GUARDS_B = const(chip.B_HOT_CHARGE | chip.B_COLD_CHARGE)
_SHORT_CIRCUIT_STEPS_MV = (10, 20, 40, 60, 80, 100, 125, 150, 175, 200, 250, 300, 350, 400, 450)  # then 500
_SHORT_CIRCUIT_DELAY = const(210 // 15 + 1)  # 210 us
_SURGE_STEP_MV = const(2)
_HIGHEST_SURGE_STEP = const(62)
_SURGE_DELAY = const(127)  # the longest: 0.43 s
_CELL_STEP_UV = const(50_600)
_OVER_VOLTAGE_MARGIN_MV = const(25)
_OVER_VOLTAGE_DELAY = const(20_000 // 33 - 2)  # 2 s
_TEMPERATURE_MARGIN_C = const(5)  # beyond the firmware's limit, and again for recovery
_TEMPERATURE_DELAY_S = const(5)
_COLDEST_C = const(-40)
_BODY_DIODE_MA = const(500)
_HOST_SILENT_S = const(10)  # then charging stops
_PRECHARGE_GRACE_MS = const(300)  # the chip closes anyway, just after the firmware would have given up
_PRECHARGE_GAP_10MV = const(200)
_OPEN_WIRE_CHECK_S = const(1)  # the chip pulls on each sense wire, so that a loose one drifts
_BLEED_LAPSE_S = const(5)  # after the host last asked


def input_mask(cell_mask: int, series: int) -> int:
    """Cells sit on inputs 1 to series - 1, and the top one on input 16."""
    top = series - 1
    return cell_mask & (1 << top) - 1 | (cell_mask >> top & 1) << chip.INPUTS - 1


def _run(address: int, layout: str, *values: "int | bytes") -> bytes:
    data = pack("<" + layout, *values)
    return pack("<HB", address, len(data)) + data


def essential_settings(config: "Config") -> bytearray:
    """What a flight needs: true readings, and no default that would cut it. The last byte is FET Options."""
    # Round up, so that the chip never cuts a current which the firmware would carry.
    short_mv = (config.short_circuit_ma * config.shunt_uohm + 999_999) // 1_000_000
    short_step = sum(step_mv < short_mv for step_mv in _SHORT_CIRCUIT_STEPS_MV)
    ts1, ts3, hdq, dchg = (_CELL_THERMISTOR * (index < config.thermistors) for index in range(4))
    ts2 = ddsg = 0  # TS2 stays free to wake the chip
    cell_inputs = input_mask(0xFFFF, config.series)
    return bytearray(
        _run(_CC_GAIN, "8s", _GAINS)
        + _run(_POWER_CONFIG, "H", _NO_SLEEP_NO_HOT_SHUTDOWN)
        + _run(_COMM_TYPE, "B", _I2C_WITH_CRC)
        + _run(_SHUTDOWN_STACK_VOLTAGE, "hBB", 0, _LOW_STACK_DELAY_S, _HIGHEST_SHUTDOWN_C)
        + _run(_SCD_THRESHOLD, "BB", short_step, _SHORT_CIRCUIT_DELAY)
        + _run(_TS1_CONFIG, "7BH", ts1, ts2, ts3, hdq, dchg, ddsg, _UNITS_10_MA_10_MV, cell_inputs)
        + _run(_CC3_SAMPLES, "BB", _SAMPLES_PER_TICK, _FET_OPTIONS)
    )


def other_settings(config: "Config") -> bytes:
    """The charging guards, precharge and bleeding, which can wait until the aircraft is down."""
    shunt_uohm = config.shunt_uohm
    surge_step = min(
        config.charge_surge_ma * shunt_uohm // 1_000_000 // _SURGE_STEP_MV + 2, _HIGHEST_SURGE_STEP
    )
    over_voltage_step = (config.over_voltage_trip_mv + _OVER_VOLTAGE_MARGIN_MV) * 1000 // _CELL_STEP_UV + 1
    hot_c = config.hot_charge_trip_cdeg // 100 + _TEMPERATURE_MARGIN_C
    cold_c = max(config.cold_charge_trip_cdeg // 100 - _TEMPERATURE_MARGIN_C, _COLDEST_C)
    body_diode_uv = _BODY_DIODE_MA * shunt_uohm // 1000  # the chip takes 1 uV for 1 mA
    precharge_10ms = min((config.precharge_ms + _PRECHARGE_GRACE_MS) // 10, 255)
    return (
        # The 0: no permanent failure opens a switch.
        _run(_PROTECTION_CONFIGURATION, "H3B", 0, _GUARDS_A, _GUARDS_B, chip.C_HOST_SILENT)
        + _run(_CHG_FET_PROTECTIONS, "3B", _GUARDS_A, _GUARDS_B, chip.C_HOST_SILENT)
        + _run(_DSG_FET_PROTECTIONS, "3B", chip.A_SHORT_CIRCUIT, 0, 0)
        + _run(_BODY_DIODE_THRESHOLD, "H", max(body_diode_uv, 5 * chip.UV_PER_COUNT))
        + _run(_COV_THRESHOLD, "BH", over_voltage_step, _OVER_VOLTAGE_DELAY)
        + _run(_OCC_THRESHOLD, "BB", surge_step, _SURGE_DELAY)
        + _run(_OTC_THRESHOLD, "bBb", hot_c, _TEMPERATURE_DELAY_S, hot_c - _TEMPERATURE_MARGIN_C)
        + _run(_UTC_THRESHOLD, "bBb", cold_c, _TEMPERATURE_DELAY_S, cold_c + _TEMPERATURE_MARGIN_C)
        + _run(_HOST_WATCHDOG_DELAY, "H", _HOST_SILENT_S)
        + _run(_PREDISCHARGE_TIMEOUT, "BB", precharge_10ms, _PRECHARGE_GAP_10MV)
        + _run(_OPEN_WIRE_CHECK_TIME, "B", _OPEN_WIRE_CHECK_S)
        + _run(_BALANCE_INTERVAL, "BB", _BLEED_LAPSE_S, chip.INPUTS)  # any number of cells at once
    )
