"""Why the records at hand may not be the whole lot, and what a reader must know of its identity."""

from collections.abc import Sequence

from vitalbench.lot_rule import LotRule
from vitalbench.lots.attempts import Unit
from vitalbench.lots.runs import Runs
from vitalbench.lots.serials import look_alikes
from vitalbench.phrases import counted, some_of

_MOST_NAMED = 5


def doubts_of_records(runs: Runs, units: Sequence[Unit]) -> list[str]:
    """The signs that a run was lost, changed or slipped in. Any of them may hide a failure."""
    doubts = [flaw.text for flaw in runs.flaws[:_MOST_NAMED]]
    if more := len(runs.flaws[_MOST_NAMED:]):
        doubts.append(f"`vitalbench verify` names {more} more.")
    named = {flaw.name for flaw in runs.flaws}
    if broken := [each.folder.name for each in runs.damaged if each.folder.name not in named]:
        doubts.append(
            f"Broken seal, which may hide a failure: {some_of(broken, 3)}. Restore it from a "
            "backup."
        )
    if bare := [unit.serial for unit in units if unit.attempts[0].retest_reason]:
        doubts.append(f"A retest is on record, but no earlier run: {some_of(bare)}.")
    return doubts


def _unconfirmed_twins(runs: Runs, units: Sequence[Unit]) -> list[str]:
    """A list vouches for its own serials, and a person for those that they admit."""
    roster = runs.roster
    present = [each for each in roster.listed if each not in roster.withdrawn]
    return [
        " and ".join(group)
        for group in look_alikes([*present, *(unit.serial for unit in units)])
        if any(each not in roster.listed for each in group)
        and sum(each not in roster.admitted for each in group) > 1
    ]


def _was_ledgered_throughout(runs: Runs) -> bool:
    entries = runs.roster.runs.values()
    return bool(runs.roster.ledgers) and not any("earlier" in each for each in entries)


def missing_units(runs: Runs, units: Sequence[Unit], rule: LotRule | None) -> list[str]:
    """The units that must be tested and were not, and those that may have been counted twice."""
    gaps, tested = [], {unit.serial for unit in units}
    required = runs.roster.required(rule)
    if untested := [each for each in required if each not in tested]:
        which = "drawn" if len(required) < len(runs.roster.listed) and runs.roster.drawing else ""
        gaps.append(
            f"Only {len(required) - len(untested)} of the {len(required)} {which or 'listed'} "
            f"units have a sound record. Not tested: {some_of(untested, 10)}."
        )
    if runs.listed and len(units) < runs.listed:
        gaps.append(f"Only {len(units)} of the {runs.listed} listed units have a sound record.")
    if _was_ledgered_throughout(runs) and (twins := _unconfirmed_twins(runs, units)):
        gaps.append(
            f"These serials may be one unit: {some_of(twins)}. If they are two, say why with "
            "`lot run --serial SN --admit REASON`."
        )
    return gaps


def _unconfirmed(runs: Runs, units: Sequence[Unit]) -> list[str]:
    """The runs on a gated station after which no check showed it still in control."""
    confirmed = {id for entry in runs.roster.of_kind("confirmed") for id in entry["runs"]}
    newest = (unit.attempts[-1] for unit in units)
    left = [a.serial for a in newest if a.gated and a.judged and a.id not in confirmed]
    if not left:
        return []
    return [
        f"No closing station check has confirmed {counted(len(left), 'run')} "
        f"({some_of(left)}). Run `vitalbench station check`. If the station was repaired or "
        "qualified anew since, test those units again."
    ]


def cautions(runs: Runs, units: Sequence[Unit]) -> list[str]:
    """What does not bar acceptance, but belongs beside the decision."""
    roster, found = runs.roster, _unconfirmed(runs, units)
    serials = [unit.serial for unit in units]
    if groups := look_alikes([*roster.listed, *serials]):
        alike = [" and ".join(each) for each in groups if not roster.withdrawn.keys() & set(each)]
        found += [f"Counted as different units, though nearly equal: {some_of(alike)}."] * bool(
            alike
        )
    known = roster.listed.keys() | roster.admitted.keys()
    if roster.listed and (unlisted := [each for each in serials if each not in known]):
        found.append(f"Tested, but not on the lot's list: {some_of(unlisted)}.")
    if earlier := sum("earlier" in each for each in roster.runs.values()):
        found.append(
            f"The lot's ledger was begun after {counted(earlier, 'run')}, so the completeness of "
            "that part is unproven."
        )
    elif not roster.ledgers and not runs.flaws:
        found.append(
            "The lot has no ledger, so its completeness is unproven: a deleted run would not show."
        )
    return found
