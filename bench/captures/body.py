"""Reading the values of a text file, a block at a time, so that memory holds little else.

Reading line by line defines the result: it forgives ragged rows and names the line of a bad cell.
A regular block takes a faster way to the same values, through pyarrow if that is installed and
through NumPy if not.
"""

import io
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import IO, Any, AnyStr, BinaryIO, TextIO

import numpy as np
from numpy.typing import NDArray

from vitalbench.captures.dialect import MISSING, Dialect
from vitalbench.captures.limits import check_values
from vitalbench.captures.rows import Aside, Body, Wanted, parse_rows
from vitalbench.errors import InputError
from vitalbench.waveform import Array

_BLOCK_SIZE = 1 << 20
_THREADS = min(os.cpu_count() or 1, 4)
_HEAD_CHARACTERS = 1 << 18
_MOST_ASIDES = 20_000
# `Dialect.cells` drops these wherever they begin or end a line, and pyarrow would not.
_DROPPED = (b"\0", b"\x1a", b"\xef\xbb\xbf", b"`")


def read_head(file: TextIO) -> list[str]:
    """The first lines, enough to reach past any header."""
    return _next_block(file, _HEAD_CHARACTERS).split("\n")


def read_body(file: TextIO, start: int, dialect: Dialect, wanted: Wanted) -> Body:
    """The columns from line `start`, counted from 0. Empty rows at the end are left out."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    for _ in range(start):
        file.readline()
    blocks, encoding = _blocks(file, size)
    stores = {column: np.empty(0) for column in wanted.numbers}
    texts: dict[int, list[str]] = {column: [] for column in wanted.texts}
    line, count, done, asides = start + 1, 0, 0, list[Aside]()
    for block, part in _parsed_ahead(blocks, dialect, wanted):
        lines = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        if part is None or _may_hide_gaps(part, lines + (block[-1:] != b"\n"), wanted):
            part = parse_rows(_decoded(block, encoding), dialect, wanted, line, count)
        numbers = part.numbers
        if len(asides := asides + part.asides) > _MOST_ASIDES:
            raise InputError(asides[0].fault)
        before, count = count, count + len(numbers[wanted.numbers[0]])
        done += len(block) * _width(file)
        # The rows so far foretell the total, though later ones tend to be a little longer.
        foretold = count * size / done
        check_values(max(count, 0.8 * foretold) * len(stores))
        for column, values in numbers.items():
            if count > len(stores[column]):
                # Room that is never written to takes no memory.
                roomier = np.empty(round(1.25 * max(foretold, count)))
                roomier[:before] = stores[column][:before]
                stores[column] = roomier
            stores[column][before:count] = values
        for column, cells in part.texts.items():
            texts[column] += cells
        line += lines
    if wanted.missing != "none" and count and all(np.isnan(s[count - 1]) for s in stores.values()):
        filled = np.flatnonzero(~_empty_rows([store[:count] for store in stores.values()]))
        count = int(filled[-1]) + 1 if len(filled) else 0
    return Body({column: store[:count] for column, store in stores.items()}, texts, asides)


def _empty_rows(columns: Iterable[Array]) -> NDArray[np.bool_]:
    empty: NDArray[np.bool_] = np.logical_and.reduce([np.isnan(values) for values in columns])
    return empty


def _may_hide_gaps(part: Body, lines: int, wanted: Wanted) -> bool:
    """The fast ways skip blank lines, and cannot tell what a row without a number held."""
    first = part.numbers[wanted.numbers[0]]
    if wanted.missing == "lines" and len(first) != lines:
        return True
    return bool(np.isnan(first).any() and _empty_rows(part.numbers.values()).any())


def _width(file: TextIO) -> int:
    """The bytes of a digit in this file."""
    encoding = file.encoding or "utf-8"
    return len("00".encode(encoding)) - len("0".encode(encoding))


def _blocks(file: TextIO, size: int) -> tuple[Iterator[bytes], str]:
    """Whole lines from here on, and their encoding. Where it can, this skips decoding them."""
    at = file.tell()  # a count of bytes, unless the decoder is in the middle of something
    plain = file.encoding in ("utf-8", "utf-8-sig", "cp1252") and file.newlines in ("\n", "\r\n")
    if plain and 0 < at <= size:
        return _stored_blocks(file.buffer, at, size), file.encoding
    return iter(lambda: _next_block(file, _BLOCK_SIZE).encode(errors="replace"), b""), "utf-8"


def _stored_blocks(file: BinaryIO, at: int, size: int) -> Iterator[bytes]:
    while at < size:
        # Finding the end first saves copying the block to finish its last line.
        file.seek(at + _BLOCK_SIZE)
        length = _BLOCK_SIZE + len(_rest_of_line(file))
        file.seek(at)
        if block := file.read(length):
            yield block
        at += length


def _next_block(file: TextIO, size: int) -> str:
    return file.read(size) + _rest_of_line(file)


def _rest_of_line(file: IO[AnyStr]) -> AnyStr:
    rest = file.readline(_BLOCK_SIZE)
    if len(rest) == _BLOCK_SIZE:
        raise InputError("a line is over a million characters long. Save one sample on each line.")
    return rest


def _decoded(block: bytes, encoding: str) -> str:
    return block.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")


def _parsed_ahead(
    blocks: Iterator[bytes], dialect: Dialect, wanted: Wanted
) -> Iterator[tuple[bytes, Body | None]]:
    """Each block in order, with its values if it is regular. Threads parse the next few."""
    pending: deque[tuple[bytes, Future[Body | None]]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        while True:
            for block in islice(blocks, 2 * _THREADS - len(pending)):
                pending.append((block, pool.submit(_parse_fast, block, dialect, wanted)))
            if not pending:
                return
            block, parsing = pending.popleft()
            yield block, parsing.result()


def _parse_fast(block: bytes, dialect: Dialect, wanted: Wanted) -> Body | None:
    """What `parse_rows` would give, or None for a block that needs its care."""
    try:
        return _parse_with_pyarrow(block, dialect, wanted)
    except ImportError:
        return _parse_with_numpy(block, dialect, wanted)


def _parse_with_numpy(block: bytes, dialect: Dialect, wanted: Wanted) -> Body | None:
    """Takes only a full table of plain numbers, whose rows may end in a separator."""
    separator = dialect.separator.encode()
    plain = b"0123456789eE+- \t\r\n" + separator + dialect.decimal.encode()
    if wanted.texts or dialect.separator == dialect.decimal or block.translate(None, plain):
        return None
    text = _decoded(block, "ascii").replace(dialect.decimal, ".")
    text = text.replace(f"{dialect.separator}\n", "\n")
    if not text.strip():
        return None
    delimiter = None if dialect.separator == " " else dialect.separator or "\x1f"
    try:
        table = np.loadtxt(text.split("\n"), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    if not max(wanted.numbers) < table.shape[1] <= wanted.width:
        return None
    return Body({column: table[:, column] for column in wanted.numbers})


def _parse_with_pyarrow(block: bytes, dialect: Dialect, wanted: Wanted) -> Body | None:
    import pyarrow
    from pyarrow import csv

    if not _splits_plainly(block, dialect.separator.encode()):
        return None
    first = re.search(rb"[^\r\n]+", block)
    width = len(dialect.cells(first[0].decode("latin-1"))) if first else 0
    if dialect.separator == " " and (b"  " in block or b"\t" in block or b"\n " in block):
        block = b"\n".join(b" ".join(line.split()) for line in block.splitlines())
    # Separators may trail a row, but only with nothing between them.
    types = {str(column): pyarrow.null() for column in range(width) if column >= wanted.width}
    types |= {str(column): pyarrow.float64() for column in wanted.numbers}
    types |= {str(column): pyarrow.string() for column in wanted.texts}
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(block),
            csv.ReadOptions(
                column_names=[str(column) for column in range(width)] or ["0"],
                use_threads=False,
                block_size=8 * _BLOCK_SIZE,
            ),
            csv.ParseOptions(delimiter=dialect.separator or "\x1f"),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[*MISSING, " "],
                decimal_point=dialect.decimal,
            ),
        )
    except pyarrow.ArrowException:
        return None
    numbers = {column: _values(table[str(column)]) for column in wanted.numbers}
    texts = {c: [text.strip() for text in table[str(c)].to_pylist()] for c in wanted.texts}
    return Body(numbers, texts)


def _values(column: Any) -> Array:
    """From the buffers, since `to_numpy` would import pandas wherever that is installed."""
    if not len(column):
        return np.empty(0)
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    filled, data = array.buffers()
    values = np.frombuffer(data, np.float64, len(array))
    if not array.null_count:
        return values
    known = np.unpackbits(np.frombuffer(filled, np.uint8), count=len(array), bitorder="little")
    return np.where(known, values, np.nan)


def _splits_plainly(block: bytes, separator: bytes) -> bool:
    """Whether pyarrow would find the same cells as `Dialect.cells`."""
    if any(mark[:1] in block and mark in block for mark in _DROPPED):
        return False
    if separator == b" ":
        return block.isascii() and not any(mark in block for mark in b'"#%\v\f\x1c\x1d\x1e\x1f')
    if b'"' not in block:
        return True
    # Quotes must enclose whole cells. An unclosed one would swallow the rows after it.
    edge = re.escape(separator) + rb"\r\n"
    return b'"' not in re.sub(rb'(?<![^%b])"[^"\r\n]*"(?![^%b])' % (edge, edge), b"", block)
