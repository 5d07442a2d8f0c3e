"""The console, tables and colours that all terminal output shares."""

from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

STYLES = {"pass": "green", "ok": "green", "same": "green", "reported": "dim"}
STYLES |= dict.fromkeys(("fail", "moved", "missing"), "bold red")


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit 1, which means that the unit failed


def console_on(file: TextIO | None = None) -> Console:
    """A console that takes all text as text, and never cuts a line short in a file or pipe."""
    console = _Console(file=file, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def styled(verdict: str) -> Text:
    return Text(verdict, STYLES.get(verdict, "bold yellow"))


def plain_table(*headings: str, right: tuple[str, ...] = ()) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, justify="right" if heading in right else "left", overflow="fold")
    return table
