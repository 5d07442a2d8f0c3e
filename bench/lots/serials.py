"""A lot's serial numbers: read from a list, and checked."""

import re
from collections.abc import Iterable
from pathlib import Path

from vitalbench.captures import ReadOptions
from vitalbench.captures.table import read_list
from vitalbench.errors import InputError

_HEADINGS = (
    "serial", "serial number", "serial numbers", "serials", "serial no", "serial nr", "sn",
    "serial num", "unit serial", "barcode", "seriennummer", "numéro de série", "unit id",
    "device id", "dut id", "dut", "unit", "id",
)  # fmt: skip
_LONGEST = 200


def fault_of(serial: str) -> str:
    if not serial:
        return "is empty. Give the unit's serial number."
    if not serial.isprintable() or "\ufffd" in serial or serial == "?":
        return "holds a character that cannot be read or printed. Enter it again."
    if len(serial) > _LONGEST:
        return f"is longer than {_LONGEST} characters. Enter one serial number alone."
    if re.fullmatch(r"\d[.,]\d+[eE]\+\d+", serial):
        return "was rounded by a spreadsheet. Format the column as text, and enter it again."
    return ""


def checked_serials(entries: Iterable[tuple[str, str]]) -> list[str]:
    """Each entry is a place, for messages, and a serial number."""
    places: dict[str, str] = {}
    for place, serial in entries:
        serial = serial.strip()
        if fault := fault_of(serial):
            raise InputError(f"{place}: {serial[:40]!r} {fault}")
        if serial in places:
            raise InputError(
                f"{place}: {serial!r} is given twice, first at {places[serial]}. Remove one, or "
                "relabel a unit if two share the number."
            )
        places[serial] = place.rpartition(": ")[2]
    return list(places)


def read_serials(path: Path, options: ReadOptions | None = None) -> list[str]:
    entries = read_list(path, _HEADINGS, options)
    if not entries:
        raise InputError(f"{path}: lists no unit. Add serial numbers, one a row.")
    return checked_serials((f"{path}: line {line}", text) for line, text in entries)
