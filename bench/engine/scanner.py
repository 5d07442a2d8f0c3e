"""Serial numbers from a barcode scanner, or from a person at the terminal."""

from collections.abc import Iterator

from vitalbench.errors import BenchError
from vitalbench.instruments import terminal
from vitalbench.lots.serials import fault_of


def scanned_serials() -> Iterator[str]:
    """From a scanner that types, or a person, until `done` or the end of the input."""
    while True:
        try:
            serial = terminal.ask("Scan the next unit, or type done:").removeprefix("\ufeff")
        except BenchError:
            return terminal.tell("")
        if serial.casefold() == "done":
            return
        # Some scanners end each code with two line breaks.
        if serial and (fault := fault_of(serial)):
            terminal.tell(f"{serial[:40]!r} {fault}")
        elif serial:
            yield serial
