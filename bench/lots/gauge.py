"""Gauge R&R from recorded runs: units are the parts, and each run is a trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from vitalbench.errors import InputError, suggest
from vitalbench.lots.mixtures import mixtures
from vitalbench.lots.runs import Runs, read_runs
from vitalbench.lots.statistics import limits_of
from vitalbench.lots.summary import require_runs
from vitalbench.records.model import Measurement
from vitalbench.stats import GaugeStudy, gauge_rr


@dataclass(frozen=True)
class RecordedStudy:
    limit: Measurement
    study: GaugeStudy | None
    problem: str = ""
    """Why there is no study."""


def study_runs(folder: Path, lot: str | None, suite: str | None) -> Runs:
    runs = read_runs([folder], lot=lot, suite=suite, with_foreign=True)
    if runs.damaged:
        place, problem = runs.damaged[0]
        raise InputError(f"{place}: its seal is broken: {problem}. Restore it from a backup.")
    require_runs(runs, [folder], {"lot": lot, "suite": suite})
    for mixture in mixtures(runs, pool=True, across_lots=True):
        raise InputError(f"{mixture} Give a folder that holds one kind, or choose with --lot.")
    return runs


def _study(runs: Runs, limit: Measurement, by_station: bool) -> RecordedStudy:
    trials = [
        (result.value, run.serial, run.station if by_station else run.operator)
        for run in runs.attempts
        if run.finished and (result := run.results.get(limit.id)) and result.value is not None
    ]
    values: Sequence[float] = [trial[0] for trial in trials]
    try:
        return RecordedStudy(
            limit, gauge_rr(values, [t[1] for t in trials], [t[2] for t in trials])
        )
    except InputError as error:
        return RecordedStudy(limit, None, str(error))


def recorded_studies(runs: Runs, id: str | None, by_station: bool) -> list[RecordedStudy]:
    """One for each limit, or for `id` alone, from the runs that were finished."""
    limits = {limit.id: limit for limit in limits_of(runs)}
    if id is not None and id not in limits:
        raise InputError(f"The runs have no limit {id!r}. {suggest(id, limits)}")
    studies = [_study(runs, each, by_station) for each in limits.values() if id in (None, each.id)]
    if not any(each.study for each in studies):
        raise InputError(f"{studies[0].limit.id}: {studies[0].problem}")
    return studies
