"""A suite: one folder with a sensor family's spec and its characterization modules."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

from vitalbench.errors import InputError, suggest
from vitalbench.plans import spec_for
from vitalbench.spec import Spec, load_spec
from vitalbench.tomlfile import read_toml

SPEC_FILE = "spec.toml"
STATION_FILE = "station.toml"


@dataclass(frozen=True, eq=False)
class Suite:
    name: str
    folder: Path
    spec: Spec
    spec_path: Path

    @cached_property
    def own_spec(self) -> Spec:
        """The folder's spec, with all its plans."""
        return load_spec(self.folder / SPEC_FILE)

    @cached_property
    def rig_spec(self) -> Spec:
        """With the signals and constants that a plan or a stored spec lacks. A rig has them all."""
        own, spec = self.own_spec, self.spec
        whole = {"signals": own.signals | spec.signals, "constants": own.constants | spec.constants}
        return spec.model_copy(update=whole)

    def own_spec_has(self, name: str) -> bool:
        """Whether the folder's spec has this signal, constant or limit, as a stored one may not."""
        own = self.own_spec
        return name in own.signals or name in own.constants or name in own.limits


def built_in_suites() -> dict[str, Path]:
    package = find_spec("vitalbench.suites")
    assert package and package.origin
    specs = sorted(Path(package.origin).resolve().parent.glob(f"*/{SPEC_FILE}"))
    return {spec.parent.name: spec.parent for spec in specs}


def find_suite(name: str | Path, spec: str | Path | None = None, plan: str | None = None) -> Suite:
    """A suite by its name or folder, in one `plan`. A `spec` file changes the keys it holds."""
    known = built_in_suites() | _project_here()
    folder = known.get(name) if isinstance(name, str) else None
    if folder is None and (Path(name) / SPEC_FILE).is_file():
        folder = Path(name).resolve()
    if folder is None:
        raise InputError(
            f"unknown suite {str(name)!r}. {suggest(str(name), known)} "
            f"For your own, give the folder that holds its {SPEC_FILE}."
        )
    path = folder / SPEC_FILE
    own = load_spec(path)
    if own.suite is None:
        raise InputError(f"{path}: suite: is missing. Add a [suite] table with a name.")
    given = own if spec is None else load_spec(spec, own)
    chosen = spec_for(given, given.plan if plan is None else plan, own)
    return Suite(own.suite.name, folder, chosen, Path(spec or path))


def suite_named_in(spec: str | Path) -> str | None:
    about = read_toml(Path(spec)).get("suite")
    name = about.get("name") if isinstance(about, dict) else None
    return name if isinstance(name, str) else None


def _project_here() -> dict[str, Path]:
    name = suite_named_in(SPEC_FILE) if Path(SPEC_FILE).is_file() else None
    return {name: Path.cwd()} if name and any(Path.cwd().glob("test_*.py")) else {}


def default_suites() -> list[str]:
    """The suite in the current folder, else all that are built in."""
    return list(_project_here() or built_in_suites())


def find_suites(
    names: Sequence[str | Path], spec: str | Path | None, plan: str | None = None
) -> list[Suite]:
    """Several suites, with `spec` applied to the one that it is for."""
    suites = [find_suite(name) for name in dict.fromkeys(names)]
    if spec is None and plan is None:
        return suites
    target = _target_of(spec, suites) if spec else None
    return [find_suite(suite.folder, spec if suite is target else None, plan) for suite in suites]


def _target_of(spec: str | Path, suites: Sequence[Suite]) -> Suite:
    if len(suites) == 1:
        return suites[0]
    name, limits = suite_named_in(spec), read_toml(Path(spec)).get("limits")
    ids = set(limits) if isinstance(limits, dict) else set()
    fitting = [s for s in suites if (s.name == name if name else ids & s.own_spec.limits.keys())]
    if len(fitting) != 1:
        raise InputError(
            f"{spec}: suite.name: it is unclear which suite this is for. Give one --suite, or set "
            f"the name to one of: {', '.join(suite.name for suite in suites)}."
        )
    return fitting[0]


def require_setup(suite: Suite, setup: str | None) -> None:
    """Raise `InputError` unless `--setup` is absent or names one of the suite's setups."""
    if setup is not None and setup not in suite.spec.setups:
        remedy = suggest(setup, suite.spec.setups)
        raise InputError(f"--setup: {suite.name} has no setup {setup!r}. {remedy}")
