"""Finding a class or function from the `module:name` that a file gives."""

import hashlib
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from vitalbench.errors import InputError, suggest


def _import_file(path: Path) -> ModuleType:
    # Named after path and content: two projects may each have a rig.py, and either may change.
    digest = hashlib.sha256(bytes(path.resolve()) + path.read_bytes()).hexdigest()
    name = f"_vitalbench_{path.stem}_{digest[:8]}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        sys.modules[name] = module = module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


@contextmanager
def _searching(folder: Path | None) -> Iterator[None]:
    """Let a user's module be a package in that folder, or import its neighbours there."""
    added = [str(folder.resolve())] if folder else []
    sys.path += added
    try:
        yield
    finally:
        for each in added:
            del sys.path[len(sys.path) - 1 - sys.path[::-1].index(each)]


def describe_exception(error: BaseException) -> str:
    """A mistake in a user's Python, and its place, in one line."""
    if isinstance(error, SyntaxError):
        message, file, line = error.msg, error.filename, error.lineno
    else:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        message, file, line = str(error), frame.filename, frame.lineno
    return f"{type(error).__name__}: {message} (line {line} of {file})."


def load_object(reference: str, beside: Path | None = None) -> Any:
    """Import `module:name`, preferring a file `module.py` in the folder `beside`."""
    module_name, _, name = reference.partition(":")
    if not name.isidentifier() or not all(p.isidentifier() for p in module_name.split(".")):
        raise InputError(f"{reference!r} should look like 'my_module:MyClass'.")
    local = None if beside is None else beside / f"{module_name}.py"
    try:
        with _searching(beside):
            module = (
                _import_file(local) if local and local.is_file() else import_module(module_name)
            )
    except ImportError as error:
        raise InputError(
            f"cannot import {module_name!r} ({error}). Install it, or put it beside this file."
        ) from None
    except Exception as error:
        raise InputError(f"cannot import {module_name!r}: {describe_exception(error)}") from None
    if not hasattr(module, name):
        raise InputError(f"module {module_name!r} has no {name!r}. Check the spelling.")
    return getattr(module, name)


def load_extension(kind: str, name: str, built_in: Iterable[str], beside: Path | None) -> Any:
    """A lab's own driver or role: `module:Class`, or an entry point in `vitalbench.KINDs`."""
    if ":" in name:
        return load_object(name, beside)
    installed = {point.name: point for point in entry_points(group=f"vitalbench.{kind}s")}
    if name not in installed:
        raise InputError(f"unknown {kind} {name!r}. {suggest(name, [*built_in, *installed])}")
    return load_object(installed[name].value)
