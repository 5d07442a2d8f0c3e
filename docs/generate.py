"""Run this to fill in the parts of these pages that come from the specs and the command line."""

import argparse
import re
import runpy
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from vitalbench.cli.main import COMMANDS
from vitalbench.records import Measurement
from vitalbench.reports.wording import limits_text
from vitalbench.suite import built_in_suites, find_suite

DOCS = Path(__file__).parent
EQUIPMENT = runpy.run_path(str(DOCS / "equipment.py"))  # this folder is no package


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = [[" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines]
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def limits_table(family: str) -> str:
    rows = []
    for id, limit in find_suite(family).spec.limits.items():
        shown = Measurement(id, limit.title, limit.requirement, "", limit.shown_unit, *limit.bounds)
        rows.append([limit.requirement, f"`{id}`", limit.title, limits_text(shown), limit.basis])
    return table(["Requirement", "Id", "Characteristic", "Limits", "Basis"], rows)


def _usage(action: argparse.Action) -> str:
    """Every spelling of an argument. The help describes the first, and `--no-` negates it."""
    choices = "|".join(map(str, action.choices or ()))
    value = "" if action.nargs == 0 else action.metavar or choices or action.dest.upper()
    value = " ".join(value) if isinstance(value, tuple) else value
    spellings = [f"{flag} {value}".strip() for flag in action.option_strings] or [value]
    return ", ".join(f"`{spelling}`" for spelling in spellings)


def _rows(parser: argparse.ArgumentParser) -> list[list[str]]:
    actions = [action for action in parser._actions if action.dest != "help"]
    return [[_usage(action), (action.help or "") % vars(action)] for action in actions]


def _section(name: str, summary: str, rows: list[list[str]]) -> str:
    heading = f"### {name}\n\n{summary[0].upper()}{summary[1:]}.\n"
    return f"{heading}\n{table(['Argument', 'Meaning'], rows)}" if rows else heading


def _sections(name: str, summary: str, parser: argparse.ArgumentParser) -> Iterator[str]:
    """What all the branches of a command take is listed once, above them."""
    fork = next((a for a in parser._actions if isinstance(a, argparse._SubParsersAction)), None)
    if fork is None:
        yield _section(name, summary, _rows(parser))
        return
    rows = {word: _rows(branch) for word, branch in fork.choices.items()}
    shared = [row for row in next(iter(rows.values())) if all(row in own for own in rows.values())]
    yield _section(name, summary, shared)
    for choice in fork._choices_actions:
        own = [row for row in rows[choice.dest] if row not in shared]
        yield "#" + _section(f"{name} {choice.dest}", choice.help or "", own)


def commands() -> str:
    sections = []
    for name, summary in COMMANDS.items():
        parser = argparse.ArgumentParser()
        import_module(f"vitalbench.cli.{name}").add_arguments(parser)
        sections += _sections(name, summary, parser)
    return "\n".join(sections)


def _filled(name: str, **parts: str) -> str:
    """A page with each part put between the two comments that bear its name."""
    text = (DOCS / name).read_text(encoding="utf-8")
    for marker, part in parts.items():
        before, after = re.split(f"(?s)(?<=<!-- {marker} -->).*(?=<!-- /{marker} -->)", text)
        text = f"{before}\n\n{part}\n{after}"
    return text


def pages() -> dict[Path, str]:
    """Each file that is generated or has a generated part, as it should read."""
    wanted = {DOCS / "cli.md": _filled("cli.md", commands=commands())}
    for family in built_in_suites():
        page, needs = f"families/{family}.md", table(*EQUIPMENT["needs"](family))
        wanted[DOCS / page] = _filled(page, limits=limits_table(family), needs=needs)
        wanted[DOCS / f"families/{family}-wiring.svg"] = EQUIPMENT["wiring_svg"](family)
    return wanted


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
