"""Which units of a lot may ship, and which must be held."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vitalbench.lots.attempts import Unit
from vitalbench.lots.decision import Decision
from vitalbench.lots.roster import Roster
from vitalbench.phrases import some_of

_LOT_NOT_ACCEPTED = {
    "reject": "the lot is rejected",
    "undecided": "the lot is undecided",
    "no_rule": "the lot has no rule",
}
_OPEN = {
    "inconclusive": "inconclusive",
    "error": "not judged, as the bench failed",
    "incomplete": "its run is unfinished",
    "partial": "only partly tested",
    "void": "its run was set aside",
    "suspect": "its run is suspect, as the station failed its next check",
}


class Disposition(NamedTuple):
    """What is to be done with one unit."""

    serial: str
    ship: bool
    reason: str


def _own_hold(serial: str, unit: Unit | None, roster: Roster) -> str:
    """Why a unit is held whatever becomes of its lot, or nothing."""
    if serial in roster.withdrawn:
        return "withdrawn from the lot"
    if unit and unit.failures:
        return f"failed {some_of(unit.failures)}" + ", then passed a retest" * (
            unit.final == "pass"
        )
    if unit and unit.final != "pass":
        return _OPEN.get(unit.shown, _OPEN[unit.final])
    if roster.listed and serial not in roster.listed and serial not in roster.admitted:
        return "not on the lot's list"
    return ""


def dispositions(decision: Decision, units: Sequence[Unit], roster: Roster) -> list[Disposition]:
    """For each listed or tested unit. Only an accepted lot ships, and never a unit that failed."""
    tested, found = {unit.serial: unit for unit in units}, []
    for serial in dict.fromkeys([*roster.listed, *tested]):
        hold = _own_hold(serial, tested.get(serial), roster)
        hold = hold or _LOT_NOT_ACCEPTED.get(decision.outcome, "")
        basis = "passed" if serial in tested else "not tested, and covered by the sample"
        found.append(Disposition(serial, not hold, hold or basis))
    return found


def by_reason(found: Iterable[Disposition], ship: bool) -> dict[str, list[str]]:
    """The serials to ship, or those to hold, under each reason."""
    groups: dict[str, list[str]] = {}
    for each in found:
        if each.ship == ship:
            groups.setdefault(each.reason, []).append(each.serial)
    return groups
