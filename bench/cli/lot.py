"""`vitalbench lot`: qualify a batch of units, and report on it."""

import argparse
from pathlib import Path

from vitalbench.cli.capture_flags import add_table_flags
from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.engine.options import OPTIONS
from vitalbench.errors import InputError


def parse_share(text: str) -> float:
    """From 0 to 1, written like `0.1` or `10%`."""
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = -1
    if not 0 <= share <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is no share. Give one like 0.1 or 10%.")
    return share


def _percent(text: str) -> float:
    try:
        return float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no number. Give one like 1.0.") from None


def _level(text: str) -> str:
    return text.upper().replace("-", "").replace("S", "S-")


def _add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--suite", metavar="NAME", help="a built-in family, or a folder")
    parser.add_argument("--lot", required=True, metavar="ID", help="the same ID resumes a lot")
    group = parser.add_argument_group("the units (default: a barcode scanner at a prompt)")
    source = group.add_mutually_exclusive_group()
    source.add_argument("--serials", type=Path, metavar="FILE", help="a list in CSV or xlsx")
    source.add_argument(
        "--serial", dest="named", action="append", metavar="SN", help="one unit; may be repeated"
    )
    source.add_argument("--units", type=int, metavar="N", help="simulate this many")
    group.add_argument("--scan", action="store_true", help="with a list: scan units in any order")
    group.add_argument(
        "--admit", metavar="REASON", help="take in a serial that is unlisted, or nearly another"
    )
    group.add_argument(
        "--sample-seed", type=int, metavar="N", help="draw the sample that `lot plan` drew"
    )
    parser.add_argument("--retest", metavar="REASON", help="test units again, and record why")
    parser.add_argument(
        "--defective", type=parse_share, metavar="SHARE", help="of the simulated units, such as 0.1"
    )
    for flag, settings in OPTIONS.items():
        if flag not in ("--serial", "--lot", "--baseline"):
            parser.add_argument(flag, **settings)
    parser.add_argument("--no-report", action="store_true", help="skip the lot's report")
    add_table_flags(parser)


def _add_report_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders", nargs="*", type=Path, metavar="DIR", help="where the runs are (default: runs)"
    )
    parser.add_argument("--lot", metavar="ID", help="only the runs of this lot")
    parser.add_argument("--suite", metavar="NAME", help="only the runs of this suite")
    parser.add_argument("--spec", type=Path, metavar="FILE", help="decide by its [lot] table")
    parser.add_argument(
        "--pool",
        action="store_true",
        help="pool different lots or specs, or simulated with real runs; never accepts",
    )
    parser.add_argument(
        "--check-captures", action="store_true", help="also hash every capture and plot (slower)"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where the report goes (default: beside the runs)"
    )


def _add_plan_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--size", type=int, metavar="N", help="the number of units in the lot")
    parser.add_argument("--serials", type=Path, metavar="FILE", help="draw the sample from it")
    parser.add_argument("--seed", type=int, metavar="N", help="repeat an earlier draw")
    rule = parser.add_argument_group("the rule")
    rule.add_argument("--aql", type=_percent, metavar="X", help="in percent, such as 1.0")
    levels = ("S-1", "S-2", "S-3", "S-4", "I", "II", "III")
    rule.add_argument("--level", type=_level, choices=levels, help="of inspection (default: II)")
    rule.add_argument(
        "--inspection", choices=("normal", "tightened", "reduced"), help="(default: normal)"
    )
    rule.add_argument(
        "--zero-acceptance",
        action="store_true",
        help="allow no failure, in a smaller sample with the same consumer's risk",
    )
    rule.add_argument("--sample-size", type=int, metavar="N", help="a plan of your own")
    rule.add_argument("--accept", type=int, metavar="N", help="the failures that it allows")
    rule.add_argument(
        "--spec", type=Path, metavar="FILE", help="take the rule from its [lot] table"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the operating curve, as PNG, SVG or PDF"
    )
    add_table_flags(parser)


def _add_reason_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--reason", required=True, metavar="TEXT", help="goes into every report")
    parser.add_argument("--operator", metavar="NAME", help="who says so (default: the login name)")


