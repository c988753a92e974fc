"""A board while it manages its pack: ten ticks a second, the buses in between, and sleep."""

from cellwarden_fw.bms import Bms
from cellwarden_fw.control.power import AWAKE, SHUT_DOWN
from cellwarden_fw.flight import DOWN
from cellwarden_fw.link.server import LIVE, RESTART, Link
from cellwarden_fw.overlay import ground_code, settle_heap
from cellwarden_fw.sample import BUTTON, CHARGER, SLEPT, STALE, Sample
from cellwarden_fw.sleeping import LONGEST_SLEEP_S, Sleep
from cellwarden_fw.status import Status
from cellwarden_fw.store.store import Store
from cellwarden_fw.viper import const
from cellwarden_fw.wire.wire import Wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STAND_BY = const(16)  # in place of a `Link.mode`, once the front end is shut down

# What `board.signal` is given: these, above the three bits of Status.leds.
BLUE = const(8)
_BUZZER = const(16)
_HEATER = const(32)
_FAN = const(64)

_TICK_MS = const(100)
_LEAST_GAP_MS = const(30)  # after a tick, however slow, so that the buses keep their rate
_WATCH_MS = const(10)
_LISTEN_TICKS = const(3)
_FRONT_END_WAIT_TICKS = const(15)
_DROWSY_TICKS = const(12)  # lets the estimator, the slow checks and the store each have a turn
_LIVE_TERMINALS_MV = const(1400)  # from about here a charger wakes the front end


class _Outputs:
    """First among `Bms.outputs`, so that neither storage nor a bus can delay a switch."""

    def __init__(self, board: "Any", front_end: "Any") -> None:
        self.board = board
        self.front_end = front_end

    def step(self, status: Status, sample: Sample) -> None:
        self.front_end.apply(status.charge_on, status.discharge_on | status.precharge_on, status.bleed_mask)
        self.board.signal(
            status.leds | status.buzzer_on * _BUZZER | status.heater_on * _HEATER | status.fan_on * _FAN
        )


class PackLoop:
    def __init__(self, board: "Any", bms: Bms, store: Store, link: Link, slept_s: "int | None") -> None:
        config, status = bms.config, bms.status
        self.board = board
        self.bms = bms
        self.front_end = board.open_front_end(config)
        bms.outputs.append(_Outputs(board, self.front_end))
        bms.keep_in(store, slept_s is not None)
        self.can = board.open_can(config)
        self.wire = Wire(status, config, store, self.can, board.open_serial(config), board.unique_id)
        bms.outputs.append(self.wire)
        self.display = board.open_display(config)
        self.link = link
        self.sample = Sample()
        self.listening = self.drowsy_ticks = self.last_ms = 0
        self.slept_ms = self.waking_flags = 0  # for the next sample
        if slept_s is not None:
            # A plug that is in may be what woke the pack, and must not pass for a press, which clears faults.
            self._note_sleep(slept_s, SLEPT | CHARGER if board.has_plug_in() else SLEPT)

    def manage(self) -> None:
        """Until the link or the wire asks for a restart, or the pack shuts down. Opens the switches."""
        board, clock, link = self.board, self.board.clock, self.link
        self._await_front_end(self.bms.status.flight != DOWN)
        if self.waking_flags == SLEPT:
            self.waking_flags |= CHARGER if self.sample.load_mv > _LIVE_TERMINALS_MV else BUTTON
        board.shorten_watchdog()
        due_ms = self.last_ms = clock.ticks_ms()
        while link.mode == LIVE:
            self._tick()
            due_ms = clock.ticks_add(due_ms, _TICK_MS)
            earliest_ms = clock.ticks_add(clock.ticks_ms(), _LEAST_GAP_MS)
            if clock.ticks_diff(due_ms, earliest_ms) < 0:
                due_ms = earliest_ms
            self._idle_until(due_ms)
            if self.wire.restart_wanted:  # it is granted on the ground only, and the reply has left by now
                link.mode = RESTART
            elif self._is_drowsy() and ground_code("sleep", self.bms.status.flight == DOWN):
                self._fall_asleep()
                due_ms = clock.ticks_ms()
        self.front_end.open_switches()

    def _tick(self) -> None:
        board, sample, status = self.board, self.sample, self.bms.status
        now_ms = board.clock.ticks_ms()
        board.feed_watchdog()
        self.front_end.read(sample, status.flight != DOWN)
        sample.dt_ms = self.slept_ms + board.clock.ticks_diff(now_ms, self.last_ms)
        sample.flags |= self.wire.heard | self.waking_flags | (BUTTON if board.button() else 0)
        self.last_ms = now_ms
        self.slept_ms = self.waking_flags = 0
        self.bms.step(sample)
        self.link.publish(sample)
        self.listening = _LISTEN_TICKS if self.link.poll() else max(self.listening - 1, 0)
        if self.display:
            self.display.step(status)

    def _idle_until(self, due_ms: int) -> None:
        """Feed the buses. USB is looked at once a tick, and in between only while a host is talking."""
        clock, link = self.board.clock, self.link
        flying, watched_ms = self.bms.status.flight != DOWN, clock.ticks_ms()
        while link.mode == LIVE:
            now_ms = clock.ticks_ms()
            if clock.ticks_diff(due_ms, now_ms) <= 0:
                return
            if flying and clock.ticks_diff(now_ms, watched_ms) >= _WATCH_MS:
                self.front_end.watch()
                watched_ms = clock.ticks_ms()
            self.wire.pump()
            if self.listening and link.poll():
                self.listening = _LISTEN_TICKS
            else:
                clock.sleep_ms(1)

    def _await_front_end(self, flying: int) -> None:
        """A front end that has only just been powered or woken is not a faulty one."""
        status = self.bms.status
        for _ in range(_FRONT_END_WAIT_TICKS):
            self.front_end.read(self.sample, flying)
            if not self.sample.flags & STALE:
                break
            self.front_end.apply(status.charge_on, status.discharge_on, 0)
            self.board.clock.sleep_ms(_TICK_MS)
        settle_heap()  # setting a front end up allocates, and so does sleeping

    def _is_drowsy(self) -> bool:
        awake = self.bms.status.power == AWAKE or self.link.mode != LIVE or self.board.on_usb_power()
        self.drowsy_ticks = 0 if awake else min(self.drowsy_ticks + 1, _DROWSY_TICKS)
        return self.drowsy_ticks == _DROWSY_TICKS

    def _fall_asleep(self) -> None:
        status, board = self.bms.status, self.board
        self.drowsy_ticks = 0
        board.signal(0)
        if self.can:
            self.can.leave_bus()
        if self.display:
            self.display.light(False)
        sleep = Sleep(board, self.front_end)
        if status.power != SHUT_DOWN:
            sleep.last_for(status.sleep_s)
        elif sleep.last_until_shutdown(self.bms.config.wake_wire):
            self.link.mode = STAND_BY
            return
        slept_s = sleep.come_round()
        self.last_ms = board.clock.ticks_ms()
        if self.can:
            self.can.join_bus()
        if self.display:
            self.display.light(True)
        board.feed_watchdog()
        self._await_front_end(sleep.ended_by_load())
        self._note_sleep(slept_s, sleep.waking_flags())

    def _note_sleep(self, slept_s: int, flags: int) -> None:
        self.slept_ms = 1000 * max(0, min(slept_s, LONGEST_SLEEP_S))
        self.waking_flags = flags
