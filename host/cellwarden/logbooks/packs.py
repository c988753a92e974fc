"""Sort logs into packs, each log once and in order of time."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from math import log
from typing import TypeVar

from cellwarden.cell import Cell, load_cell
from cellwarden.logbooks.finding import Found, LeftOut, counting_order
from cellwarden.logbooks.options import Options
from cellwarden.logbooks.survey import Survey

Key = TypeVar("Key", bound=Hashable)

_ANOTHER_SIZE = 2  # times, which neither wear nor a guess from the voltage explains


@dataclass(frozen=True)
class Source:
    found: Found
    survey: Survey


@dataclass(frozen=True)
class Pack:
    name: str
    sources: list[Source]

    @property
    def chooser(self) -> Survey:
        """The log that settles the cell: the earliest of the best kind, which a new log seldom changes."""
        return max(
            (source.survey for source in self.sources),
            key=lambda survey: (not survey.series_doubt, survey.labelled, survey.capacity_known, survey.deep),
        )

    @property
    def is_identified(self) -> bool:
        """By a subfolder or a serial number. If not, these logs may be of several packs that are alike."""
        return any(source.found.in_subfolder or source.survey.serial for source in self.sources)

    def cell(self, options: Options) -> Cell:
        cell = options.cell or load_cell(f"generic-{self.chooser.chemistry}")
        return replace(cell, capacity_ah=self.chooser.capacity_ah)


def sort_into_packs(sources: Iterable[Source]) -> tuple[list[Pack], list[LeftOut]]:
    left_out: list[LeftOut] = []
    named = defaultdict(list)
    for (folder, battery), logs in _grouped(_once(sources, left_out), _place).items():
        for name, source in _name_each(folder + (f", {battery}" if battery else ""), logs, left_out):
            named[name].append(source)
    packs = []
    for name, logs in named.items():
        kinds = _grouped(logs, lambda source: source.survey.series)
        packs += [
            Pack(f"{name} {series}S" if len(kinds) > 1 else name, same) for series, same in kinds.items()
        ]
    packs = [replace(pack, sources=_in_time(pack.sources)) for whole in packs for pack in _by_size(whole)]
    return sorted(packs, key=lambda pack: counting_order(pack.name + ".")), left_out


def _place(source: Source) -> tuple[str, str | None]:
    return source.found.folder, source.survey.battery


def _grouped(sources: Iterable[Source], key: Callable[[Source], Key]) -> dict[Key, list[Source]]:
    groups = defaultdict(list)
    for source in sources:
        groups[key(source)].append(source)
    return groups


def _once(sources: Iterable[Source], left_out: list[LeftOut]) -> Iterator[Source]:
    """Equal samples are one flight, unless the logs give different dates or batteries."""
    seen: dict[str, list[Source]] = defaultdict(list)
    for source in sources:
        survey = source.survey
        for earlier in seen[survey.fingerprint]:
            claims = ((survey.start, earlier.survey.start), (survey.serial, earlier.survey.serial))
            if all(ours == theirs or None in (ours, theirs) for ours, theirs in claims):
                left_out.append(LeftOut(source.found.path, f"the same log as {earlier.found.path}", True))
                break
        else:
            seen[survey.fingerprint].append(source)
            yield source


def _name_each(folder: str, sources: list[Source], left_out: list[LeftOut]) -> Iterator[tuple[str, Source]]:
    """A log that lacks a serial number or a sure series count takes its folder's, if that has only one."""
    counts = {source.survey.series for source in sources if not source.survey.series_doubt}
    serials = {source.survey.serial for source in sources if source.found.in_subfolder} - {None}
    for source in sources:
        survey = source.survey
        if survey.series_doubt and len(counts) != 1:
            left_out.append(LeftOut(source.found.path, f"{survey.series_doubt}; give --series N"))
            continue
        if survey.series_doubt:
            source = replace(source, survey=replace(survey, series=next(iter(counts))))
        shared = next(iter(serials)) if len(serials) == 1 and source.found.in_subfolder else None
        yield survey.serial or shared or folder, source


def _by_size(pack: Pack) -> list[Pack]:
    """Logs that nobody has sorted are of different packs if they state or show different capacities."""
    if pack.is_identified:
        return [pack]
    surveys = [source.survey for source in pack.sources]
    sizes_ah = list(dict.fromkeys(survey.capacity_ah for survey in surveys if survey.labelled))

    def size_ah(survey: Survey) -> float | None:
        if not (survey.labelled or survey.deep):
            return None
        nearest = min(sizes_ah, key=lambda size: abs(log(size / survey.capacity_ah)), default=None)
        return nearest if nearest and abs(log(nearest / survey.capacity_ah)) < log(_ANOTHER_SIZE) else None

    for survey in surveys:
        if survey.deep and not size_ah(survey):
            sizes_ah.append(survey.capacity_ah)
    if len(sizes_ah) < 2:
        return [pack]
    sized = _grouped(pack.sources, lambda source: size_ah(source.survey))
    return [Pack(f"{pack.name} {ah:g} Ah" if ah else pack.name, same) for ah, same in sized.items()]


def _in_time(sources: list[Source]) -> list[Source]:
    """The dated logs change places among themselves. The others stay where they were given."""
    dated = iter(
        sorted((each for each in sources if each.survey.start), key=lambda each: each.survey.start or "")
    )
    return [next(dated) if source.survey.start else source for source in sources]
