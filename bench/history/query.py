"""Questions to an index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from vitalbench.history.tables import equipment, labels, measurements, runs, storable

Found = sa.Row[Any]
_RESULT = (
    *(measurements.c[key] for key in ("value", "expanded_uncertainty", "min", "max", "unit")),
    measurements.c.verdict.label("result"),
)


@dataclass(frozen=True)
class RunFilter:
    """A run must meet all of it."""

    among: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The texts that a column of the runs may have."""
    labels: Sequence[tuple[str, str]] = ()
    simulated: bool | None = None
    since: datetime | None = None
    before: datetime | None = None
    measurement: str | None = None
    used: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For `instrument` and `constant`, names of which a run must have used one."""
    suspect: bool = False
    containing: str = ""
    """Part of the serial, the lot, the operator or the station, in any case."""


def _select(wanted: RunFilter, *columns: Any) -> sa.Select[Any]:
    query = sa.select(*columns).select_from(runs)
    for key, texts in wanted.among.items():
        query = query.where(runs.c[key].in_([storable(text) for text in texts]))
    for key, value in wanted.labels:
        label = (labels.c.key == storable(key)) & (labels.c.value == storable(value))
        query = query.where(runs.c.number.in_(sa.select(labels.c.run).where(label).correlate(None)))
    for kind, names in wanted.used.items():
        named = (equipment.c.kind == kind) & equipment.c.name.in_([*map(storable, names)])
        query = query.where(runs.c.equipment.in_(sa.select(equipment.c.digest).where(named)))
    if part := storable(wanted.containing):
        columns = runs.c.serial, runs.c.lot, runs.c.operator, runs.c.station
        query = query.where(sa.or_(*(c.icontains(part, autoescape=True) for c in columns)))
    if wanted.suspect:
        query = query.where(runs.c.suspect != "")
    if wanted.simulated is not None:
        query = query.where(runs.c.simulated == wanted.simulated)
    if wanted.since:
        query = query.where(runs.c.started >= wanted.since)
    if wanted.before:
        query = query.where(runs.c.started < wanted.before)
    if wanted.measurement is not None:
        query = query.join(measurements).where(measurements.c.id == storable(wanted.measurement))
    return query


def count_runs(connection: sa.Connection, wanted: RunFilter) -> int:
    return int(connection.scalar(_select(wanted, sa.func.count())) or 0)


def newest_runs(connection: sa.Connection, wanted: RunFilter, most: int | None) -> list[Found]:
    """Oldest first. With a `measurement` they have its numbers, and its verdict as `result`."""
    query = _select(wanted, runs, *(_RESULT if wanted.measurement is not None else ()))
    query = query.order_by(runs.c.started.desc(), runs.c.number.desc()).limit(most)
    return list(connection.execute(query).all())[::-1]


def labels_of(connection: sa.Connection, found: Sequence[Found]) -> dict[int, dict[str, str]]:
    """By the runs' `number`."""
    named: dict[int, dict[str, str]] = {run.number: {} for run in found}
    if named:
        within = labels.c.run.between(min(named), max(named))
        few = labels.c.run.in_(named) if len(named) < 900 else within
        for number, key, value in connection.execute(labels.select().where(few)).all():
            if number in named:
                named[number][key] = value
    return named


def equipment_names(connection: sa.Connection, kind: str) -> list[str]:
    """Every name by which an `instrument` or a `constant` is known."""
    return list(connection.scalars(sa.select(equipment.c.name).filter_by(kind=kind).distinct()))


def measurement_ids(connection: sa.Connection, wanted: RunFilter) -> list[str]:
    """Those of the latest runs that fit, to offer after a misspelling."""
    latest = _select(wanted, runs.c.number).order_by(runs.c.started.desc()).limit(1000)
    query = sa.select(measurements.c.id).where(measurements.c.run.in_(latest)).distinct()
    return list(connection.scalars(query))
