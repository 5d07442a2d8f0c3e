"""A Hypothesis `@given` function that drives the bench.

Each example is played once and put on record. Each limit takes the worst result of them all. A
replay takes the examples from the record, so it does not depend on what Hypothesis would draw.
"""

import ast
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

from vitalbench.engine.run import Run
from vitalbench.errors import InputError, NoSignalError
from vitalbench.phrases import counted
from vitalbench.plot import Plot
from vitalbench.reading import Reading
from vitalbench.reports.wording import value_and_uncertainty, with_unit
from vitalbench.verdict import Verdict, badness

MOST_SHRINKS = 30
"""How many more examples are played after the first failure, to find a simpler one."""


class _Fails(Exception):
    """Tells Hypothesis of a failure. It is raised in one place, so all failures count as one."""


@dataclass
class _Result:
    badness: tuple[int, float]
    verdict: Verdict
    stimulus: str
    entry: tuple[Reading | float | str, str, Plot | None, Sequence[str]]


@dataclass
class _Example:
    stimulus: str
    results: dict[str, _Result] = field(default_factory=dict)
    error: BaseException | None = None
    """An assertion or a missing signal that ended it."""
    rejected: bool = False

    @property
    def failed(self) -> bool:
        return bool(self.error) or any(r.verdict is Verdict.FAIL for r in self.results.values())


def is_search(test: object) -> bool:
    """Whether this function has `@given`."""
    return hasattr(test, "hypothesis")


def fit_for_the_bench(test: Any) -> None:
    """Keep the test's `max_examples`, and change what assumes that an example is quick."""
    from hypothesis import HealthCheck, Phase, settings

    function = getattr(test, "__func__", test)
    own = function._hypothesis_internal_use_settings
    function._hypothesis_internal_use_settings = settings(
        own,
        deadline=None,
        database=None,
        derandomize=True,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        phases=[phase for phase in own.phases if phase is not Phase.explain],
    )


def _is_literal(text: str) -> bool:
    """Whether an example's `repr` says all of it, as that of numbers, texts and lists does."""
    try:
        ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return False
    return True