def _add_void_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="the run's folder")
    _add_reason_arguments(parser)


def _add_withdraw_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("serial", metavar="SN", help="the unit's serial number")
    parser.add_argument("--lot", required=True, metavar="ID", help="its lot")
    parser.add_argument("--suite", metavar="NAME", help="if the lot was run through several")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where the runs are (default: runs)"
    )
    _add_reason_arguments(parser)


_ACTIONS = {
    "plan": ("the sample that a lot needs, and its risks", _add_plan_arguments),
    "run": ("qualify units one after another, or resume", _add_run_arguments),
    "report": ("yield, statistics and the decision, as HTML, CSV and xlsx", _add_report_arguments),
    "void": ("set aside a run that the bench spoilt", _add_void_arguments),
    "withdraw": ("strike a unit that was never tested from the list", _add_withdraw_arguments),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    for name, (summary, add) in _ACTIONS.items():
        action = actions.add_parser(name, help=summary, description=summary)
        add(action)
        add_json_flag(action)


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.cli.lot_plan import plan_lot
    from vitalbench.cli.lot_run import run_lot

    for flag in ("lot", "retest", "admit", "reason", "operator"):
        text = getattr(arguments, flag, None)
        # Only a report can ask for the runs that have no lot.
        if text is not None and arguments.action != "report":
            if not text.strip() and flag != "operator":
                raise InputError(f"--{flag} is empty. Give it some text, for the record.")
            setattr(arguments, flag, text.strip())
    actions = {"plan": plan_lot, "run": run_lot, "report": _report, "void": _void}
    return actions.get(arguments.action, _withdraw)(arguments)


def _report(arguments: argparse.Namespace) -> int:
    from vitalbench.lots.summary import summarize_lot
    from vitalbench.reports.lot.files import report_folder, write_lot_report
    from vitalbench.reports.terminal.lot import print_lot

    folders = arguments.folders or [Path("runs")]
    lot = summarize_lot(
        folders,
        lot=arguments.lot,
        suite=arguments.suite,
        pool=arguments.pool,
        spec=arguments.spec,
        captures=arguments.check_captures,
        progress=show_progress,
    )
    files = write_lot_report(lot, arguments.out or report_folder(lot, folders[0]))
    if arguments.json:
        print_json({**lot.summary(), **files})
    else:
        print_lot(lot, files)
    return lot.exit_code


def _void(arguments: argparse.Namespace) -> int:
    from vitalbench.instruments.locks import current_user
    from vitalbench.lots.bookkeeping import void_run
    from vitalbench.lots.summary import void_summary
    from vitalbench.reports.wording import printable

    run = void_run(arguments.run, arguments.reason, arguments.operator or current_user())
    assert run.void
    if arguments.json:
        print_json(void_summary(run))
    else:
        print(printable(f"{run.folder.name} ({run.void.outcome}). {run.void.text}"))
        print(printable(f"The run stays on record. Test unit {run.serial} again with `lot run`."))
    return 0


def _withdraw(arguments: argparse.Namespace) -> int:
    from vitalbench.instruments.locks import current_user
    from vitalbench.lots.bookkeeping import withdraw_unit
    from vitalbench.lots.ledger import suites_in
    from vitalbench.reports.wording import printable

    out, lot, serial = arguments.out or Path("runs"), arguments.lot, arguments.serial.strip()
    suites = [each for each in suites_in(out, lot) if arguments.suite in (None, each)]
    if not suites:
        raise InputError(f"{out}: holds no ledger of lot {lot!r}. Check --lot, --suite and --out.")
    if len(suites) > 1:
        raise InputError(f"Lot {lot!r} has several suites. Give --suite: {', '.join(suites)}.")
    by = arguments.operator or current_user()
    withdraw_unit(out, lot, suites[0], serial, arguments.reason, by)
    if arguments.json:
        print_json({"lot": lot, "serial": serial, "by": by, "reason": arguments.reason})
    else:
        print(printable(f"Unit {serial} is withdrawn from lot {lot}, and is to be held."))
    return 0
