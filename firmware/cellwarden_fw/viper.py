"""The names that MicroPython's compiler knows, for CPython, so that one source runs in both.

A pointer is the buffer itself here, so pass only a buffer of the matching width: bytearray for
ptr8, array("H") for ptr16, array("i") for ptr32.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar

    Function = TypeVar("Function")
    ptr8 = Any
    ptr16 = Any
    ptr32 = Any


def const(value: int) -> int:
    return value


def kernel(function: "Function") -> "Function":
    """Integers and pointers only: the build compiles it to machine code."""
    return function


def inline(function: "Function") -> "Function":
    """A kernel that the build writes out wherever it is called."""
    return function


class micropython:
    @staticmethod
    def viper(function: "Function") -> "Function":
        return function

    native = viper


if not TYPE_CHECKING:
    ptr8 = ptr16 = ptr32 = const
