"""Integer arithmetic that viper lacks."""

from cellwarden_fw.viper import micropython, ptr32


@micropython.viper
def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


@micropython.viper
def root(value: int) -> int:
    """The square root, rounded down, but at least 1."""
    result = 32767
    while result > 1 and result * result > value:
        result = (result + value // result) >> 1
    return result


@micropython.viper
def wipe(s: ptr32, first: int, count: int, spare: int) -> object:
    """Zero `count` words, but for the first and each `spare`-th after it, if `spare` is not 0."""
    while count:
        count -= 1
        if spare == 0 or count % spare:
            s[first + count] = 0
