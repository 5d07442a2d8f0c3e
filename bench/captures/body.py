"""Reading the values of a text file, a block at a time, so that memory holds little else.

Reading line by line defines the result: it forgives ragged rows and names the line of a bad cell.
A regular block takes a faster way to the same values, through pyarrow if that is installed and
through NumPy if not.
"""

import io
import math
import os
import re
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, Any, AnyStr, BinaryIO, TextIO

import numpy as np

from vitalbench.captures.dialect import MISSING, Dialect
from vitalbench.captures.header import Row, cell
from vitalbench.captures.limits import check_values
from vitalbench.errors import InputError
from vitalbench.waveform import Array

_BLOCK_SIZE = 1 << 20
_THREADS = min(os.cpu_count() or 1, 4)
_HEAD_CHARACTERS = 1 << 18
_NAN = re.compile(r"[-+]?nan(?:\(\w*\))?", re.IGNORECASE)  # as C libraries print it
# `Dialect.cells` drops these wherever they begin or end a line, and pyarrow would not.
_DROPPED = (b"\0", b"\x1a", b"\xef\xbb\xbf", b"`")


@dataclass(frozen=True)
class Wanted:
    """The columns to read, by position.

    `width` is the most cells that a row may fill. Text in a `lenient` column counts as missing.
    `skip` is given each doubtful row and the number of rows read before it.
    """

    numbers: Sequence[int]
    texts: Sequence[int] = ()
    lenient: Collection[int] = ()
    width: float = math.inf
    skip: Callable[[Row, int], bool] | None = None


@dataclass
class Body:
    numbers: dict[int, Array] = field(default_factory=dict)
    texts: dict[int, list[str]] = field(default_factory=dict)


def read_head(file: TextIO) -> list[str]:
    """The first lines, enough to reach past any header."""
    return _next_block(file, _HEAD_CHARACTERS).split("\n")


def read_body(file: TextIO, start: int, dialect: Dialect, wanted: Wanted) -> Body:
    """The columns from line `start`, counted from 0. Rows with no number are left out."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    for _ in range(start):
        file.readline()
    blocks, encoding = _blocks(file, size)
    stores = {column: np.empty(0) for column in wanted.numbers}
    texts: dict[int, list[str]] = {column: [] for column in wanted.texts}
    line, count, done = start + 1, 0, 0
    for block, part in _parsed_ahead(blocks, dialect, wanted):
        part = part or _parse(_decoded(block, encoding), dialect, wanted, line, count)
        numbers = part.numbers if wanted.texts else _without_empty_rows(part.numbers)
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
        line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
    return Body({column: store[:count] for column, store in stores.items()}, texts)


def _without_empty_rows(numbers: dict[int, Array]) -> dict[int, Array]:
    if not np.isnan(next(iter(numbers.values()))).any():
        return numbers
    empty = np.logical_and.reduce([np.isnan(values) for values in numbers.values()])
    return {column: values[~empty] for column, values in numbers.items()}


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
    """What `_parse` would give, or None for a block that needs its care."""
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
    # Whether a row with no number counts depends on cells that were not read.
    if texts and np.isnan(list(numbers.values())).all(axis=0).any():
        return None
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


def _parse(block: str, dialect: Dialect, wanted: Wanted, first_line: int, before: int) -> Body:
    rows: list[list[float]] = []
    texts: dict[int, list[str]] = {column: [] for column in wanted.texts}
    for line, text in enumerate(block.split("\n"), first_line):
        row = dialect.cells(text)
        if not any(row) or (wanted.skip and wanted.skip(row, before + len(rows))):
            continue
        if len(row) > wanted.width and any(row[int(wanted.width) :]):
            raise InputError(
                f"line {line} has more than the {wanted.width} cells of the other rows: "
                f"{text[:60]!r}. Correct or delete that line."
            )
        rows.append([_number(row, column, line, dialect, wanted) for column in wanted.numbers])
        for column, cells in texts.items():
            cells.append(cell(row, column))
    values = np.array(rows, dtype=np.float64).reshape(-1, len(wanted.numbers))
    return Body(dict(zip(wanted.numbers, values.T, strict=True)), texts)


def _number(row: Row, column: int, line: int, dialect: Dialect, wanted: Wanted) -> float:
    text = cell(row, column)
    value = dialect.number(text)
    if value is not None:
        return value
    if column in wanted.lenient or _NAN.fullmatch(text):
        return math.nan
    other_mark = Dialect("", "." if dialect.decimal == "," else ",").is_number(text)
    remedy = (
        "Use one decimal mark, and name it with --decimal" if other_mark else "Correct or empty it"
    )
    raise InputError(f"line {line}, column {column + 1}: {text[:40]!r} is not a number. {remedy}.")
