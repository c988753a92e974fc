"""One pack's rows, and what they add up to."""

from dataclasses import dataclass, field
from statistics import median

from cellwarden.cell import Cell
from cellwarden.logbooks.entry import Entry
from cellwarden.logbooks.packs import Source
from cellwarden.logbooks.survey import Survey

TELLING_DEPTH = 0.3  # a log that spans less of the pack says little of its capacity
_TELLING_SIGMA = 0.12  # of the capacity
_FEW = 3  # logs, whose median stands for the beginning or the end of a history
_LATELY = 10  # logs


@dataclass(frozen=True)
class History:
    name: str
    chooser: Survey
    cell: Cell
    is_identified: bool
    rows: list[tuple[Source, Entry]] = field(default_factory=list)

    @property
    def entries(self) -> list[Entry]:
        return [entry for _, entry in self.rows]

    @property
    def last(self) -> Entry:
        return self.rows[-1][1]

    @property
    def deepest_lately(self) -> float:
        return max(entry.depth or 0 for entry in self.entries[-_LATELY:])

    @property
    def too_shallow(self) -> bool:
        """Lately, to tell what the pack holds now."""
        return self.last.capacity_ah is None or not any(map(_tells_capacity, self.entries[-_LATELY:]))

    @property
    def first_capacity_ah(self) -> float | None:
        """As the first few logs that were deep enough measured it."""
        told = [entry.capacity_ah or 0 for entry in self.entries if _tells_capacity(entry)]
        return median(_first_few(told)) if told else None

    @property
    def reference_ah(self) -> float | None:
        """What the capacity is judged against: the label, or else the first measurement."""
        return self.cell.capacity_ah if self.chooser.labelled else self.first_capacity_ah

    @property
    def share(self) -> float | None:
        """Of `reference_ah`, that the pack holds now."""
        if self.too_shallow or not (self.last.capacity_ah and self.reference_ah):
            return None
        return self.last.capacity_ah / self.reference_ah

    @property
    def resistance_growth(self) -> float | None:
        """The last few logs' as a multiple of the first few's."""
        told = [entry.resistance_mohm for entry in self.entries if entry.resistance_mohm]
        return median(_first_few(told[::-1])) / median(_first_few(told)) if len(told) > 1 else None


def _first_few(values: list[float]) -> list[float]:
    """No more than a quarter of them."""
    return values[: max(1, min(_FEW, len(values) // 4))]


def _tells_capacity(entry: Entry) -> bool:
    if entry.capacity_ah is None or entry.capacity_sigma_ah is None:
        return False
    is_sure = entry.capacity_sigma_ah < _TELLING_SIGMA * entry.capacity_ah
    return is_sure if entry.depth is None else entry.depth >= TELLING_DEPTH
