"""Questions to the person at the bench."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Protocol

from vitalbench.errors import BenchError

_lenders: list[Callable[[], AbstractContextManager[None]]] = [nullcontext]


class Screen(Protocol):
    """What takes the terminal's place, as the panel does."""

    def ask(self, question: str) -> str: ...

    def ask_number(
        self, question: str, low: float, high: float, default: float | None, unit: str
    ) -> str:
        """What was typed, still unchecked."""

    def tell(self, text: str) -> None: ...


_screens: list[Screen] = []


@contextmanager
def replaced_by(screen: Screen) -> Iterator[None]:
    """In here every question and notice goes to `screen`."""
    _screens.append(screen)
    try:
        yield
    finally:
        _screens.remove(screen)


def is_replaced() -> bool:
    return bool(_screens)


@contextmanager
def lent_by(lender: Callable[[], AbstractContextManager[None]]) -> Iterator[None]:
    """Each question is asked inside `lender()`, which gives back the streams that pytest holds."""
    _lenders.append(lender)
    try:
        yield
    finally:
        _lenders.remove(lender)


def is_attended() -> bool:
    if _screens:
        return True
    with _lenders[-1]():
        if not (sys.stdin and sys.stdin.isatty()):
            return False
        if sys.platform == "win32":  # there NUL and serial ports pass for terminals too
            import ctypes
            import msvcrt

            handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
            mode = ctypes.byref(ctypes.c_ulong())
            return bool(ctypes.windll.kernel32.GetConsoleMode(handle, mode))
        return True


def tell(text: str, end: str = "\n") -> None:
    shown = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    for screen in _screens[-1:]:  # and on the terminal too, in case the screen has gone
        screen.tell(shown)
    with _lenders[-1](), suppress(OSError):
        print(shown, end=end, file=sys.stderr, flush=True)


def _drop_type_ahead() -> None:
    """A stray Enter must not confirm a step that nobody has read."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error, OSError):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def ask(question: str) -> str:
    if _screens:
        return _screens[-1].ask(question)
    with _lenders[-1]():
        _drop_type_ahead()
    tell(f"\n>>> {question} ", end="")
    with _lenders[-1]():
        try:
            line = sys.stdin.readline()
        except UnicodeError:
            line = "?"
        except OSError:
            line = ""
    if not line:
        raise BenchError(f"The terminal closed at: {question} Run again from a terminal.")
    return line.strip()


def parse_number(answer: str) -> float:
    """`0,8` like `0.8`. Raises `ValueError`, with the remedy, for anything less than clear."""
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", answer):
        raise ValueError("That comma could mark thousands. Use a point, or no mark.")
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?", answer, re.ASCII):
        raise ValueError("That is not a number. Type one like 0.8 or 0,8, without its unit.")
    return float(answer.replace(",", "."))


def ask_number(
    question: str, low: float, high: float, default: float | None = None, unit: str = ""
) -> float:
    """Ask until the answer is a number from `low` to `high`."""
    while True:
        if _screens:
            answer = _screens[-1].ask_number(question, low, high, default, unit)
        else:
            answer = ask(question + ("" if default is None else f" [Enter for {default:g}]"))
        if not answer and default is not None:
            return default
        try:
            if low <= (number := parse_number(answer)) <= high:
                return number
            tell(f"Expected {low:g} to {high:g}. Check the number and its unit.")
        except ValueError as error:
            tell(str(error))
