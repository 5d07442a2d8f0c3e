"""Which errors two runs have in common, because they were measured on one station."""

from dataclasses import dataclass
from datetime import datetime

from vitalbench.records.model import Measurement, Record

SAME_DAY_CORRELATION = 0.98
"""Warm-up and the room leave a fifth of an error's standard uncertainty in a difference."""

UNRELATED_AFTER_DAYS = 365.0
"""Data sheets give their limits for a year, so by then an error may have drifted anywhere."""


@dataclass(frozen=True)
class CommonErrors:
    """The errors of these instruments and constants are correlated between the two runs."""

    correlation: float = 0.0
    instruments: frozenset[str] = frozenset()
    constants: frozenset[str] = frozenset()

    def covariance(self, one: Measurement, other: Measurement) -> float:
        """In the product of the two measurements' units."""
        return self.correlation * sum(
            one.shared[label] * other.shared[label]
            for label in sorted(one.shared.keys() & other.shared.keys())
            if label in self.constants or label.partition(" ")[0] in self.instruments
        )


def _measured(record: Record) -> datetime:
    when = record.source.get("measured")
    return datetime.fromisoformat(when) if when else record.started


def _hardware(record: Record) -> dict[str, object]:
    """What tells each instrument from another, or from itself before a calibration."""
    assert record.station
    # A simulator's ports change from run to run, and its seed decides the instruments' errors.
    seed = record.simulation.get("station_seed", record.simulation.get("seed"))
    entries = record.station.instruments
    return {
        each.name: (each, seed if record.simulation else entries[each.name].resource)
        for each in record.instruments
    }


def common_errors(run: Record, baseline: Record) -> CommonErrors:
    """None, unless both name one station and all instruments that both used are unchanged."""
    now, before = run.station, baseline.station
    if now is None or before is None or now.name != before.name:
        return CommonErrors()
    ours, theirs = _hardware(run), _hardware(baseline)
    both = ours.keys() & theirs.keys()
    wirings = now.wiring.get(run.suite), before.wiring.get(run.suite)
    if not both or any(ours[name] != theirs[name] for name in both) or wirings[0] != wirings[1]:
        return CommonErrors()
    stated, stated_before = (each.constants.get(run.suite, {}) for each in (now, before))
    constants = [name for name in stated if stated[name] == stated_before.get(name)]
    days = abs((_measured(run) - _measured(baseline)).total_seconds()) / 86400
    return CommonErrors(
        SAME_DAY_CORRELATION * max(1 - days / UNRELATED_AFTER_DAYS, 0.0),
        frozenset(both),
        frozenset(name.replace("_", " ") for name in constants),
    )
