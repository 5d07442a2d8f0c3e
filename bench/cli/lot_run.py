"""`vitalbench lot run`: from its flags to a lot on the bench, and on to the report."""

import argparse
import sys
from typing import TYPE_CHECKING

from vitalbench.cli.capture_flags import read_options
from vitalbench.cli.output import print_json, show_progress
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.engine.lot import LotRun

_MOST_SIMULATED = 1_000_000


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
    if arguments.station and (arguments.units is not None or arguments.defective is not None):
        raise InputError(
            "--units and --defective belong to the simulator. Drop them, or --station. On "
            "hardware, give --serials FILE or scan each unit."
        )
    if arguments.scan and arguments.named:
        raise InputError("--serial names the units, so there is nothing to scan. Drop --scan.")
    if arguments.admit and not (arguments.named or arguments.serials):
        raise InputError("--admit needs --serial or --serials. At the scanner, type admit REASON.")


def _prepare(arguments: argparse.Namespace, listed: list[str]) -> "LotRun":
    from vitalbench.engine.lot_setup import prepare_lot
    from vitalbench.engine.settings import Settings
    from vitalbench.fixtures.plugin.runner import qualify

    return prepare_lot(
        Settings.of(arguments),
        arguments.suite,
        qualify,
        show_progress,
        listed=listed,
        defective=arguments.defective,
        retest=arguments.retest or "",
    )


def run_lot(arguments: argparse.Namespace) -> int:
    """Test the units that are due, and exit by the lot's decision."""
    from vitalbench.lots.serials import checked_serials

    _check_flags(arguments)
    listed, numbered = _listed(arguments), enumerate(arguments.named or (), 1)
    named = checked_serials((f"--serial number {n}", serial) for n, serial in numbered)
    run = _prepare(arguments, listed)
    run.check_input(listed, named, arguments.admit or "")
    try:
        with run.engine:
            run.begin(listed, arguments.sample_seed, arguments.admit or "")
            run.take_named(named, arguments.admit or "")
            _test_all(run, arguments, listed, named)
            run.end()
    except KeyboardInterrupt:
        show_progress("Stopped. Every finished unit is on record; the same command goes on.")
        return 3
    if not run.books.units:
        show_progress("No unit was tested.")
        return 3
    return _conclude(arguments, run)


def _test_all(
    run: "LotRun", arguments: argparse.Namespace, listed: list[str], named: list[str]
) -> None:
    from vitalbench.engine.scanner import scanned_serials

    origin = "flag" if named else "list" if listed and not arguments.scan else "scan"
    queue = run.due(listed) if origin == "list" else named
    for number, serial in enumerate(scanned_serials(run) if origin == "scan" else queue, 1):
        for record in run.test(serial, f"[{number}/{len(queue)}] " if queue else "", origin):
            if arguments.json:
                print_json({**record.summary(), "retest_reason": record.retest_reason})


def _conclude(arguments: argparse.Namespace, run: "LotRun") -> int:
    from vitalbench.lots.summary import summarize_lot
    from vitalbench.reports.lot.files import report_folder, write_lot_report
    from vitalbench.reports.terminal.lot import print_lot

    out = run.books.out
    lot = summarize_lot([out], lot=arguments.lot, suite=run.books.suite)
    files = {} if arguments.no_report else write_lot_report(lot, report_folder(lot, out))
    print_lot(lot, files, sys.stderr if arguments.json else None)
    return lot.exit_code
