"""The units that a column may have, and how people spell them."""

import re
import unicodedata

from cellwarden.logs.log import Floats

# For each quantity: unit -> (its size in s, A, V, Ah or degC, its spellings once squashed).
_UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "time": {
        "s": (1, "s|secs?|seconds?|sek|sekunden|秒"),
        "ms": (1e-3, "ms|msecs?|millis|milliseconds?"),
        "us": (1e-6, "us|usecs?|micros|microseconds?"),
        "ns": (1e-9, "ns|nanoseconds?"),
        "min": (60, "mins?|minutes?|minuten"),
        "h": (3600, "h|hrs?|hours?|std|stunden"),
        "d": (86400, "d|days?"),
    },
    "current": {
        "A": (1, "a|amps?|amperes?"),
        "dA": (0.1, "da"),
        "cA": (0.01, "ca|10ma|centiamps?"),
        "mA": (1e-3, "ma|mamps?|milliamps?|milliamperes?"),
        "uA": (1e-6, "ua|uamps?|microamps?|microamperes?"),
    },
    "voltage": {
        "V": (1, "v|volts?|vdc"),
        "dV": (0.1, "dv"),
        "cV": (0.01, "cv|10mv|centivolts?"),
        "mV": (1e-3, "mv|mvolts?|millivolts?"),
        "uV": (1e-6, "uv|microvolts?"),
    },
    "charge": {
        "Ah": (1, "ah|ahr|amphrs?|amphours?|amperehours?"),
        "mAh": (1e-3, "mah|mahr|mamphrs?|milliamphours?"),
        "uAh": (1e-6, "uah"),
    },
    "temperature": {
        "C": (1, "c|oc|degc|degreesc|celsius|degreescelsius|degreecelsius|deg"),
        "cdeg": (0.01, "cdeg|cdegc"),
        "F": (5 / 9, "f|of|degf|degreesf|fahrenheit"),
        "K": (1, "k|kelvin"),
    },
}
_ZERO_CELSIUS = {"F": 32.0, "K": 273.15}


def squash(text: str) -> str:
    """Lower-case letters and digits only, so that spacing, case, accents and punctuation do not matter."""
    text = text.replace("Â", "").replace("º", "")  # UTF-8's ° and µ gain an Â when re-saved as Windows-1252
    text = unicodedata.normalize("NFKD", text).casefold().replace("μ", "u")
    return "".join(character for character in text if character.isalnum())


def unit_names(quantity: str) -> list[str]:
    return list(_UNITS[quantity])


def unit_pattern(quantity: str) -> str:
    return "|".join(spellings for _, spellings in _UNITS[quantity].values())


def find_unit(quantity: str, text: str) -> str | None:
    squashed = squash(text)
    return next((unit for unit, (_, how) in _UNITS[quantity].items() if re.fullmatch(how, squashed)), None)


def is_unit(text: str) -> bool:
    return any(find_unit(quantity, text) for quantity in _UNITS)


def size_of(quantity: str, unit: str) -> float:
    return _UNITS[quantity][unit][0]


def to_standard(values: Floats, quantity: str, unit: str) -> Floats:
    size = size_of(quantity, unit)
    if unit in _ZERO_CELSIUS:
        return (values - _ZERO_CELSIUS[unit]) * size
    return values / round(1 / size) if size < 1 else values * size  # dividing keeps 4100 mV exactly 4.1
