"""Serial numbers from a barcode scanner, or from a person at the terminal."""

from collections.abc import Iterator

from vitalbench.engine.lot import LotRun
from vitalbench.errors import BenchError
from vitalbench.instruments import terminal
from vitalbench.lots.serials import fault_of
from vitalbench.phrases import some_of


def _answers(run: LotRun) -> Iterator[str]:
    while True:
        if due := run.due():
            terminal.tell(f"Still to test: {some_of(due, 10)}.")
        try:
            answer = ""
            while not answer:  # some scanners end each code with two line breaks
                answer = terminal.ask("Scan the next unit, or type done:").removeprefix("\ufeff")
        except BenchError:
            return terminal.tell("")
        if answer.casefold() == "done":
            return
        yield answer


def scanned_serials(run: LotRun) -> Iterator[str]:
    """From a scanner that types, or a person, until `done` or the end of the input.

    A serial that the lot queries is given only if the next line admits it, with a reason.
    """
    queried = ""
    for answer in _answers(run):
        word, _, reason = answer.partition(" ")
        if word.casefold() == "admit":
            if queried and reason.strip():
                run.admit(queried, reason.strip())
                yield queried
                queried = ""
            else:
                terminal.tell("Scan the unit, and then type admit followed by the reason.")
        elif fault := fault_of(answer):
            queried = ""
            terminal.tell(f"{answer[:40]!r} {fault}")
        elif query := run.query(answer):
            queried = answer
            run.books.enter("query", serial=answer, text=query)
            terminal.tell(f"{query} Scan again, or type admit and a reason to test it as it is.")
        else:
            queried = ""
            yield answer
