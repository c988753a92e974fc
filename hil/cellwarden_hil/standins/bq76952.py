"""What a BQ76952 does: measure, guard, switch and bleed. `bq76952_registers` puts it on an I2C bus.

Written from TI's manual (SLUUBY2B) and never compared with a chip. Left out: permanent failures, OTP,
sealing, DEEPSLEEP, leaving SLEEP for a charger's voltage, automatic balancing, and the guards OCD2, OCD3,
OTD, UTD, OTF and OTINT.
"""

import math
from dataclasses import dataclass, field

from cellwarden_hil.standins.bq76952_memory import DataMemory

SLOT_S = 0.003
THERMISTOR_PINS = ("ts1", "ts2", "ts3", "hdq", "dchg")
SCD, OCD1, OCC, COV, CUV = 0x80, 0x20, 0x10, 0x08, 0x04
OTC, UTC = 0x1000, 0x0100  # Safety Status B is the second byte, and C the third
HWD = 0x020000
HOLD_DSG, HOLD_PDSG, HOLD_CHG, HOLD_ALL = 1, 2, 4, 15
START_UP_S = 0.25  # silent after a reset. TI gives 0.2 to 0.3 s for the whole start, and no figure for I2C.

_SCAN_SLOTS = 21
_SCD_MV = (10, 20, 40, 60, 80, 100, 125, 150, 175, 200, 250, 300, 350, 400, 450, 500)
_CELL_STEP_V = 0.0506
_SHUNT_RANGE_V = 0.25
_OPEN_WIRE_STEP_V = 55e-6 * SLOT_S / 440e-9  # one pulse of current, out of two filter capacitors
_UNPLUGGED_THERMISTOR_C = -53.0
_WAKE_ON_LOAD_V = 1.45
_DECISION_SLOTS = 83  # 250 ms
_SERIES_FETS, _CHG_IN_SLEEP, _OBEY_HOST, _DRIVE_FETS, _PREDISCHARGE, _START_HELD = (1 << n for n in range(6))
_FET_EN = 0x10  # Mfg Status Init
_SLEEP, _HOT_SHUTDOWN = 0x100, 0x80  # Power Config


@dataclass
class Pins:
    """The chip's analogue inputs."""

    inputs_v: list[float] = field(default_factory=lambda: [0.0] * 16)
    shunt_v: float = 0.0  # positive while charging
    load_v: float = 0.0
    thermistors_c: dict[str, float] = field(default_factory=dict)  # by pin; one left out is unplugged
    die_c: float = 25.0
    loose_input: int = 0  # the wire at the top of this input (from 1) has come off
    wake_button: bool = False  # holds TS2 low


