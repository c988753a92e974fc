"""Thins out the tables of line numbers in an .mpy file, which take a twelfth of its bytecode.

The format is MicroPython's, version 6: see py/persistentcode.c and py/bc.h there.
"""

import bisect
import io
from collections.abc import Iterator, Sequence

_HEADER_BYTES = 4
_BYTECODE, _ASSEMBLY = 0, 3  # kinds of function
_HAS_CHILDREN = 4
_STRING, _BYTES, _TUPLE = 5, 6, 10  # kinds of constant. Those below the first have no content.
_MORE = 0x80  # in a number's byte: another follows


def thinned(compiled: bytes, kept_lines: Sequence[int]) -> bytes:
    """A traceback then gives the last of `kept_lines`, which are sorted, at or before the true line."""
    file = io.BytesIO(compiled)
    file.seek(_HEADER_BYTES)
    names, constants = _number(file), _number(file)
    for _ in range(names):
        length = _number(file)
        file.read(0 if length & 1 else length // 2 + 1)  # an odd one stands for a well-known name
    for _ in range(constants):
        _skip_constant(file)
    return compiled[: file.tell()] + _function(file, kept_lines)


def _number(file: io.BytesIO) -> int:
    value = 0
    while (byte := file.read(1)[0]) & _MORE:
        value = (value | byte - _MORE) << 7
    return value | byte


def encoded_number(value: int) -> bytes:
    return bytes([value >> shift & 127 | _MORE for shift in (21, 14, 7) if value >> shift] + [value & 127])


def _skip_constant(file: io.BytesIO) -> None:
    kind = file.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_number(file)):
            _skip_constant(file)
    elif kind >= _STRING:
        file.read(_number(file) + (kind in (_STRING, _BYTES)))


def _function(file: io.BytesIO, kept_lines: Sequence[int]) -> bytes:
    head = _number(file)
    code = file.read(head >> 3)
    start = file.tell()
    if head & 3 == _BYTECODE:
        code = _bytecode(code, kept_lines)
    else:
        for _ in range({1: 1, 2: 1, _ASSEMBLY: 3}[head & 3]):  # what mpy-cross says of machine code
            _number(file)
    children = _number(file) if head & _HAS_CHILDREN else 0
    own = encoded_number(len(code) << 3 | head & 7) + code + file.getvalue()[start : file.tell()]
    return own + b"".join(_function(file, kept_lines) for _ in range(children))


def _bytecode(code: bytes, kept_lines: Sequence[int]) -> bytes:
    """Its signature; two sizes; its own and its parameters' names; the table; its cells and instructions."""
    file = io.BytesIO(code)
    signature = _flagged_bytes(file)
    parameters = signature[0] & 3
    for at, byte in enumerate(signature[1:]):
        parameters += ((byte >> 2 & 1) << at + 2) + ((byte >> 3 & 1) << at)
    sizes = _flagged_bytes(file)
    info_bytes = sum((byte >> 1 & 63) << 6 * at for at, byte in enumerate(sizes))
    cells = sum((byte & 1) << at for at, byte in enumerate(sizes))
    end = file.tell() + info_bytes
    info = b"".join(_flagged_bytes(file) for _ in range(1 + parameters))
    info += _table(file.read(end - file.tell()), kept_lines)

    count = max(-(-len(info).bit_length() // 6), cells.bit_length())
    sizes = bytes(
        _MORE * (at < count - 1) | (len(info) >> 6 * at & 63) << 1 | cells >> at & 1 for at in range(count)
    )
    return signature + sizes + info + code[end:]


def _flagged_bytes(file: io.BytesIO) -> bytes:
    found = file.read(1)
    return found + _flagged_bytes(file) if found[0] & _MORE else found


def _entries(table: bytes) -> Iterator[tuple[int, int]]:
    """Each offset in the code at which the line changes, and that line."""
    offset, line, rest = 0, 1, iter(table)
    for byte in rest:
        offset += byte & (15 if byte & _MORE else 31)
        line += (byte >> 4 & 7) << 8 | next(rest) if byte & _MORE else byte >> 5
        yield offset, line


def _table(old: bytes, kept_lines: Sequence[int]) -> bytes:
    table, offset, line = bytearray(), 0, 1
    for new_offset, true_line in _entries(old):
        new_line = max([line, *kept_lines[: bisect.bisect(kept_lines, true_line)][-1:]])
        while line < new_line:
            lines, skipped = min(new_line - line, 2047), min(new_offset - offset, 31)
            if new_offset - offset > 31 or lines > 3 and skipped > 15:
                lines = 0
            table += bytes(
                [lines << 5 | skipped] if lines <= 3 else [_MORE | lines >> 8 << 4 | skipped, lines & 255]
            )
            offset, line = offset + skipped, line + lines
    return bytes(table)
