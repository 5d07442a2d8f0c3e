"""How large a capture may be. Four channels of 24 million points and their times fit."""

from itertools import islice
from pathlib import Path
from typing import TextIO

from vitalbench.errors import InputError

MAX_BYTES = 4_000_000_000
MAX_VALUES = 150_000_000
MAX_COLUMNS = 16_384  # as in a worksheet
_MOST_REWRITTEN = 20_000_000
_REMEDY = "Save a shorter record, or fewer channels."


def check_file(path: Path) -> None:
    """Refuse what cannot be a capture, without reading it."""
    if not path.is_file():
        cause = "this is a folder, not a file" if path.is_dir() else "there is no such file"
        raise InputError(f"{cause}. Check the path.")
    if path.stat().st_size == 0:
        raise InputError("the file is empty. Save it again.")
    check_bytes(path.stat().st_size)


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{size / 1e9:.1f} GB is over the limit of {MAX_BYTES / 1e9:g} GB. {_REMEDY}"
        )


def check_values(count: float) -> None:
    if count > MAX_VALUES:
        raise InputError(
            f"about {count:,.0f} values is over the limit of {MAX_VALUES:,} values. {_REMEDY}"
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"{count:,} columns is over the limit of {MAX_COLUMNS:,}. Save one sample on each line."
        )


def read_up_to(file: TextIO, size: int) -> str:
    """About `size` characters at most. Asking for them at once would reserve that much memory."""
    return "".join(islice(iter(lambda: file.read(1 << 16), ""), (size >> 16) + 1))


def all_lines(file: TextIO, cause: str) -> list[str]:
    """The lines of a file that must be rewritten in memory. `cause` says why it must."""
    file.seek(0)
    if len(text := read_up_to(file, _MOST_REWRITTEN)) >= _MOST_REWRITTEN:
        raise InputError(
            f"{cause}, and such a file may hold {_MOST_REWRITTEN // 10**6} MB. "
            "Save it as columns of plain numbers."
        )
    return text.split("\n")
