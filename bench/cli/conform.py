"""`vitalbench doctor --conform`: test one driver against the promises of its roles."""

import argparse
from collections import Counter
from dataclasses import asdict

from vitalbench.cli.output import print_json, show_progress
from vitalbench.errors import InputError
from vitalbench.instruments.conformance.suite import conform
from vitalbench.instruments.station import Station
from vitalbench.instruments.stopping import interruptible, never_suspended
from vitalbench.reports.terminal.console import console_on, plain_table, styled
from vitalbench.reports.wording import printable


def conform_and_print(station: Station, arguments: argparse.Namespace) -> int:
    if arguments.conform is None or arguments.suite:
        raise InputError("--loopback goes with --conform, and --suite with neither.")
    table, outcomes = plain_table("Role", "Check", "Outcome", "Detail"), Counter[str]()
    with interruptible(), never_suspended():
        try:
            for found in conform(station, arguments.conform, arguments.loopback):
                outcomes[found.outcome] += 1
                table.add_row(
                    found.role, found.check, styled(found.outcome), printable(found.detail)
                )
                if arguments.json:
                    print_json(asdict(found))
                else:
                    show_progress(f"{found.role}: {found.check}: {found.outcome}")
            simulated = any(each.simulated for each in station.identities.values())
        finally:
            station.close()
    if not arguments.json:
        console = console_on()
        console.print(table)
        console.print(
            f"\n{printable(arguments.conform)}{' (SIMULATED)' if simulated else ''}: "
            f"{outcomes['pass']} passed, {outcomes['fail']} failed, {outcomes['skipped']} skipped"
        )
    return 3 if outcomes["fail"] else 0
