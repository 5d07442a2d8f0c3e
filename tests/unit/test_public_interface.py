"""Released names and arguments must stay. After adding to them, run this file to list them anew."""

import argparse
import ast
import inspect
import pkgutil
import shutil
from dataclasses import fields, is_dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

import pytest

from vitalbench.cli.main import COMMANDS
from vitalbench.engine.bench import Bench
from vitalbench.fixtures import phantoms
from vitalbench.instruments.roles import ROLES
from vitalbench.suite import built_in_suites

TOP = Path(__file__).parents[2]
LISTED = Path(__file__).with_name("public_interface.txt")
PACKAGES = ["", ".analysis", ".captures", ".instruments", ".records", ".sim", ".stats", ".stimuli"]
PACKAGES += [".fixtures", ".fixtures.procedures", ".sim.rigs.flow"]
PACKAGES += [f".fixtures.phantoms.{each.name}" for each in pkgutil.iter_modules(phantoms.__path__)]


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


def exported(module):
    """Its public names, less the fixtures, which are listed by what they give."""
    names = getattr(module, "__all__", ())
    return [name for name in names if "Fixture" not in type(getattr(module, name)).__name__]


def public_things():
    things = [("fixture bench", Bench), *phantom_fixtures()]
    things += [(f"fixture {name}", role) for name, role in ROLES.items()]
    for package in map(import_module, (f"vitalbench{end}" for end in PACKAGES)):
        things += [(f"{package.__name__}.{n}", getattr(package, n)) for n in exported(package)]
    return things


def interface():
    lines = [line for name, thing in public_things() for line in lines_of(name, thing)]
    for name in COMMANDS:
        import_module(f"vitalbench.cli.{name}").add_arguments(parser := argparse.ArgumentParser())
        lines += flags_of(f"$ {name}", parser)
    return sorted(set(lines))


def test_the_public_interface_is_as_listed():
    assert interface() == LISTED.read_text("utf-8").splitlines()


def undocumented(name, thing):
    if not getattr(thing, "__module__", "").startswith("vitalbench"):
        return
    if inspect.isfunction(thing) and not thing.__doc__:
        yield name
    if inspect.isclass(thing):
        # A dataclass with no docstring is given its signature as one.
        if not thing.__doc__ or thing.__doc__.startswith(f"{thing.__name__}("):
            yield name
        ours = [base for base in thing.__mro__ if base.__module__.startswith("vitalbench")]
        for key in {key for base in ours for key in vars(base) if not key.startswith("_")}:
            member = getattr(thing, key, None)
            is_code = inspect.isroutine(member) or isinstance(member, property | cached_property)
            if is_code and not inspect.getdoc(member):
                yield f"{name}.{key}"


def test_every_public_class_function_and_method_has_a_docstring():
    assert [found for each in public_things() for found in undocumented(*each)] == []


def copy_family(name, folder):
    """Its suite, devices and rig, as a user would copy them into one folder."""
    shutil.copytree(TOP / "tests/suites" / name, folder, ignore=shutil.ignore_patterns("__*"))
    shutil.copytree(TOP / "bench/sim/rigs" / name, folder / f"my_{name}_rig")
    for path in (TOP / "fixtures/devices").glob(f"{name}*.py"):
        shutil.copy(path, folder / f"my_{path.name}")
    for path in [*folder.rglob("*.py"), folder / "spec.toml"]:
        text = path.read_text("utf-8").replace(f"vitalbench.sim.rigs.{name}", f"my_{name}_rig")
        path.write_text(text.replace(f"vitalbench.fixtures.devices.{name}", f"my_{name}"), "utf-8")


@pytest.mark.parametrize("name", built_in_suites())
def test_a_copy_of_a_family_runs_on_the_public_interface_alone(name, tmp_path, cli):
    copy_family(name, folder := tmp_path / f"my_{name}_suite")
    public = [f"vitalbench{end}" for end in PACKAGES]
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("vitalbench"):
                assert node.module in public, path.name
                assert {each.name for each in node.names} <= {*import_module(node.module).__all__}
    options = "--seed", 1, "--json", "--no-report", "--out", tmp_path / "runs"
    [copy], [original] = (cli("run", "--suite", each, *options)[1] for each in (folder, name))
    assert copy["verdict"] == "pass" and copy["measurements"] == original["measurements"]


if __name__ == "__main__":
    LISTED.write_text("".join(f"{line}\n" for line in interface()), "utf-8")
