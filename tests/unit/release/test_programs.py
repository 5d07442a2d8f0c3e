"""Specs, projects and programs that were written against the release keep working."""

import pkgutil
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from vitalbench.records import find_records, open_record
from vitalbench.sim import Rig
from vitalbench.spec import load_spec
from vitalbench.suite import find_suite

FAMILIES = ["induction", "mattress", "mmsb", "mpg", "ring"]

# Named by the released docs, beside the names in public_interface.txt.
DOCUMENTED = [
    "vitalbench.instruments.roles",
    *(f"vitalbench.suites.{family}" for family in FAMILIES),
]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_released_spec_serves_as_a_spec_file(cli, release, family):
    path = release / f"specs/{family}.toml"
    code, _, errors = cli("sim", "truth", "--suite", family, "--spec", path, "--json")
    assert code == 0, errors
    stored, limits = load_spec(path).limits, find_suite(family, path).spec.limits
    assert {id: limits[id].bounds for id in stored} == {id: stored[id].bounds for id in stored}


@pytest.mark.parametrize("family", FAMILIES)
def test_the_rig_that_a_released_spec_names_imports(release, family):
    spec = tomllib.loads((release / f"specs/{family}.toml").read_text("utf-8"))
    assert issubclass(pkgutil.resolve_name(spec["suite"]["simulator"]), Rig)


@pytest.mark.parametrize("words", [[], ["--emulate", "station.toml"]], ids=["simulated", "station"])
def test_the_project_runs(cli, copy_of, monkeypatch, words):
    monkeypatch.chdir(copy_of("project"))
    code, [run], _ = cli("run", *words, "--seed", 1, "--no-report", "--json")
    assert (code, [(m["id"], m["verdict"]) for m in run["measurements"]]) == (0, [("gain", "pass")])


def test_the_project_runs_under_plain_pytest(copy_of):
    folder = copy_of("project")
    command = [sys.executable, "-m", "pytest", "--seed", "1"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    [record] = map(open_record, find_records(folder / "runs"))
    assert (record.verdict, list(record.measurements)) == ("pass", ["gain"])


def signatures(lines):
    """The arguments of each function, else None. `*a` is keyword-only, and `a=` is optional."""
    parts = (line.partition("(") for line in lines)
    return {
        name: rest[:-1].replace(",", " ").split() if call else None for name, call, rest in parts
    }


def accepts_every_call(now, then):
    if now is None or then is None:
        return now == then
    optional_now, optional_then = ({a.strip("*="): "=" in a for a in args} for args in (now, then))
    order_now, order_then = ([a.strip("=") for a in args if "*" not in a] for args in (now, then))
    return (
        order_now[: len(order_then)] == order_then
        and optional_now.keys() >= optional_then.keys()
        and all(
            optional >= optional_then.get(name, True) for name, optional in optional_now.items()
        )
    )


@pytest.mark.parametrize(
    ("now", "compatible"),
    [
        ("f(a, b=, *c=)", True),
        ("f(a=, b=, c=, d=, *e=)", True),
        ("f(a, b=, *c=, *d)", False),
        ("f(a, b, *c=)", False),
        ("f(a, d=, b=, *c=)", False),
        ("f(a, *b=, *c=)", False),
        ("f(a, b=)", False),
        ("f(x, b=, *c=)", False),
        ("f", False),
    ],
)
def test_what_counts_as_a_compatible_signature(now, compatible):
    then = signatures(["f(a, b=, *c=)"])["f"]
    assert accepts_every_call(signatures([now])["f"], then) == compatible


def test_every_public_name_and_flag_takes_its_released_arguments(release):
    lister = runpy.run_path(str(Path(__file__).parents[1] / "test_public_interface.py"))
    now = signatures(lister["interface"]())
    then = signatures((release / "public_interface.txt").read_text("utf-8").splitlines())
    assert [name for name in then if name not in now] == []
    assert [name for name in then if not accepts_every_call(now[name], then[name])] == []


def test_every_documented_path_imports(release):
    listed = signatures((release / "public_interface.txt").read_text("utf-8").splitlines())
    phantoms = {".".join(name.split(".")[:5]) for name in listed if ".phantoms." in name}
    assert phantoms and all(pkgutil.resolve_name(path) for path in [*DOCUMENTED, *phantoms])
