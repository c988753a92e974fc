"""From a table's cells to numbers for each role, still in the file's units."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from cellwarden.errors import InputError
from cellwarden.logs.blanks import interpolated
from cellwarden.logs.clocks import is_clock, is_dates, parse_clock
from cellwarden.logs.columns import Candidates, Column, require_roles
from cellwarden.logs.headers import QUANTITY
from cellwarden.logs.hints import DATE_ORDERS, Hints
from cellwarden.logs.log import Floats
from cellwarden.logs.numbers import Numbers, is_blank, parse_numbers
from cellwarden.logs.samples import Samples
from cellwarden.logs.statements import stated_facts
from cellwarden.logs.table import Table, counted
from cellwarden.logs.units import squash, to_standard, unit_names

_DISCHARGING = re.compile(
    r"d|(?:c[cvpr]+|pulse)?(?:dch|dchg|dis|dischg|discharge|discharging)(?:c[cvpr]+)?|.*放电"
)
_CHARGING = re.compile(r"c|(?:c[cvpr]+|pulse)?(?:cha|chg|charge|charging)(?:c[cvpr]+)?|.*充电")
_MOST_UNREADABLE = 0.05
_TEMPERATURE_RANGE_C = (-70, 200)


def extract(table: Table, hints: Hints) -> Samples:
    return _Extraction(table, hints).run()


class _Extraction:
    def __init__(self, table: Table, hints: Hints) -> None:
        self.table = table
        self.hints = hints
        self.candidates: Candidates = require_roles(table.names, hints)
        self.samples = Samples(given=set(hints.units), warnings=list(table.warnings))
        self.taken: set[int] = set()

    def run(self) -> Samples:
        if not len(next(iter(self.table.columns.values()))):
            raise InputError("there are no data rows below the header")
        self._time()
        if not self._split_current():
            self._sole("current")
        self._cells()
        if "voltage" in self.candidates or not self.samples.cells:
            self._sole("voltage")
        self._temperature()
        self._counters()
        self._state()
        self.samples.facts = stated_facts(self.table, self.candidates, self.hints)
        self._autopilots_own()
        return self.samples

    def _numbers(self, column: Column) -> Numbers:
        quantity = QUANTITY.get(column.meaning.role, column.meaning.role)
        given = self.hints.units.get(quantity)
        cells = self.table.columns[column.index]
        unit = (None if given in DATE_ORDERS else given) or column.meaning.unit
        numbers = parse_numbers(cells, quantity, unit, self.table.decimal_mark)
        numbers.unit = numbers.unit or self.table.units.get(quantity)
        return numbers

    def _keep(self, role: str, column: Column, numbers: Numbers) -> None:
        quantity = QUANTITY.get(column.meaning.role, column.meaning.role)
        if (
            numbers.unit is None
            and column.meaning.strange_unit
            and quantity in ("time", "current", "voltage")
        ):
            raise InputError(
                f"column {column.name!r} has a unit that is not known, {column.meaning.strange_unit!r}; "
                f"give --unit {quantity}={'|'.join(unit_names(quantity))}"
            )
        if numbers.unreadable:
            row, count = numbers.unreadable[0], len(numbers.unreadable)
            cells = self.table.columns[column.index]
            what = (
                f"column {column.name!r} has {counted(count, 'value')} that cannot be read, "
                f"first {str(cells[row])[:40]!r} on {self.table.place(row)}"
            )
            if count > max(3, _MOST_UNREADABLE * len(cells)) and role in ("time", "current", "voltage"):
                raise InputError(f"{what}; correct them, or pick another with --column {role}=NAME")
            self.samples.warnings.append(f"{what}; taken as blank")
        self.samples[role] = numbers.values
        self.samples.names[role] = column.name
        self.samples.units[role] = numbers.unit
        self.taken.add(column.index)

    def _refuse_empty(self, role: str) -> InputError:
        column = (self.candidates.get(role) or self.candidates["cell"])[0]
        cells = self.table.columns[column.index]
        row = next((row for row, cell in enumerate(cells) if not is_blank(cell)), None)
        holds = "no values"
        if row is not None:
            holds = f"no usable {role}: {self.table.place(row)} holds {str(cells[row])[:40]!r}"
        return InputError(f"column {column.name!r} has {holds}; pick another with --column {role}=NAME")

    def _time(self) -> None:
        columns = self.candidates["time"]
        for position, column in enumerate(columns):
            numbers = self._seconds(column)
            if not np.isfinite(numbers.values).any():
                continue
            self._keep("time", column, numbers)
            self.samples.written_dates = is_clock(self.table.columns[column.index])
            # A second clock gives the unit of the first, and bridges its restarts.
            if numbers.unit is None or (np.diff(numbers.values) < 0).any():
                self._wall_clock(columns[position + 1 :])
            return
        raise self._refuse_empty("time")

    def _seconds(self, column: Column) -> Numbers:
        cells = self.table.columns[column.index]
        if not is_clock(cells):
            return self._numbers(column)
        others = [self.table.columns[other.index] for other in self.candidates["time"] if other != column]
        is_elapsed = column.meaning.rank == 0 and "time" not in self.hints.columns
        dates = None if is_elapsed else next(filter(is_dates, others), None)
        return parse_clock(cells, column.name, self.hints.units.get("time"), dates)

    def _wall_clock(self, columns: list[Column]) -> None:
        for column in columns:
            try:
                numbers = self._seconds(column)
            except InputError:
                continue
            known = numbers.values[np.isfinite(numbers.values)]
            if len(known) and 5e8 < known[0] < 5e9 and known[-1] > known[0]:
                self.samples["wall"] = numbers.values
                return

    def _split_current(self) -> bool:
        """Some loggers have one column for the charge current and another for the discharge current."""
        columns = self.candidates["current"]
        by_direction = {
            _direction(squash(column.name.lower().split("current")[0])): column for column in columns
        }
        if len(columns) != 2 or set(by_direction) != {1, -1}:
            return False
        charge, discharge = self._numbers(by_direction[1]), self._numbers(by_direction[-1])
        if charge.unit != discharge.unit:
            raise InputError(f"columns {columns[0].name!r} and {columns[1].name!r} differ in unit")
        blank = np.isnan(charge.values) & np.isnan(discharge.values)
        net = np.abs(np.nan_to_num(charge.values)) - np.abs(np.nan_to_num(discharge.values))
        for column, numbers in ((by_direction[-1], discharge), (by_direction[1], charge)):
            self._keep("current", column, replace(numbers, values=np.where(blank, np.nan, net)))
        self.samples.names["current"] += f" less {by_direction[-1].name}"
        self.table.positive = "charge"
        return True

    def _sole(self, role: str) -> None:
        """Take the surest column that has values, and refuse to choose between equals."""
        best: tuple[Column, Numbers] | None = None
        for column in self.candidates.get(role, []):
            unwired = best and role == "voltage" and not np.nan_to_num(best[1].values).any()
            if best and column.meaning.rank > best[0].meaning.rank and not unwired:
                break
            numbers = self._numbers(column)
            if column.index in self.taken or not np.isfinite(numbers.values).any():
                continue
            if best is None or not np.nan_to_num(best[1].values).any():
                best = column, numbers
            elif np.nan_to_num(numbers.values).any() and not _agree(role, best[1], numbers):
                raise InputError(
                    f"both {best[0].name!r} (column {best[0].index + 1}) and {column.name!r} "
                    f"(column {column.index + 1}) could be the {role}; pick one with --column {role}=NAME"
                )
        if role == "voltage" and self.samples.cells and not (best and np.nan_to_num(best[1].values).any()):
            return
        if best is None:
            raise self._refuse_empty(role)
        self._keep(role, *best)

    def _cells(self) -> None:
        columns = self.candidates.get("cell", [])
        columns = [column for column in columns if column.meaning.rank == columns[0].meaning.rank]
        columns.sort(key=lambda column: column.meaning.number)
        readings = [(column, self._numbers(column)) for column in columns]
        # Loggers pad their list of cells with 0 or 65535.
        while readings and np.isin(np.nan_to_num(readings[-1][1].values), (0, 65535)).mean() > 0.99:
            readings.pop()
        numbered = [column.meaning.number for column, _ in readings]
        empty = any(not np.isfinite(numbers.values).any() for _, numbers in readings)
        if empty or numbered not in (list(range(len(numbered))), list(range(1, len(numbered) + 1))):
            problem = f"of the cell voltage columns {numbered}, one is missing, empty or doubled"
            if "voltage" not in self.candidates:
                raise InputError(f"{problem}; name the pack's voltage with --column voltage=NAME")
            self.samples.warnings.append(f"{problem}; only the pack voltage is used")
            return
        for number, (column, numbers) in enumerate(readings, 1):
            self._keep(f"cell_{number}", column, numbers)

    def _temperature(self) -> None:
        refused = None
        for column in self.candidates.get("temperature", []):
            numbers = self._numbers(column)
            known = numbers.values[np.isfinite(numbers.values)]
            if column.index in self.taken or not len(known):
                continue
            if numbers.unit is None:
                numbers.unit = "K" if 200 < np.median(known) < 400 else "C"
                self.samples.guessed.add("temperature")
            celsius = to_standard(numbers.values, "temperature", numbers.unit)
            plausible = (celsius > _TEMPERATURE_RANGE_C[0]) & (celsius < _TEMPERATURE_RANGE_C[1])
            unplugged = not known.any() and column.meaning.rank > 0
            if unplugged or plausible.sum() * 2 < len(known):
                refused = refused or f"column {column.name!r} reads {np.median(known):g}, as with no sensor"
                continue
            if "temperature" in self.samples.guessed and np.median(celsius[plausible]) > 60:
                self.samples.warnings.append(
                    f"column {column.name!r} is hot for Celsius; for Fahrenheit give --unit temperature=F"
                )
            numbers.values = np.where(plausible, celsius, np.nan)
            self._keep("temperature", column, numbers)
            return
        if refused:
            self.samples.warnings.append(f"{refused}; left out, unless named with --column temperature=NAME")

    def _counters(self) -> None:
        found = {}
        for role in ("charge", "charged", "discharged"):
            for column in self.candidates.get(role, []):
                numbers = self._numbers(column)
                # mAh/g and the like count something else.
                if not column.meaning.strange_unit and np.isfinite(numbers.values).mean() > 0.5:
                    found[role] = column, numbers
                    break
        paired = "charged" in found and "discharged" in found
        if "charge" in found and (not paired or found["charge"][0].meaning.rank < 2):
            self._keep("charge", *found["charge"])
        elif paired:
            self._keep("charged", *found["charged"])
            self._keep("discharged", *found["discharged"])

    def _state(self) -> None:
        for column in self.candidates.get("state", []):
            codes, words = pd.factorize(self.table.columns[column.index])
            directions = np.array([_direction(squash(str(word))) for word in words[:1000]] + [0.0])
            if len(words) <= 1000 and directions.any():
                self._keep("state", column, Numbers(directions[codes], None, []))
                return

    def _autopilots_own(self) -> None:
        """Its count of the charge drawn, and its percentage."""
        for column in self.candidates.get("used", [])[:1]:
            numbers = self._numbers(column)
            if (numbers.values > 0).any():
                self.samples["used"] = to_standard(numbers.values, "charge", numbers.unit or "mAh")
                self.samples.facts = replace(
                    self.samples.facts, counted_ah=float(np.nanmax(self.samples["used"]))
                )
        for column in self.candidates.get("percent", []):
            values = self._numbers(column).values
            values = np.where((values >= 0) & (values <= 100), values, np.nan)
            in_percent = "%" in column.name
            if (values > 0).any() and (in_percent or squash(column.name) != "bat"):
                is_share = not in_percent and np.nanmax(values) <= 1 and np.nansum(values % 1) > 0
                self.samples["percent"] = interpolated(values * (100 if is_share else 1))
                return


def _direction(word: str) -> float:
    return -1.0 if _DISCHARGING.fullmatch(word) else 1.0 if _CHARGING.fullmatch(word) else 0.0


def _agree(role: str, first: Numbers, second: Numbers) -> bool:
    def standard(numbers: Numbers) -> Floats:
        return to_standard(numbers.values, role, numbers.unit) if numbers.unit else numbers.values

    return bool(np.allclose(standard(first), standard(second), rtol=1e-3, atol=1e-3, equal_nan=True))
