"""Whether a list, or one serial, fits what a lot's ledger holds already."""

from collections.abc import Sequence

from vitalbench.errors import InputError
from vitalbench.lot_rule import LotRule
from vitalbench.lots.bookkeeping import Bookkeeper
from vitalbench.lots.serials import likeness, look_alikes
from vitalbench.phrases import some_of


def _known(books: Bookkeeper) -> list[str]:
    roster, tested = books.roster, (each.serial for each in books.runs.attempts)
    serials = dict.fromkeys([*roster.listed, *roster.admitted, *tested])
    return [each for each in serials if each not in roster.withdrawn]


def query_of(books: Bookkeeper, serial: str, rule: LotRule | None) -> str:
    """Why a person must confirm this serial before it is tested, or nothing."""
    roster, known = books.roster, _known(books)
    if serial in roster.withdrawn:
        return f"Unit {serial} was withdrawn from the lot: {roster.withdrawn[serial]['reason']}"
    if serial in roster.admitted or any(each.serial == serial for each in books.runs.attempts):
        return ""
    if serial in roster.listed:
        drawn = not roster.drawing or serial in roster.required(rule)
        return "" if drawn else f"Unit {serial} is listed, but was not drawn for the sample."
    alike = some_of([each for each in known if likeness(each) == likeness(serial)])
    if roster.listed:
        return f"Unit {serial} is not on the lot's list." + f" Did you mean {alike}?" * bool(alike)
    return f"The lot already has a unit {alike}, which is nearly {serial}." if alike else ""


def lookalikes_in(books: Bookkeeper, listed: Sequence[str]) -> list[list[str]]:
    """Where a new list spells a serial that the lot has in another way: the spellings."""
    known, given = _known(books), set(listed)
    fresh = given.difference(known)
    groups = look_alikes([*known, *listed])
    return [each for each in groups if fresh.intersection(each) and not given.issuperset(each)]


def check_list(books: Bookkeeper, listed: Sequence[str], rule: LotRule | None) -> None:
    """Raise for a list that contradicts the rule, or the list that a sample was drawn from."""
    whole = books.roster.listed.keys() | listed
    if rule and rule.size and len(whole) > rule.size:
        raise InputError(
            f"The list has {len(whole)} units, but the [lot] table gives a size of {rule.size}. "
            "Correct one of them."
        )
    if drawing := books.roster.drawing:
        refuse_additions(listed, drawing["serials"])


def refuse_additions(listed: Sequence[str], drawn_from: Sequence[str]) -> None:
    """A unit that is added after the draw never had its chance to be in the sample."""
    known = set(drawn_from)
    if added := [each for each in listed if each not in known]:
        raise InputError(
            f"The lot's sample was drawn from a list without {some_of(added)}. Give that list, or "
            "make the further units a lot of their own."
        )
