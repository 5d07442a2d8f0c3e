"""Errors, sorted by who is at fault: the person's input, the bench, or the unit."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class VitalbenchError(Exception):
    """Base of every error that is shown to people as a message, without a traceback."""


class InputError(VitalbenchError):
    """A file, flag or argument is wrong. Commands exit 2."""


class BenchError(VitalbenchError):
    """The bench failed, which says nothing about the unit. The verdict is `error`."""


class InstrumentError(BenchError):
    """An instrument refused a command, answered nonsense or did not answer."""

    def __init__(self, instrument: str, command: str, problem: str, mend: str) -> None:
        super().__init__(instrument, command, problem, mend)
        self.instrument, self.command, self.problem, self.mend = instrument, command, problem, mend

    def __str__(self) -> str:
        return f"{self.instrument}: {self.problem} (at `{self.command}`). {self.mend}"


class SetupError(BenchError):
    """A check found that the bench is not as the test needs it, which a person may put right.

    The operator is asked once to check the setup, and the test is repeated. If the error stays,
    the verdict is `error`. `suspects` names the signals or setups that may be at fault: the results
    of every other test that used one of them become `error` too.
    """

    def __init__(self, message: str, suspects: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.suspects = frozenset([suspects] if isinstance(suspects, str) else suspects)


class RecordError(BenchError):
    """A record cannot be written, so the run cannot go on."""


class NoSignalError(VitalbenchError):
    """The unit shows no usable signal. The verdict is `fail` if the bench is sound."""


@contextmanager
def located_at(place: str) -> Iterator[None]:
    """Say which file and key an `InputError` came from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices` to a misspelt `word`, else all of them."""
    names = sorted(choices)
    nearest = get_close_matches(word, names, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
