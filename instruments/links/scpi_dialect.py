"""The ways in which instruments that claim SCPI differ from one another."""

from collections.abc import Callable
from dataclasses import dataclass

from vitalbench.instruments.links.scpi_replies import parse_error


@dataclass(frozen=True)
class Dialect:
    """Where a series of instruments departs from the standard."""

    error_query: str = ":SYST:ERR?"
    parse_error: Callable[[str], tuple[int, str]] = parse_error
    """Gives a code, which is zero if all is well, and its meaning."""

    clear_status: tuple[str, ...] = ("*CLS",)
    pause_s: float = 0.0
    """From one setting to the next, for an instrument that loses those which come too soon."""

    first_reply_s: float = 0.0
    """How much longer than its timeout it may take to answer on a new connection."""

    clears_over_usb: bool = True
    serial_break: bytes = b""
    """What does the job of a device clear on RS-232."""

    loose_blocks: bool = False
    """Whether a few words may precede a block, and a second line feed may follow it."""


STANDARD = Dialect()


def _completed(reply: str) -> tuple[int, str]:
    if reply != "1":
        raise ValueError(reply)
    return 0, ""


WITHOUT_ERROR_QUEUE = Dialect("*OPC?", _completed, clear_status=())
"""Only reading a setting back can tell whether such an instrument took it."""
