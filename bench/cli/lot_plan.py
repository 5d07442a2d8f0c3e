"""`vitalbench lot plan`: the sample that a lot needs, which units make it up, and the risks."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vitalbench.cli.capture_flags import read_options
from vitalbench.cli.output import print_json
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.lot_rule import LotRule

_RULE_FLAGS = ("aql", "level", "inspection", "zero_acceptance", "sample_size", "accept", "size")


def _rule(arguments: argparse.Namespace) -> "LotRule":
    from vitalbench.lot_rule import LotRule, without_replaced_rule
    from vitalbench.tomlfile import read_toml, validate

    flags = {key: getattr(arguments, key) for key in _RULE_FLAGS}
    given = {key: value for key, value in flags.items() if value is not None and value is not False}
    table = read_toml(arguments.spec).get("lot") if arguments.spec else {}
    if not isinstance(table, dict):
        raise InputError(f"{arguments.spec}: lot: is missing. Add a [lot] table with a rule.")
    table = without_replaced_rule(table, given) | given
    rule = validate(LotRule, table, arguments.spec or Path("lot plan"))
    if not rule.is_sampling:
        raise InputError("Give a sampling rule: --aql X, or --sample-size N with --accept N.")
    return rule


def plan_lot(arguments: argparse.Namespace) -> int:
    """Print the plan, and nothing is stored: `lot run` enters the draw in the lot's ledger."""
    from vitalbench.lots.sampling import checked_seed, draw, plan_of
    from vitalbench.lots.serials import read_serials
    from vitalbench.reports.terminal.lot import print_plan

    rule = _rule(arguments)
    serials = read_serials(arguments.serials, read_options(arguments)) if arguments.serials else []
    if serials and rule.size not in (None, len(serials)):
        raise InputError(
            f"{arguments.serials}: lists {len(serials)} units, but the lot's size is {rule.size}. "
            "A sample is drawn from the list of the whole lot."
        )
    if arguments.seed is not None and not serials:
        raise InputError("--seed draws the sample from a list. Add --serials FILE.")
    if (plan := plan_of(rule, rule.size or len(serials) or None)) is None:
        raise InputError("An AQL needs the lot's size. Give --size N, or --serials FILE.")
    found: dict[str, Any] = {"seed": None, "sample": None, "plot": arguments.plot}
    if serials:
        seed = checked_seed(arguments.seed)
        found |= {"seed": seed, "sample": draw(serials, plan.sample_size, seed)}
    if arguments.plot:
        from vitalbench.reports.figures.sampling import save_operating_curve

        save_operating_curve(plan, arguments.plot)
    if arguments.json:
        print_json(plan.summary() | found)
    else:
        print_plan(plan, rule, **found)
    return 0
