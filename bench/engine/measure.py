"""The `measure` fixture, and the checks of what it is given."""

import math
from collections.abc import Callable, Iterator, Sequence

import GTC

from vitalbench import units
from vitalbench.accuracy import Accuracy
from vitalbench.engine.bench import Bench, Usage
from vitalbench.errors import InputError, SetupError, located_at
from vitalbench.limit import Limit
from vitalbench.plot import Plot
from vitalbench.reading import Reading, components
from vitalbench.records.entries import is_observation
from vitalbench.records.model import title_of
from vitalbench.records.writer import RecordWriter
from vitalbench.reports.wording import with_unit
from vitalbench.spec import Spec
from vitalbench.verdict import Verdict

IMPLAUSIBLE = "is not plausible"


class Measure:
    """Records a test's results, and judges each by its limit in the spec."""

    def __init__(self, bench: Bench, writer: RecordWriter) -> None:
        self._bench, self._writer = bench, writer
        self.divert: Callable[..., Verdict] | None = None
        """Takes the results in place of the record, while a search plays an example."""

    def __call__(
        self,
        id: str,
        reading: Reading | float | str,
        unit: str = "",
        plot: Plot | None = None,
        unknown: Sequence[str] = (),
    ) -> Verdict:
        """Judge a reading that is given in `unit`, a text, or True or False.

        `unknown` names sources of error that have no figure: the budget lists them as zero.
        """
        if self._left_out(id):
            return Verdict.PASS
        limit, usage = self._writer.limit_of(id), self._bench._usage
        if not is_observation(limit, reading) and not limit.expected:
            with located_at(f"measure({id!r})"):
                scale = units.factor(unit, limit.shown_unit)
            _require_plausible(id, limit, scale * float(getattr(reading, "x", reading)), usage)
        if isinstance(reading, GTC.lib.UncertainReal):
            usage.readings.append(reading)
        return (self.divert or self._writer.measure)(id, reading, unit, plot, unknown)

    def wanted(self, id: str) -> bool:
        """Whether this run has the limit. A result for one that its plan leaves out is dropped."""
        return id in self._writer.spec.limits

    def _left_out(self, id: str) -> bool:
        return not self.wanted(id) and id in self._bench._suite.own_spec.limits

    def not_applicable(self, id: str, reason: str) -> None:
        """Record that a limit does not apply to this unit, and why. It then judges nothing."""
        if not str(reason).strip():
            raise InputError(f"Give the reason why {id} is not applicable.")
        if not self._left_out(id):
            self._writer.not_applicable(id, str(reason))


def _require_plausible(id: str, limit: Limit, value: float, usage: Usage) -> None:
    low, high = limit.plausible.in_unit(limit.shown_unit)
    below, above = low is not None and value < low, high is not None and value > high
    if (below or above) and math.isfinite(value):
        found, bound = (
            with_unit(f"{x:.4g}", limit.shown_unit) for x in (value, low if below else high)
        )
        signals = ", ".join(sorted(usage.signals)) or "the unit"
        raise SetupError(
            f"{id} reads {found}, and a value {'below' if below else 'above'} {bound} "
            f"{IMPLAUSIBLE}. Check the leads and probes of {signals}. "
            "If they are right, the unit itself is far from its design."
        )


def _labels(reading: Reading) -> set[str]:
    return {part.label for part in components(reading)}


def _labels_of(accuracy: Accuracy | Reading) -> set[str]:
    if isinstance(accuracy, Accuracy):
        return _labels(accuracy.level(1.0)) | _labels(accuracy.time_factor)
    return _labels(accuracy)


def dropped_accuracies(usage: Usage, spec: Spec) -> Iterator[str]:
    """A warning for each stimulus that was neither measured nor carried into a result's U."""
    reached = set().union(*map(_labels, usage.readings))
    stated: dict[str, set[str]] = {}
    for signal, accuracy in usage.stimuli if usage.readings else ():
        stated.setdefault(signal, set()).update(_labels_of(accuracy))
    for signal, labels in stated.items():
        excused = signal in usage.test.uncritical or spec.signals[signal].monitor in usage.signals
        if labels and not excused and labels.isdisjoint(reached):
            yield (
                f"{title_of(usage.test.name)}: the accuracy of the stimulus {signal} reaches no "
                "result, so U may be too small. Carry what the call returns into the result, name "
                f"its monitor in the spec, or mark it with uses(..., uncritical=[{signal!r}])."
            )
