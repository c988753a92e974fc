"""The idioms of 32-bit integer arithmetic, by name. Qn is a number in which 2^n counts make one."""

from cellwarden_fw.viper import const, inline, kernel

LARGEST = const(0x3FFF_FFFF)  # of MicroPython's small integers; over a divisor, it stands for 1 in Q30


@inline
def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


@inline
def at_least(value: int, floor: int) -> int:
    return value if value > floor else floor


@inline
def at_most(value: int, ceiling: int) -> int:
    return value if value < ceiling else ceiling


@inline
def saturate(value: int, bits: int) -> int:
    """Held to what fits in `bits` bits and a sign."""
    return (value >> 31) ^ ((1 << bits) - 1) if (value + (1 << bits)) >> (bits + 1) else value


@inline
def magnitude(value: int) -> int:
    return 0 - value if value < 0 else value


@inline
def rough_magnitude(value: int) -> int:
    """One count short for a negative value, which saves a branch."""
    return value ^ (value >> 31)


@inline
def sign(value: int) -> int:
    """-1 for a negative value, else 1."""
    return (value >> 31) | 1


@inline
def shift_rounded(value: int, bits: int) -> int:
    return (value + ((1 << bits) >> 1)) >> bits


@inline
def divide_rounded(value: int, divisor: int) -> int:
    return (value + (divisor >> 1)) // divisor


@inline
def mul_q15(value: int, factor: int) -> int:
    """Rounded. In two halves, since the whole product would not fit."""
    return (value >> 15) * factor + (((value & 0x7FFF) * factor + 0x4000) >> 15)


@inline
def mul_q16(value: int, factor: int) -> int:
    """As `mul_q15`, for a factor under a half."""
    return (value >> 16) * factor + (((value & 0xFFFF) * factor + 0x8000) >> 16)


@inline
def mul_floor(value: int, factor: int, bits: int) -> int:
    """`value * factor >> bits`, in two halves."""
    return (value >> bits) * factor + (((value & ((1 << bits) - 1)) * factor) >> bits)


@kernel
def root(value: int) -> int:
    """The square root, rounded down, but at least 1."""
    result = 32767
    while result > 1 and result * result > value:
        result = (result + value // result) >> 1
    return result
