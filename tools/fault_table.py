"""Writes the firmware's fault table into docs/protection.md."""

from pathlib import Path

from cellwarden.pack import EXAMPLE, load_pack
from cellwarden_fw.protect import faults
from cellwarden_fw.wording import FAULTS
from tools.doc_tables import refresh, table

PAGE = Path(__file__).parents[1] / "docs" / "protection.md"
_HEADER = "Fault,Meaning,Warning,Trip,Delay,Hysteresis,Rule,On the ground,In flight".split(",")
_ACTIONS = ("alarm", "opens charge", "opens discharge", "opens both")
_RULES = {faults.CLEARS: "clears", faults.RETRIES: "retries", faults.LATCHES: "latches"}


def fault_table() -> str:
    config = load_pack(EXAMPLE)
    rows = []
    for row, (name, unit, scale, meaning) in zip(faults.TABLE, FAULTS, strict=True):
        setting, _, hysteresis, delay, rule, ground, flight = row
        levels = [None, None, None]
        if setting:
            warn, trip = (getattr(config, setting.replace("*", stage)) for stage in ("warn", "trip"))
            levels = [warn if "*" in setting else None, trip, hysteresis or trip >> 3]
        warn, trip, back = ("" if level is None else f"{level / scale:g} {unit}" for level in levels)
        delay_s = (delay if isinstance(delay, int) else getattr(config, delay)) / 1000
        cells = [f"`{name}`", meaning, warn, trip, f"{delay_s:g} s", back, _RULES[rule]]
        rows.append([*cells, _ACTIONS[ground], _ACTIONS[flight]])
    return table(_HEADER, rows, text_columns=len(_HEADER))


if __name__ == "__main__":
    refresh(PAGE, {"faults": fault_table()})
