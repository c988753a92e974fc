"""Quantities as people say them."""


def duration(seconds: float) -> str:
    """The two largest units: "45 s", "7 min 08 s", "2 h 05 min", "3 d 4 h"."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    if days:
        return f"{days} d {hour} h"
    if hours:
        return f"{hours} h {minute:02d} min"
    return f"{minutes} min {second:02d} s" if minutes else f"{second} s"


def count(number: int, noun: str) -> str:
    """Such as "1 pack" and "2 packs"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
