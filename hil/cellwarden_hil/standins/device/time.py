"""`time`, on the host's simulated clock. Ticks wrap at 2^30, as a Pyboard's do, and halt in a sleep."""

from cellwarden_fw.viper import kernel
from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.device.channel import ask, reply, word


def sleep_ms(duration_ms: int) -> None:
    ask(calls.SLEEP, duration_ms)


def time() -> int:
    return ask(calls.RTC)


def ticks_ms() -> int:
    return word(reply, 4)


@kernel
def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) & 0x3FFFFFFF


@kernel
def ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier + 0x20000000) & 0x3FFFFFFF) - 0x20000000