class Search:
    """One call of a `@given` function. `fixtures` are the arguments that it does not draw."""

    def __init__(self, run: Run, test: Any, fixtures: Mapping[str, Any]) -> None:
        self._run, self._test, self._fixtures = run, test, fixtures
        self._body: Callable[..., Any] = test.hypothesis.inner_test
        self._examples: dict[str, _Example] = {}
        self._simplest: str | None = None
        self._shrinks = 0
        self._broken: BaseException | None = None
        """What went wrong with the bench or the code. No example is played after it."""

    def _take(self, example: _Example, id: str, *entry: Any) -> Verdict:
        """In place of `measure`."""
        if id in example.results:
            raise InputError(f"{id} is measured twice. Give each condition an id of its own.")
        verdict, content = self._run.writer.judge(id, *entry[:2])
        limit = self._run.writer.limit_of(id)
        numbers = content["value"], content["expanded_uncertainty"]
        key = badness(verdict, *numbers, *limit.bounds)
        example.results[id] = _Result(key, verdict, example.stimulus, entry)
        shown = content.get("observed", "no value")
        if None not in numbers:
            shown = with_unit(" ± ".join(value_and_uncertainty(*numbers)), limit.shown_unit)
        self._run.bench.step(f"{id} = {shown}: {verdict if limit.judged else 'reported'}")
        return verdict

    def _play(self, text: str, positional: Sequence[Any], drawn: Mapping[str, Any]) -> None:
        import pytest
        from hypothesis.errors import UnsatisfiedAssumption

        run = self._run
        example = _Example(", ".join(f"{name}={value!r}" for name, value in drawn.items()))
        self._examples[text] = example
        run.writer.event("example", number=len(self._examples), arguments=text)
        run.bench.step(f"Example {len(self._examples)}: {example.stimulus}")
        run.measure.divert = lambda *result: self._take(example, *result)
        try:
            self._body(*positional, **self._fixtures, **drawn)
        except UnsatisfiedAssumption:
            example.rejected = True
        except (AssertionError, NoSignalError, pytest.fail.Exception) as error:
            example.error = error
            run.bench.step(f"It fails: {error}")
        finally:
            run.measure.divert = None

    def _example(self, positional: Sequence[Any], drawn: Mapping[str, Any]) -> _Example | None:
        """Noise would make a second try differ, which Hypothesis takes for a faulty test."""
        if self._broken:
            return None
        if not _is_literal(text := repr(dict(drawn))):
            text = f"example {len(self._examples) + 1}"
        try:
            if text not in self._examples:
                self._shrinks += self._simplest is not None
                if self._shrinks > MOST_SHRINKS:
                    return None
                self._play(text, positional, drawn)
        except Exception as error:  # shrinking it would keep a faulty bench running
            self._broken = error
            return None
        if self._examples[text].failed:
            self._simplest = text  # Hypothesis ends on the simplest
        return self._examples[text]

    def _ask_hypothesis(self) -> None:
        from hypothesis import reject, target
        from hypothesis.errors import Flaky

        def stand_in(*positional: Any, **named: Any) -> None:
            drawn = {name: value for name, value in named.items() if name not in self._fixtures}
            if (example := self._example(positional, drawn)) is None:
                return
            if example.failed:
                raise _Fails
            if example.rejected:
                reject()
            for id, result in example.results.items():
                if abs(nearness := result.badness[1]) < float("inf"):
                    target(nearness, label=f"nearness of {id} to its limit")

        fit_for_the_bench(self._test)
        try:
            with self._in_place_of_the_body(stand_in):
                self._test(**self._fixtures)
        except (_Fails, Flaky):
            if self._simplest is None and self._broken is None:
                raise

    @contextmanager
    def _in_place_of_the_body(self, stand_in: Callable[..., None]) -> Iterator[None]:
        # Hypothesis takes its seed from the source that it finds through `__wrapped__`.
        self._test.hypothesis.inner_test = wraps(self._body)(stand_in)
        try:
            yield
        finally:
            self._test.hypothesis.inner_test = self._body

    def _replay(self, stored: deque[tuple[int, str]]) -> None:
        """Each inside a `@given` of its own, where `assume`, `note` and `target` work."""
        from hypothesis import given, strategies

        owner = [self._test.__self__] if hasattr(self._test, "__self__") else []
        while stored:

            @given(drawn=strategies.just(ast.literal_eval(stored.popleft()[1])))
            def once(drawn: dict[str, Any]) -> None:
                self._example(owner, drawn)

            fit_for_the_bench(once)
            self._shrinks = 0
            once()
            if stored and stored[0][0] == 1:  # the next search, or this test's second try
                break

    def _conclude(self) -> None:
        run, examples = self._run, list(self._examples.values())
        for id in dict.fromkeys(id for each in examples for id in each.results):
            results = [each.results[id] for each in examples if id in each.results]
            worst = max(results, key=lambda result: result.badness)
            # Where an example broke off, the results of the others cannot pass the limit.
            unknown = any(each.error and id not in each.results for each in examples)
            if worst.verdict is Verdict.FAIL or not unknown:
                among = counted(len(results), "example")
                run.bench.step(f"{id} is taken from the worst of {among}: {worst.stimulus}")
                run.writer.measure(id, *worst.entry)
        if self._simplest is None:
            return
        run.writer.event("example", number=0, arguments=self._simplest)
        simplest = self._examples[self._simplest]
        found = f"The simplest failing example of {len(examples)} is {simplest.stimulus}."
        run.note(Verdict.FAIL, f"{found} {simplest.error or ''}".strip())
        if simplest.error:
            raise simplest.error

    def run(self) -> None:
        """Play the examples, and record each limit's worst result."""
        stored = self._run.stored_examples.get(self._run.bench._usage.test.name)
        if stored and all(_is_literal(text) for _, text in stored):
            self._replay(stored)
        else:
            self._ask_hypothesis()
        if self._broken:
            raise self._broken
        self._conclude()
