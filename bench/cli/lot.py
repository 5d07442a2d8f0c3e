"""`vitalbench lot`: qualify a batch of units, and report on it."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.capture_flags import add_table_flags, read_options
from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.engine.options import OPTIONS
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.engine.lot import LotRun
    from vitalbench.engine.settings import Settings
    from vitalbench.lots.summary import Lot
    from vitalbench.suite import Suite

_MOST_SIMULATED = 1_000_000


def _share(text: str) -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = -1
    if not 0 <= share <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is no share. Give one like 0.1 or 10%.")
    return share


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
    parser.add_argument("--retest", metavar="REASON", help="test units again, and record why")
    parser.add_argument(
        "--defective", type=_share, metavar="SHARE", help="of the simulated units, such as 0.1"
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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    for name, summary, add in (
        ("run", "qualify units one after another, or resume", _add_run_arguments),
        (
            "report",
            "yield, statistics and the decision, as HTML, CSV and xlsx",
            _add_report_arguments,
        ),
    ):
        action = actions.add_parser(name, help=summary, description=summary)
        add(action)
        add_json_flag(action)


def main(arguments: argparse.Namespace) -> int:
    return _run(arguments) if arguments.action == "run" else _report(arguments)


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


def _suite(arguments: argparse.Namespace, settings: "Settings") -> "Suite":
    from vitalbench.suite import default_suites, find_suites

    names = [arguments.suite] if arguments.suite else default_suites()
    suites = settings.fitting(find_suites(names, settings.spec))
    if len(suites) > 1:
        choices = ", ".join(suite.name for suite in suites)
        raise InputError(f"A lot is of one family. Give --suite, with one of: {choices}.")
    return suites[0]


def _listed(arguments: argparse.Namespace) -> list[str]:
    from vitalbench.lots.serials import read_serials

    if arguments.serials:
        return read_serials(arguments.serials, read_options(arguments))
    if arguments.units is None:
        return []
    if not 0 < arguments.units <= _MOST_SIMULATED:
        raise InputError(f"--units {arguments.units}: give a number from 1 to {_MOST_SIMULATED}.")
    return [f"{arguments.lot}-{number:04d}" for number in range(1, arguments.units + 1)]


def _check_flags(arguments: argparse.Namespace) -> None:
    for flag, text in (("--lot", arguments.lot), ("--retest", arguments.retest)):
        if text is not None and not text.strip():
            raise InputError(f"{flag} is empty. Give it some text, for the record.")
    arguments.lot, arguments.retest = arguments.lot.strip(), (arguments.retest or "").strip()
    if arguments.station and (arguments.units is not None or arguments.defective is not None):
        raise InputError(
            "--units and --defective belong to the simulator. Drop them, or --station. On "
            "hardware, give --serials FILE or scan each unit."
        )


def _run(arguments: argparse.Namespace) -> int:
    from vitalbench.engine.lot import LotRun
    from vitalbench.engine.settings import Settings
    from vitalbench.fixtures.plugin.runner import qualify
    from vitalbench.lots.serials import checked_serials
    from vitalbench.sim.lot_defects import LotDefects

    _check_flags(arguments)
    settings, listed = Settings.of(arguments), _listed(arguments)
    numbered = enumerate(arguments.named or (), 1)
    named = checked_serials((f"--serial number {n}", serial) for n, serial in numbered)
    suite = _suite(arguments, settings)
    engine, defects = settings.engine(suite), None
    if arguments.defective is not None or settings.defect:
        share = 1.0 if arguments.defective is None else arguments.defective
        defects = LotDefects(suite, arguments.lot, share, settings.defect, listed)
    heading = settings.heading()
    run = LotRun(engine, qualify, heading, settings.out, show_progress, arguments.retest, defects)
    run.check_named(named)
    try:
        with engine:
            # Even if no unit is due: a simulated rehearsal must not stand in for the real lot.
            run.check_instruments()
            _test_all(run, run.due(listed) if listed else named or None, arguments.json)
    except KeyboardInterrupt:
        show_progress("Stopped. Every finished unit is on record; the same command goes on.")
        return 3
    if not run.units:
        show_progress("No unit was tested.")
        return 3
    return _conclude(arguments, settings.out, suite.name).exit_code


def _test_all(run: "LotRun", queue: list[str] | None, as_json: bool) -> None:
    from vitalbench.engine.scanner import scanned_serials

    for number, serial in enumerate(scanned_serials() if queue is None else queue, 1):
        for record in run.test(serial, f"[{number}/{len(queue)}] " if queue else ""):
            if as_json:
                print_json({**record.summary(), "retest_reason": record.retest_reason})


def _conclude(arguments: argparse.Namespace, out: Path, suite: str) -> "Lot":
    from vitalbench.lots.summary import summarize_lot
    from vitalbench.reports.lot.files import report_folder, write_lot_report
    from vitalbench.reports.terminal.lot import print_lot

    lot = summarize_lot([out], lot=arguments.lot, suite=suite)
    files = {} if arguments.no_report else write_lot_report(lot, report_folder(lot, out))
    print_lot(lot, files, sys.stderr if arguments.json else None)
    return lot
