"""Runs the fault table: symptoms become warnings and trips, and trips are retried or latched."""

from array import array

from cellwarden_fw.config import Config
from cellwarden_fw.protect import faults
from cellwarden_fw.protect.symptoms import Symptoms
from cellwarden_fw.protect.timers import LEVEL, RUNNING, SIGN, TIMER_MS, make_timers, past_levels, run_timers
from cellwarden_fw.viper import const

_FORGIVE_MS = const(600_000)  # this long without a trip earns the retries back
_WARNING_HYSTERESIS_DIVISOR = const(4)


class Protection:
    def __init__(self, config: Config) -> None:
        # Masks of faults
        self.warnings = self.faults = self.latched = self.new_faults = 0
        self.pending = 0  # past their trip level, but still within the delay
        # By fault number, what each last tripped on
        self.fault_value = array("i", [0] * faults.COUNT)
        self.fault_limit = array("i", self.fault_value)
        self.fault_cell = array("i", self.fault_value)

        self._guarded = ((1 << faults.COUNT) - 1) & ~config.guards_off
        self._warning_timers = make_timers(config, "warn", _WARNING_HYSTERESIS_DIVISOR)
        self._trip_timers = make_timers(config, "trip", 1)
        self._warns = sum(1 << n for n in range(faults.WITH_LEVELS) if "*" in faults.TABLE[n][faults.LEVEL])
        self._retries = faults.having(faults.RULE, faults.RETRIES)
        self._latches = faults.having(faults.RULE, faults.LATCHES)
        self._tries = bytearray(faults.COUNT)
        self._sound_ms = 0  # since the last trip that is retried; 0 when there has been none

    def resume(self, tripped: int, latched: int) -> None:
        self.faults, self.latched = tripped & self._guarded, latched & self._guarded

    def judge_symptoms(self, symptoms: Symptoms, flying: int, dt_ms: int) -> None:
        measure, flagged = symptoms.measure, symptoms.take_flagged()
        warning, trip, before = self._warning_timers, self._trip_timers, self.faults
        self.new_faults = self.pending = 0
        self.warnings = self.warnings & self._warns | symptoms.cautions & self._guarded
        todo = past_levels(warning, measure) | warning[RUNNING] | trip[RUNNING] | flagged | before
        if todo:
            todo &= self._guarded
            self.warnings = run_timers(warning, measure, todo & self._warns, self.warnings, 0, dt_ms)
            self.faults = run_timers(trip, measure, todo & ~self.latched, before, flagged, dt_ms)
            self.pending = trip[RUNNING] & ~self.faults
            new = self.new_faults = self.faults & ~before
            fault = 0
            while new >> fault:
                if new >> fault & 1:
                    self._note_trip(fault, symptoms, flying)
                fault += 1
        if self._sound_ms and not self.faults:
            self._sound_ms += dt_ms
            if self._sound_ms > _FORGIVE_MS:
                self.unlatch()

    def unlatch(self) -> None:
        """Each fault then ends as any other does, once its cause has gone."""
        for fault in range(faults.COUNT):
            self._tries[fault] = 0
        self.latched = self._sound_ms = 0

    def _note_trip(self, fault: int, symptoms: Symptoms, flying: int) -> None:
        trip, tries = self._trip_timers, self._tries[fault]
        self.fault_value[fault] = symptoms.measure[fault]
        self.fault_limit[fault] = trip[LEVEL + fault] * trip[SIGN + fault]
        self.fault_cell[fault] = symptoms.where[fault]
        retried = self._retries >> fault & 1 and not flying
        if self._latches >> fault & 1 or (retried and tries == faults.RETRY_COUNT):
            self.latched |= 1 << fault
        elif retried:
            trip[TIMER_MS + fault] = faults.RETRY_WAIT_MS << tries
            self._tries[fault] = tries + 1
            self._sound_ms = 1
