"""What kind of load is on the pack: none, or one too light and steady to be flight, or one that may be.

No setting bears on this, so no wrong setting can make an aircraft look like a lamp.
"""

from cellwarden_fw.config import Config
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.viper import const

LONGEST_STEADY_MS = const(21_600_000)

NO_LOAD_MA = const(50)  # an autopilot and a receiver alone draw twice this
_LIGHT_MA = const(1500)  # or C/2: on a small pack, a video transmitter passes that
# A steady load stays within this of its mean. Gusts and servos do not; a sensor's noise does.
_BAND_MA = const(80)
_BAND_DIVISOR = const(12)
_MEAN_MS = const(8000)
# With no current to go by, a load is steady while a cell's voltage moves by less than this. At the knee
# of the curve, 0.4C does, and 1C does not.
_SMOOTH_MV = const(3)
_SMOOTH_MV_PER_S = const(5)


class Load:
    def __init__(self, config: Config) -> None:
        self.now_ma = self.mean_ma = 0  # discharge is positive; 0 while the current sensor has failed
        self.drawn = False  # something takes charge out
        self.gone = True  # nothing flows, either way
        self.light = True
        self.blind = False  # judged by the voltage alone
        self.steady_ms = 1  # for how long it has been steady; 0 on a tick that stirs it
        self._light_ma = max(config.capacity_mah // 2, _LIGHT_MA)
        self._zero_ma = 0
        self._largest_offset_ma = 2 * config.rest_ma
        self._typical_mv = 0  # of a second ago

    def take_zero(self, current_ma: int) -> None:
        """From a reading with every switch open. An offset would pass for a load that never goes."""
        self._zero_ma = current_ma if NO_LOAD_MA < abs(current_ma) < self._largest_offset_ma else 0

    def follow_current(self, readings: Readings, dt_ms: int, second_ms: int) -> None:
        load_ma = self.now_ma = self._zero_ma - readings.current_ma
        self.blind = False
        mean_ma = self.mean_ma
        self.light = load_ma < self._light_ma
        if self.light and abs(load_ma - mean_ma) <= _BAND_MA + abs(mean_ma) // _BAND_DIVISOR:
            self.steady_ms = min(self.steady_ms + (dt_ms or 1), LONGEST_STEADY_MS)
            if second_ms:
                mean_ma += (load_ma - mean_ma) // max(_MEAN_MS // second_ms, 1)
        else:
            self.steady_ms, mean_ma = 0, load_ma
        self.mean_ma = mean_ma
        self.drawn = mean_ma > NO_LOAD_MA
        self.gone = -NO_LOAD_MA <= mean_ma <= NO_LOAD_MA and not readings.driven

    def follow_voltage(self, readings: Readings, calm: bool, second_ms: int) -> None:
        """For a failed current sensor. A glide leaves the voltage calm too, so the load is never gone."""
        self.now_ma = self.mean_ma = 0
        self.drawn, self.light, self.gone = not calm, calm, False
        if not self.blind:
            self.blind, self.steady_ms = True, 0
        if second_ms:
            typical_mv = readings.typical_mv()
            smooth = abs(typical_mv - self._typical_mv) <= _SMOOTH_MV + _SMOOTH_MV_PER_S * (second_ms // 950)
            self.steady_ms = min(self.steady_ms + second_ms, LONGEST_STEADY_MS) if smooth else 0
            self._typical_mv = typical_mv
