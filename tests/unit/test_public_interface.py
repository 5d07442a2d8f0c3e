"""Released names and arguments must stay. After adding to them, run this file to list them anew."""

import argparse
import inspect
import pkgutil
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

from vitalbench.cli.main import COMMANDS
from vitalbench.engine.bench import Bench
from vitalbench.fixtures import phantoms
from vitalbench.instruments.roles import ROLES

LISTED = Path(__file__).with_name("public_interface.txt")
PACKAGES = ["", ".analysis", ".captures", ".instruments", ".records", ".sim", ".stats", ".stimuli"]


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    marks = {p.name: "*" * (p.kind is p.KEYWORD_ONLY) for p in parameters}
    shown = [f"{marks[p.name]}{p.name}{'=' * (p.default is not p.empty)}" for p in parameters]
    return f"({', '.join(name for name in shown if name != 'self')})"


def lines_of(name, thing):
    yield name + (arguments(thing) if inspect.isfunction(thing) else "")
    if inspect.isclass(thing) and thing.__module__.startswith("vitalbench"):
        members = {field.name: None for field in fields(thing)} if is_dataclass(thing) else {}
        for base in thing.__mro__:
            members |= vars(base) if base.__module__.startswith("vitalbench") else {}
        for key, member in members.items():
            if not key.startswith("_"):
                yield f"{name}.{key}{arguments(member) if inspect.isfunction(member) else ''}"


def flags_of(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, branch in action.choices.items():
                yield from flags_of(f"{name} {word}", branch)
        elif action.dest != "help":
            yield from (f"{name} {flag}" for flag in action.option_strings)


def phantom_fixtures():
    for found in pkgutil.iter_modules(phantoms.__path__, f"{phantoms.__name__}."):
        for name, thing in vars(import_module(found.name)).items():
            function = getattr(thing, "__wrapped__", None)
            if "Fixture" in type(thing).__name__ and function.__module__ == found.name:
                given = get_type_hints(function)["return"]
                yield f"{found.name}.{name}", getattr(given, "__args__", [given])[0]


def interface():
    things = [("fixture bench", Bench), *phantom_fixtures()]
    things += [(f"fixture {name}", role) for name, role in ROLES.items()]
    for package in map(import_module, (f"vitalbench{end}" for end in PACKAGES)):
        things += [(f"{package.__name__}.{n}", getattr(package, n)) for n in package.__all__]
    lines = [line for name, thing in things for line in lines_of(name, thing)]
    for name in COMMANDS:
        import_module(f"vitalbench.cli.{name}").add_arguments(parser := argparse.ArgumentParser())
        lines += flags_of(f"$ {name}", parser)
    return sorted(set(lines))


def test_the_public_interface_is_as_listed():
    assert interface() == LISTED.read_text("utf-8").splitlines()


if __name__ == "__main__":
    LISTED.write_text("".join(f"{line}\n" for line in interface()), "utf-8")
