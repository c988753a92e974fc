"""From names of logs and folders to a logbook: survey each file, sort them into packs, replay each pack."""

from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

from cellwarden.errors import InputError
from cellwarden.logbooks.cache import Cache, code_digest, digest, file_digest, open_cache
from cellwarden.logbooks.entry import Carried, Entry, enter
from cellwarden.logbooks.finding import Found, LeftOut, find_files
from cellwarden.logbooks.history import History
from cellwarden.logbooks.options import Options
from cellwarden.logbooks.packs import Pack, Source, sort_into_packs
from cellwarden.logbooks.result import FILES, Logbook
from cellwarden.logbooks.survey import Survey, cause_of, check_is_worth_reading, survey_file
from cellwarden.logbooks.wear.life import Life
from cellwarden.logbooks.workers import Chain, Workers
from cellwarden.output.progress import progress
from cellwarden.output.staging import PathLike, output_folder

CACHE_FILE = "logbook.cache"

Advance = Callable[[int], object]


def keep_logbook(
    given: Iterable[PathLike], options: Options, out: PathLike | None = None, jobs: int | None = None
) -> Logbook:
    """With `out`, write its files there, all or none, and use what an earlier run left."""
    paths = [Path(path) for path in given]
    if out is None:
        return _Keeper(options, Cache()).keep(paths, None, jobs)
    with output_folder(out, paths, (*FILES, CACHE_FILE)) as folder:
        destination = Path(out).expanduser()
        with open_cache(destination / CACHE_FILE, folder / CACHE_FILE) as cache:
            logbook = _Keeper(options, cache).keep(paths, destination, jobs)
        logbook.write(folder)
    return logbook


class _Keeper:
    def __init__(self, options: Options, cache: Cache) -> None:
        self._options, self._cache = options, cache
        self._key = digest(code_digest(), options)
        self._surveys: dict[Found, list[Survey]] = {}
        self._file_keys: dict[Found, str] = {}
        self._left_out: list[LeftOut] = []
        self._replayed = 0

    def keep(self, paths: list[Path], out: Path | None, jobs: int | None) -> Logbook:
        files = find_files(paths, out)
        with Workers(jobs) as workers:
            with progress("Reading", len(files), "files") as advance:
                workers.run(self._survey(found, advance) for found in files)
            sources = (Source(found, survey) for found in files for survey in self._surveys.get(found, []))
            packs, left_out = sort_into_packs(sources)
            histories = [
                History(pack.name, pack.chooser, pack.cell(self._options), pack.is_identified)
                for pack in packs
            ]
            with progress("Replaying", sum(len(pack.sources) for pack in packs), "logs") as advance:
                workers.run(map(partial(self._follow, advance=advance), packs, histories))

        left_out = sorted(self._left_out + left_out, key=lambda file: (file.is_copy, file.path, file.cause))
        histories = [history for history in histories if history.rows]
        if not histories:
            raise InputError(_why_nothing(paths, left_out))
        return Logbook(histories, left_out, self._replayed)

    def _survey(self, found: Found, advance: Advance) -> Chain:
        try:
            check_is_worth_reading(found.path)
            key = self._file_keys[found] = digest(self._key, found.path.name, file_digest(found.path))
            if stored := self._cache.get(key):
                surveys, causes = [Survey(**survey) for survey in stored["surveys"]], stored["causes"]
            else:
                surveys, causes = yield partial(survey_file, found.path, self._options)
        except Exception as error:
            self._leave_out(found, error)
        else:
            self._cache.put(key, {"surveys": [asdict(survey) for survey in surveys], "causes": causes})
            self._surveys[found] = surveys
            self._left_out += [LeftOut(found.path, cause) for cause in causes]
        advance(1)

    def _follow(self, pack: Pack, history: History, advance: Advance) -> Chain:
        """Each log's key takes in the one before it, so a change replays all that follow, and no others."""
        cell, chooser = history.cell, history.chooser
        carried = Carried(Life.new(cell, chooser.capacity_doubt))
        key = digest(cell, chooser.series, chooser.capacity_doubt)
        for source in pack.sources:
            own_key = digest(key, self._file_keys[source.found], source.survey)
            try:
                if stored := self._cache.get(own_key):
                    entry, carried = Entry(**stored["entry"]), Carried.from_plain(stored["carried"])
                else:
                    entry, carried = yield partial(enter, source, cell, chooser, self._options, carried)
                    self._replayed += 1
            except Exception as error:
                self._leave_out(source.found, error)
            else:
                key = own_key
                self._cache.put(key, {"entry": asdict(entry), "carried": carried.to_plain()})
                history.rows.append((source, entry))
            advance(1)

    def _leave_out(self, found: Found, error: Exception) -> None:
        """Whatever one file does, the rest go on. Failures are not kept: the user may mend their cause."""
        if isinstance(error, BrokenExecutor):
            raise InputError(f"a process died while {found.path} was in hand; try --jobs 1") from error
        self._left_out.append(LeftOut(found.path, cause_of(error, found.path)))


def _why_nothing(paths: list[Path], left_out: list[LeftOut]) -> str:
    if not left_out:
        return f"there are no files in {', '.join(map(str, paths))}" if paths else "no log was given"
    others = f" (nor could any of {len(left_out) - 1} more be read)" if len(left_out) > 1 else ""
    return f"{left_out[0].path}: {left_out[0].cause}{others}"
