"""What the filters have learned, as each cell's capacity and resistance, and which cell is weak."""

from cellwarden_fw.viper import const, micropython, ptr32

_SERIES = const(0)
_CAPACITY_MAH = const(1)
_FAST_SCALE = const(21)
_SLOW_SCALE = const(22)
_COEFFICIENTS = const(32)
_GAINS = const(106)
_OFFSET = const(183)
_GAIN = const(184)
_CELLS = const(260)

# What `assess` leaves in the state's scratch words
SMALLEST_MAH = const(_GAINS)
FAST_UOHM = const(_GAINS + 1)  # of the mean cell group, over a second or two at 1C
SLOW_UOHM = const(_GAINS + 2)  # what a lasting load adds
SETTLED = const(_GAINS + 3)  # both, in 64 uV for 1C
OFFSET_MA = const(_GAINS + 4)  # of the current sensor


@micropython.viper
def assess(s: ptr32, capacity_mah: ptr32, resistance_uohm: ptr32, weak_cell: int) -> int:
    """Fill the arrays, and return the weak cell (from 1; 0 for none) given the last answer.

    Weak is 7 % less capacity than the mean cell, or 60 % more resistance. Two thirds of that clears it.
    """
    rated = s[_CAPACITY_MAH]
    fast = s[_COEFFICIENTS + 2] + (s[_COEFFICIENTS + 3] >> 1) + s[_COEFFICIENTS + 4]
    slow = s[_COEFFICIENTS + 5] + s[_COEFFICIENTS + 6] + s[_COEFFICIENTS + 7] + s[_COEFFICIENTS + 8]
    fast = (fast * (s[_FAST_SCALE] >> 2)) >> 10
    slow = (slow * (s[_SLOW_SCALE] >> 2)) >> 10
    s[SETTLED] = fast + slow
    fast = (fast if fast < 0xFFFF else 0xFFFF) * 16_000 // rated
    s[FAST_UOHM] = fast << 2
    s[SLOW_UOHM] = ((slow if slow < 0xFFFF else 0xFFFF) * 16_000 // rated) << 2
    s[OFFSET_MA] = (((s[_OFFSET] + 8192) >> 14) * (rated >> 2) + 2048) >> 12
    s[SMALLEST_MAH] = rated << 1
    named = 0
    worst = 99
    cell = 0
    while cell < s[_SERIES]:
        at = _CELLS + 4 * cell
        gain = 4096 + ((s[_GAIN] + s[at + 1]) >> 15)
        if gain < 2048:
            gain = 2048
        capacity_mah[cell] = ((rated << 11) // gain) << 1
        if capacity_mah[cell] < s[SMALLEST_MAH]:
            s[SMALLEST_MAH] = capacity_mah[cell]
        gain = 256 + (s[at + 2] >> 17)
        resistance_uohm[cell] = (fast >> 4) * (gain if gain > 64 else 64) >> 2
        weakness = s[at + 1] // 93_952
        if weakness < s[at + 2] // 201_326:
            weakness = s[at + 2] // 201_326
        cell += 1
        if cell == weak_cell:
            weakness += 33
        if weakness > worst:
            worst = weakness
            named = cell
    return named
