"""What is known of a test before it runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from vitalbench.errors import InputError, suggest
from vitalbench.suite import Suite


@dataclass(frozen=True)
class Declaration:
    name: str
    procedure: str = ""
    setup: str = ""
    measures: tuple[str, ...] = ()
    """The limits that its markers name, or else that its calls of `measure` spell out."""
    may_measure: tuple[str, ...] = ()
    """A guess for an unmarked test. It serves to select the test, and never decides a verdict."""
    uses: frozenset[str] | None = None
    """Its signals and constants. `None`, for an unmarked test, stands for all of the suite's."""
    uncritical: frozenset[str] = frozenset()
    """The stimuli whose accuracy does not bear on its results."""


def used_by(tests: Iterable[Declaration]) -> set[str] | None:
    """The signals and constants of these tests, or `None` for all of the suite's."""
    names: set[str] = set()
    for test in tests:
        if test.uses is None:
            return None
        names |= test.uses
    return names


def share_out(only: Sequence[str], suites: Sequence[Suite]) -> dict[Suite, list[str]]:
    """The ids of `--only` that are each suite's. Every id needs a suite, and every suite an id."""
    known = {id for suite in suites for id in suite.spec.limits}
    for id in only:
        if id not in known:
            names = " or ".join(suite.name for suite in suites)
            raise InputError(f"{names} has no limit {id!r}. {suggest(id, known)}")
    shares = {suite: [id for id in only if id in suite.spec.limits] for suite in suites}
    for suite, ids in shares.items():
        if only and not ids:
            raise InputError(f"--only names no limit of {suite.name}. Add one, or drop that suite.")
    return shares


def measuring(only: Sequence[str], tests: Sequence[Declaration], suite: Suite) -> list[Declaration]:
    """The tests that measure `only` these limits, or all tests if it names none."""
    chosen: set[Declaration] = set()
    for id in only:
        found = [t for t in tests if id in t.measures] or [t for t in tests if id in t.may_measure]
        if not found:
            raise InputError(
                f"No test of {suite.name} spells out {id!r}, so --only cannot find it. "
                f'Mark its test with @pytest.mark.measures("{id}"), or run them all.'
            )
        chosen.update(found)
    return [test for test in tests if test in chosen or not only]
