"""Finding the source files of a suite and of a lab's own drivers, for the record."""

import ast
import inspect
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fnmatch import fnmatch
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

from vitalbench.history.walk import RUN_NAME
from vitalbench.records.code import DRIVER, CodePart
from vitalbench.records.writer import software_versions
from vitalbench.suite import Suite, built_in_suites

_COLLECTED = ("test_*.py", "*_test.py", "conftest.py")
_NOT_SEARCHED = ("__pycache__", "build", "dist", "node_modules", "venv")
# The rest of vitalbench is known by its version.
_PROCEDURES = tuple(f"vitalbench.fixtures.{each}" for each in ("devices", "phantoms", "procedures"))


@lru_cache(maxsize=512)
def _imports(source: bytes) -> list[tuple[int, str]]:
    """Each name that may be a module, with the number of dots before it."""
    found: list[tuple[int, str]] = []
    with suppress(SyntaxError, ValueError):  # told when the file is imported
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                found += [(0, each.name) for each in node.names]
            elif isinstance(node, ast.ImportFrom):
                prefix = f"{node.module}." if node.module else ""
                found += [(node.level, prefix + each.name) for each in node.names]
    return list(dict.fromkeys(found))


def _is_installed(path: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(path.resolve().parts))


@lru_cache(maxsize=64)
def _holds_libraries(root: Path) -> bool:
    """Also a folder that `pip install --target` filled."""
    return _is_installed(root) or any(root.glob("*.dist-info"))


def _along(root: Path, name: str) -> list[Path]:
    """The files that importing the dotted `name` from the folder `root` would run."""
    found = []
    for part in name.split("."):
        root /= part
        files = (root / "__init__.py", root.with_name(f"{part}.py"))
        found += [each for each in files if each.is_file()][:1]
    return found


def _root_of(package: str) -> Path | None:
    with suppress(ImportError, ValueError):
        if spec := find_spec(package):
            place = next(iter(spec.submodule_search_locations or ()), spec.origin)
            return Path(place).parent if place else None
    return None


def _imported(name: str, folders: Iterable[Path]) -> list[Path]:
    package = name.partition(".")[0]
    if package == "vitalbench":
        root = _root_of(package) if name.startswith(_PROCEDURES) else None
        return _along(root, name)[3:] if root else []
    if package in sys.stdlib_module_names:
        return []
    if beside := next(filter(None, (_along(folder, name) for folder in folders)), None):
        return beside
    root = _root_of(package)
    return _along(root, name) if root and not _holds_libraries(root) else []


def _with_imports(files: Iterable[Path], folder: Path) -> dict[Path, bytes]:
    """These files and all that they import, but for installed libraries."""
    sources: dict[Path, bytes] = {}
    waiting = list(files)
    while waiting:
        if (file := waiting.pop()) not in sources:
            sources[file] = file.read_bytes()
            for dots, name in _imports(sources[file]):
                if not dots:
                    waiting += _imported(name, (file.parent, folder))
                elif dots <= len(file.parents):
                    waiting += _along(file.parents[dots - 1], name)
    return sources


def _name_of(file: Path, folder: Path) -> str:
    """The same on every computer, and never with a `..` that would lead out of the record."""
    file, folder = Path(os.path.normpath(file)), Path(os.path.normpath(folder))
    if file.is_relative_to(folder) and not _is_installed(file):
        return file.relative_to(folder).as_posix()
    root = file.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    name = file.relative_to(root).as_posix()
    return file.relative_to(folder).as_posix() if file.parent == folder else f"imported/{name}"


def _part(sources: Mapping[Path, bytes], folder: Path, release: str = "") -> CodePart:
    names = {file: _name_of(file, folder) for file in sources}
    copied = {name for file, name in names.items() if not _is_installed(file)}
    return CodePart.of({names[file]: each for file, each in sources.items()}, copied, release)


def _test_files(folder: Path) -> Iterator[Path]:
    for place, folders, files in os.walk(folder):
        folders[:] = [
            each
            for each in folders
            if not (each.startswith(".") or each in _NOT_SEARCHED)
            and not RUN_NAME.match(os.fsencode(each))
            and not Path(place, each, "pyvenv.cfg").exists()
        ]
        yield from (Path(place, f) for f in files if any(fnmatch(f, p) for p in _COLLECTED))


def suite_code(suite: Suite) -> dict[str, CodePart]:
    """The tests, the lab's own roles and all that those import, as they are on the disk now."""
    roles = [
        each.role.partition(":")[0] for each in suite.spec.signals.values() if ":" in each.role
    ]
    files = [*_test_files(suite.folder), *(f for r in roles for f in _imported(r, [suite.folder]))]
    sources = _with_imports(files, suite.folder)
    version, root = software_versions().get("vitalbench", "unknown"), _root_of("vitalbench")
    assert root
    ours = {f: s for f, s in sources.items() if f.is_relative_to(root / "vitalbench" / "fixtures")}
    theirs = {file: source for file, source in sources.items() if file not in ours}
    built_in = suite.folder in built_in_suites().values()
    parts = {"suite": _part(theirs, suite.folder, version * built_in)}
    return parts | ({"procedures": _part(ours, root / "vitalbench", version)} if ours else {})


def driver_code(drivers: Mapping[str, type], folder: Path) -> dict[str, CodePart]:
    """Those drivers that are the lab's own, by the names that a station file in `folder` uses."""
    parts, folder = {}, folder.absolute()
    for name, driver in drivers.items():
        files: list[Path] = []
        for each in driver.__mro__:
            package = each.__module__.partition(".")[0]
            if package != "vitalbench" and package not in sys.stdlib_module_names:
                with suppress(TypeError, OSError):  # a class that no file holds
                    files += filter(Path.is_file, [Path(inspect.getfile(each)).absolute()])
        if files:
            parts[DRIVER + name] = _part(_with_imports(files, folder), folder)
    return parts
