"""Writes the firmware's fault table into docs/protection.md."""

import re
from pathlib import Path

from cellwarden.pack import EXAMPLE, load_pack
from cellwarden_fw.protect import faults
from cellwarden_fw.wording import FAULTS

PAGE = Path(__file__).parents[1] / "docs" / "protection.md"
_ACTIONS = ("alarm", "opens charge", "opens discharge", "opens both")
_RULES = {faults.CLEARS: "clears", faults.RETRIES: "retries", faults.LATCHES: "latches"}


def table() -> str:
    config = load_pack(EXAMPLE)
    rows = [
        "| Fault | Meaning | Warning | Trip | Delay | Hysteresis | Rule | On the ground | In flight |",
        "|---|---|--:|--:|--:|--:|---|---|---|",
    ]
    for row, (name, unit, scale, meaning) in zip(faults.TABLE, FAULTS, strict=True):
        setting, _, hysteresis, delay, rule, ground, flight = row
        levels = [None, None, None]
        if setting:
            warn, trip = (getattr(config, setting.replace("*", stage)) for stage in ("warn", "trip"))
            levels = [warn if "*" in setting else None, trip, hysteresis or trip >> 3]
        warn, trip, back = ("" if level is None else f"{level / scale:g} {unit}" for level in levels)
        delay_s = (delay if isinstance(delay, int) else getattr(config, delay)) / 1000
        cells = [f"`{name}`", meaning, warn, trip, f"{delay_s:g} s", back, _RULES[rule]]
        rows.append("| " + " | ".join([*cells, _ACTIONS[ground], _ACTIONS[flight]]) + " |")
    return "\n".join(rows) + "\n"


def current_page() -> str:
    return re.sub(
        r"(?m)^\| Fault \| Meaning.*\n(\|.*\n)*", lambda _: table(), PAGE.read_text(encoding="utf-8")
    )


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