class Bq76952:
    """With `closes_slowly` a switch closes only at the chip's next decision, of four a second."""

    def __init__(self) -> None:
        self.pins = Pins()
        self.time_s = 0.0
        self.config_updates = self.resets = 0
        self.closes_slowly = False
        self._loose_drop_v = 0.0
        self.reset()

    def reset(self) -> None:
        """A power-on reset: every setting is lost, and the switches open."""
        self.memory = DataMemory()
        self.powered_on_reset = True
        self.resets += 1
        self.updating = self.asleep = self.shutting_down = self.shut_down = False
        self.awake_at_s = self.time_s + START_UP_S
        self._measuring_from_s = self._sleepless_until_s = 0.0
        self.heard_at_s = self.time_s
        self.inputs_mv = [0] * 16
        self.temperatures_dk = dict.fromkeys(THERMISTOR_PINS, 0)
        self.stack = self.load = self.cc2 = self.cc3 = 0
        self.tripped = 0
        self.charge = self.discharge = self.predischarge = False
        self._bleed_mask, self._bleed_until_s = 0, 0.0
        self._slots = 0
        self._cc3_samples: list[float] = []
        self._since_s: dict[int, float] = {}
        self._predischarge_s = 0.0
        self._load_settings()
        # These two are loaded here only, and not on leaving CONFIG_UPDATE.
        self.fets_enabled = bool(self.settings["mfg_status_init"] & _FET_EN)
        self.sleep_allowed = bool(self.settings["power_config"] & _SLEEP)

    def _load_settings(self) -> None:
        self.settings = self.memory.settings()
        self.holds = HOLD_ALL if self.settings["fet_options"] & _START_HELD else 0

    def enter_config_update(self) -> None:
        self.updating, self.asleep, self._measuring_from_s = True, False, 0.0
        self.config_updates += 1
        self._bleed_mask = 0
        self.switch()

    def exit_config_update(self) -> None:
        if self.updating:
            self.updating = self.powered_on_reset = False
            self._load_settings()

    @property
    def bleed_mask(self) -> int:
        """By input. It lapses unless the host repeats it, and stops outside its temperatures."""
        limits = range(self.settings["balance_min_c"], self.settings["balance_max_c"])
        allowed = all(round(temp_c) in limits for temp_c in self._cell_temperatures_c())
        allowed &= self.pins.die_c <= self.settings["balance_max_die_c"]
        return self._bleed_mask if allowed and self.time_s < self._bleed_until_s else 0

    @bleed_mask.setter
    def bleed_mask(self, mask: int) -> None:
        self._bleed_mask = mask & self._cell_inputs()
        self._bleed_until_s = self.time_s + self.settings["balance_interval_s"]

    def run_until(self, time_s: float) -> None:
        while self.time_s + SLOT_S <= time_s:
            self.time_s += SLOT_S
            if self.shutting_down:
                self._stay_down()
            elif not self.updating and self.time_s >= self.awake_at_s:
                self._run_slot()

    def _run_slot(self) -> None:
        self._slots += 1
        if self.asleep:
            self._sleep()
        elif self.time_s >= self._measuring_from_s:
            self._measure_current()
            if self._slots % _SCAN_SLOTS == 0:
                self._scan(whole=self._slots // _SCAN_SLOTS % 3 == 0)
                self._guard_slowly()
            if self.sleep_allowed and self._slots % _DECISION_SLOTS == 0 and self._at_rest():
                self.asleep = self.time_s >= self._sleepless_until_s
                self._measuring_from_s = self.time_s + self.asleep * self.settings["sleep_interval_s"]
        self._guard_currents()
        self.switch()

    def _at_rest(self) -> bool:
        return abs(self._current_ma()) < self.settings["sleep_current_ma"]

    def _sleep(self) -> None:
        """A comparator watches for a large current. All else is measured once in several seconds."""
        tripped = self.tripped
        stirred = abs(self._current_ma()) > self.settings["wake_current_ma"] or not self.sleep_allowed
        if self.time_s >= self._measuring_from_s:
            self._measuring_from_s += self.settings["sleep_interval_s"]
            self._measure_current()
            self._scan(whole=True)
            self._guard_slowly()
            stirred |= not self._at_rest() or tripped != self.tripped
        if stirred:
            self.asleep = False
            self._measuring_from_s = math.ceil(self.time_s)  # the old readings stand until then
            self._sleepless_until_s = self.time_s + self.settings["sleep_hysteresis_s"]

    def _stay_down(self) -> None:
        """Whatever would wake the chip also keeps it from shutting down: it hangs on, switches open."""
        waking = self.pins.wake_button or self.pins.load_v > _WAKE_ON_LOAD_V
        if not waking:
            self.shut_down = True
        elif self.shut_down:
            self.reset()

    def _cell_inputs(self) -> int:
        return self.settings["vcell_mode"] or 0xFFFF

    def _cell_temperatures_c(self) -> list[float]:
        cell_pins = (pin for pin in THERMISTOR_PINS if self.settings[pin] & 0x0F == 0x07)
        return [self.temperatures_dk[pin] / 10 - 273.15 for pin in cell_pins]

    def _current_ma(self) -> float:
        """As the chip understands it, which depends on the gain that it was given."""
        shunt_v = max(-_SHUNT_RANGE_V, min(self.pins.shunt_v, _SHUNT_RANGE_V))
        return shunt_v * 1e6 * self.settings["cc_gain"] / 7.5684

    def _measure_current(self) -> None:
        counts = self._current_ma() / 10 ** ((self.settings["da_config"] & 3) - 1)
        self.cc2 = _saturate(counts)
        self._cc3_samples.append(counts)
        if len(self._cc3_samples) >= self.settings["cc3_samples"]:
            self.cc3 = _saturate(sum(self._cc3_samples) / len(self._cc3_samples))
            self._cc3_samples.clear()

    def _scan(self, whole: bool) -> None:
        pins, scan = self.pins, self._slots // _SCAN_SLOTS
        volts = list(pins.inputs_v)
        if not pins.loose_input:
            self._loose_drop_v = 0.0
        else:
            period_scans = round(self.settings["open_wire_s"] / (SLOT_S * _SCAN_SLOTS))
            if period_scans and scan % period_scans == 0:
                self._loose_drop_v = min(self._loose_drop_v + _OPEN_WIRE_STEP_V, volts[pins.loose_input - 1])
            volts[pins.loose_input - 1] -= self._loose_drop_v
            above = [at for at in range(pins.loose_input, 16) if volts[at] > 0]
            for at in above[:1]:
                volts[at] += self._loose_drop_v
        self.inputs_mv = [round(min(volt, 5.5) * 1000) for volt in volts]
        if whole:
            per_volt = 100 if self.settings["da_config"] & 4 else 1000
            self.stack = _saturate(sum(pins.inputs_v) * per_volt)
            self.load = _saturate(pins.load_v * per_volt)
            for pin in THERMISTOR_PINS:
                temp_c = pins.thermistors_c.get(pin, _UNPLUGGED_THERMISTOR_C)
                self.temperatures_dk[pin] = (
                    round((temp_c + 273.15) * 10) if self.settings[pin] & 3 == 3 else 0
                )

    def _guard(self, bit: int, beyond: bool, delay_s: float, recovered: bool, recovery_s: float) -> None:
        if not self._mask("enabled") & bit:
            return
        active = self.tripped & bit
        if not (recovered if active else beyond):
            self._since_s.pop(bit, None)
        elif self.time_s - self._since_s.setdefault(bit, self.time_s) >= (recovery_s if active else delay_s):
            self.tripped ^= bit
            del self._since_s[bit]

    def _mask(self, name: str) -> int:
        settings = self.settings
        return settings[name + "_a"] | settings[name + "_b"] << 8 | settings[name + "_c"] << 16

    def _guard_currents(self) -> None:
        settings, shunt_mv = self.settings, self.pins.shunt_v * 1000
        self._guard(SCD, -shunt_mv > _SCD_MV[settings["scd"]], 0, True, settings["scd_recovery_s"])
        for bit, name, sign in ((OCC, "occ", 1), (OCD1, "ocd1", -1)):
            beyond = sign * shunt_mv > 2 * settings[name]
            if beyond or self._since_s or self.tripped:
                delay_s = 0.0033 * (settings[name + "_delay"] + 2)
                self._guard(bit, beyond, delay_s, sign * self._current_ma() < -200, settings["recovery_s"])

    def _guard_slowly(self) -> None:
        settings, wait_s = self.settings, self.settings["recovery_s"]
        cells_v = [mv / 1000 for at, mv in enumerate(self.inputs_mv) if self._cell_inputs() >> at & 1]
        over_v = max(cells_v) - settings["cov"] * _CELL_STEP_V
        under_v = settings["cuv"] * _CELL_STEP_V - min(cells_v)
        for bit, name, past_v in ((COV, "cov_delay", over_v), (CUV, "cuv_delay", under_v)):
            self._guard(bit, past_v >= 0, 0.0033 * (settings[name] + 2), past_v < -2 * _CELL_STEP_V, wait_s)
        if temps_c := self._cell_temperatures_c():
            for bit, name, sign, temp_c in ((OTC, "otc", 1, max(temps_c)), (UTC, "utc", -1, min(temps_c))):
                beyond = sign * (temp_c - settings[name + "_c"]) >= 0
                recovered = sign * (temp_c - settings[name + "_recovery_c"]) <= 0
                self._guard(bit, beyond, settings[name + "_delay_s"], recovered, wait_s)
        silent = self.time_s - self.heard_at_s >= settings["host_watchdog_s"]
        self._guard(HWD, silent, 0, not silent, 0)
        self.shutting_down = (
            sum(self.pins.inputs_v) < settings["shutdown_stack_10mv"] / 100
            or 0 < settings["shutdown_c"] < self.pins.die_c
            or bool(settings["power_config"] & _HOT_SHUTDOWN and self.pins.die_c > 120)
        )

    def switch(self) -> None:
        settings, options = self.settings, self.settings["fet_options"]
        running = self.fets_enabled and options & _DRIVE_FETS and not (self.updating or self.shutting_down)
        holds = HOLD_ALL if not running else self.holds if options & _OBEY_HOST else 0
        if self.closes_slowly and self._slots % _DECISION_SLOTS:
            holds |= HOLD_CHG * (not self.charge) | HOLD_DSG * (not (self.discharge or self.predischarge))
        charge = not holds & HOLD_CHG
        discharge = not holds & HOLD_DSG
        asleep = self.asleep and not options & _CHG_IN_SLEEP
        if self.tripped or asleep:
            # Body-diode protection overrides a guard, but never the host's hold.
            spare_ma = settings["body_diode_ma"] if options & _SERIES_FETS else float("inf")
            if asleep or self.tripped & self._mask("chg_mask"):
                charge &= self.discharge and self._current_ma() < -spare_ma
            if self.tripped & self._mask("dsg_mask"):
                discharge &= self.charge and self._current_ma() > spare_ma
        self.charge = charge
        if not discharge:
            self.discharge = self.predischarge = False
        elif not self.discharge:
            if not self.predischarge:
                self._predischarge_s = self.time_s
            gently = bool(options & _PREDISCHARGE) and not holds & HOLD_PDSG
            self.predischarge = gently and not self._load_charged()
            self.discharge = not self.predischarge

    def _load_charged(self) -> bool:
        """The chip compares the voltages only four times a second."""
        waited_s = self.time_s - self._predischarge_s
        gap_v = sum(self.pins.inputs_v) - self.pins.load_v
        looking = waited_s >= 0.25 and waited_s % 0.25 < SLOT_S
        return 0 < self.settings["predischarge_10ms"] <= waited_s * 100 or (
            looking and gap_v < self.settings["predischarge_delta_10mv"] / 100
        )


def _saturate(value: float) -> int:
    return max(-32768, min(round(value), 32767))
