"""Progress on standard error: a bar on a terminal, a line now and then in a CI log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_FIRST_LINE_S = 2.0
_BETWEEN_LINES_S = 10.0


@contextmanager
def progress(label: str, total: int, unit: str = "rows") -> Iterator[Callable[[int], object]]:
    """Yield `advance(count)`, to be called with how many of `total` were just done."""
    if sys.stderr.isatty():
        with tqdm(total=total, desc=label, unit=f" {unit}", leave=False, dynamic_ncols=True) as bar:
            yield bar.update
        return
    done = 0
    due = time.monotonic() + _FIRST_LINE_S

    def advance(count: int) -> None:
        nonlocal done, due
        done += count
        if time.monotonic() >= due:
            due = time.monotonic() + _BETWEEN_LINES_S
            print(f"{label}: {done / max(total, 1):.0%} of {total:,} {unit}", file=sys.stderr)

    yield advance
