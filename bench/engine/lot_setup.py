"""From the shared options to a lot that is ready to begin, for the command and the panel alike."""

from collections.abc import Callable, Sequence

from vitalbench.engine.lot import LotRun, with_stored_spec
from vitalbench.engine.settings import Settings
from vitalbench.errors import InputError
from vitalbench.lots.bookkeeping import Bookkeeper
from vitalbench.lots.ledger import suites_in
from vitalbench.lots.mixtures import differing_keys
from vitalbench.records.model import Record
from vitalbench.sim.lot_defects import LotDefects


def prepare_lot(
    settings: Settings,
    name: str | None,
    qualify: Callable[..., Record],
    say: Callable[[str], None],
    *,
    listed: Sequence[str] = (),
    defective: float | None = None,
    retest: str = "",
) -> LotRun:
    """The lot `settings.lot` of the suite `name`. `defective` is a share of the simulated units."""
    lot = settings.lot or ""
    today = settings.one_suite(name, suites_in(settings.out, lot))
    books = Bookkeeper(settings.out, lot, today.name)
    suite, defects = with_stored_spec(today, books, settings.spec), None
    if settings.plan not in (None, suite.spec.plan):
        raise InputError(
            f"Lot {lot!r} was begun with the plan {suite.spec.plan}. Drop --plan, or "
            "start anew with another --lot or --out."
        )
    if differing_keys(today.spec, suite.spec):
        say("The lot goes on with the spec that it was begun with.")
    engine = settings.engine(suite)
    if defective is not None or settings.defect:
        share = 1.0 if defective is None else defective
        defects = LotDefects(suite, lot, share, settings.defect, listed)
    return LotRun(engine, qualify, settings.heading(), books, say, retest, defects)
