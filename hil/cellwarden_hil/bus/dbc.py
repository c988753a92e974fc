"""The DBC file of the plain CAN frames, from the firmware's own table."""

from collections.abc import Iterator
from decimal import Decimal

from cellwarden_fw import wording
from cellwarden_fw.sample import MAX_CELLS
from cellwarden_fw.wire.packing import DIVISOR_SHIFT, OPTIONAL, SIGNED, WIDTH, layout
from cellwarden_fw.wire.plain import BASE_ID, CELL_OFFSET, FRAMES, ID_STRIDE, PACK_FRAMES, PACKS

NODE = "Cellwarden"

# By a firmware name's suffix: the unit in the DBC, and its power of ten.
_UNITS = {
    "ma": ("A", -3),
    "mv": ("V", -3),
    "uv": ("V", -6),
    "ppm": ("%", -4),
    "ppb": ("", -9),
    "s": ("s", 0),
    "mah": ("Ah", -3),
    "mwh": ("Wh", -3),
    "uohm": ("mOhm", -3),
    "cdeg": ("degC", -2),
}
(_ONE_BIT,) = layout("u1")
# Masks become one signal a bit.
_BITS = {
    "faults": [f"fault_{name}" for name in wording.FAULT_NAMES],
    "warnings": [f"warning_{name}" for name in wording.FAULT_NAMES],
    "latched": [f"latched_{name}" for name in wording.FAULT_NAMES],
    "bleed_mask": [f"bleed_{cell + 1}" for cell in range(MAX_CELLS)],
}
_CHOICES = {
    "state": wording.STATES,
    "alarm": wording.ALARMS,
    "verdict": tuple(name for name, _ in wording.VERDICTS),
    "low_time": ("no", "reserve", "critical"),
}


def dbc_text(battery_id: int = 0) -> str:
    base = BASE_ID + ID_STRIDE * (battery_id % PACKS)
    lines = ['VERSION "1"', "", "NS_ :", "", "BS_:", "", f"BU_: {NODE}"]
    tables: list[str] = []
    for offset, title, names, text in _frames():
        lines += ["", f"BO_ {base + offset} {title}: 8 {NODE}"]
        bit = 0
        for name, code in zip(names, layout(text), strict=True):
            if name in _BITS:
                lines += [_signal(flag, bit + at, _ONE_BIT)[0] for at, flag in enumerate(_BITS[name])]
            else:
                line, signal, choices = _signal(name, bit, code)
                lines.append(line)
                if choices:
                    pairs = " ".join(f'{number} "{word}"' for number, word in choices.items())
                    tables.append(f"VAL_ {base + offset} {signal} {pairs} ;")
            bit += code & WIDTH
    lines += ["", f'CM_ SG_ {base} current "Positive on charge.";', *tables]
    return "\n".join(lines) + "\n"


def _frames() -> Iterator[tuple[int, str, list[str], str]]:
    for row, line in enumerate(FRAMES.splitlines()):
        title, *words = line.replace(":", " ").replace("cell_uv", "cell_voltage_uv").split()
        names, text = words[::2], " ".join(words[1::2])
        if len(set(names)) < len(names):
            names = [name.replace("_", f"_{place + 1}_", 1) for place, name in enumerate(names)]
        if row < PACK_FRAMES:
            yield row, title, names, text
            continue
        for cell in range(MAX_CELLS):
            numbered = [name.replace("cell_", f"cell_{cell + 1}_") for name in names]
            yield CELL_OFFSET * (row - PACK_FRAMES + 1) + cell, f"Cell{cell + 1}{title}", numbered, text


def _signal(name: str, bit: int, code: int) -> tuple[str, str, dict[int, str]]:
    """The signal's line, its name and its named values."""
    name = name.replace("pack_mv", "pack_voltage_mv").replace("limit_mv", "voltage_limit_mv")
    name = name.replace("limit_ma", "current_limit_ma")
    stem, _, suffix = name.rpartition("_")
    unit, power = _UNITS.get(suffix, ("", 0))
    signal = stem if suffix in _UNITS else name
    width = code & WIDTH
    scale = Decimal(code >> DIVISOR_SHIFT).scaleb(power)
    top = (1 << width - bool(code & SIGNED)) - 1
    choices = dict(enumerate(_CHOICES.get(signal, ())))
    if code & OPTIONAL:
        choices[top] = "unknown"
    factor, low, high = (f"{(scale * n).normalize():f}" for n in (1, -top if code & SIGNED else 0, top))
    sign = "-" if code & SIGNED else "+"
    line = f' SG_ {signal} : {bit}|{width}@1{sign} ({factor},0) [{low}|{high}] "{unit}" Vector__XXX'
    return line, signal, choices
