"""Whether an autopilot says that it is armed.

Each word holds for a while, so one source's "disarmed" never hides another's "armed".
"""

from cellwarden_fw.sample import ARMED, DISARMED
from cellwarden_fw.viper import const, kernel, ptr32

Arming = ptr32  # how long each word still holds:
ARMED_MS = const(0)
_DISARMED_MS = const(1)
ARMING_WORDS = const(2)

_LAPSE_MS = const(3000)  # autopilots say so once or twice a second


@kernel
def note_arming(arming: Arming, armed: int) -> None:
    arming[ARMED_MS if armed else _DISARMED_MS] = _LAPSE_MS


@kernel
def age_arming(arming: Arming, dt_ms: int) -> None:
    for word in range(ARMING_WORDS):
        arming[word] = max(0, arming[word] - dt_ms)


@kernel
def arming_flag(arming: Arming) -> int:
    return ARMED if arming[ARMED_MS] else DISARMED if arming[_DISARMED_MS] else 0
