"""How large a log may be. A week at 10 Hz is six million rows."""

from cellwarden.errors import InputError

MAX_BYTES = 2**30
MAX_ROWS = 10_000_000
MAX_LINE_CHARACTERS = 200_000
MAX_HEADER_ROW = 1000


def check_bytes(size: int, what: str = "the file") -> None:
    if size > MAX_BYTES:
        raise InputError(f"{what} is over the size limit of {MAX_BYTES >> 20:,} MiB; split it or thin it out")


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"the log is over the limit of {MAX_ROWS:,} rows; split it or thin it out")
