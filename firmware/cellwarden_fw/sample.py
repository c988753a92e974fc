"""One tick's measurements, as the front end, the simulator or a log gives them."""

from array import array

from cellwarden_fw.viper import const

ABSENT = const(-0x3FFFFFFF)  # not measured; a small int even when negated
MAX_CELLS = const(16)
MAX_THERMISTORS = const(4)

# Sample.flags
REPLAYED = const(1)  # from a recording: the switches, bleed resistors and heater have no effect on it
STALE = const(2)  # the front end did not answer; only dt_ms and flags mean anything
SHORTED = const(4)  # the front end's own short-circuit guard has tripped
BACKSTOP = const(8)  # another of the front end's own guards has tripped
CHARGER = const(16)  # a charger is plugged in, for hardware that can tell
BUTTON = const(32)  # the user asks to clear latched faults and to wake the pack
ARMED = const(64)  # an autopilot has said so within the last few seconds
DISARMED = const(128)  # likewise; with neither, no autopilot is being heard
SLEPT = const(256)  # the board was asleep for dt_ms, so current_ma is of this moment only


class Sample:
    """Made once and refilled on every tick. `Bms.step` never changes it."""

    def __init__(self) -> None:
        self.dt_ms = 0  # since the previous sample
        self.current_ma = 0  # charge positive; the mean over dt_ms
        self.cell_uv = array("i", [ABSENT] * MAX_CELLS)  # from the negative end
        self.temp_cdeg = array("i", [ABSENT] * MAX_THERMISTORS)
        self.pack_mv = ABSENT  # across all the cells, measured on its own
        self.load_mv = ABSENT  # at the terminals, beyond the switches
        self.flags = 0
        self.unbled = 0  # a mask of the cells that were to be bled, and that the front end is not bleeding
