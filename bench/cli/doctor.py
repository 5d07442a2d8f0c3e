"""`vitalbench doctor`: check a station. It touches only the resources that the file lists."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.output import add_json_flag, print_json, show_progress

if TYPE_CHECKING:
    from vitalbench.instruments.checkup import Checkup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--station", required=True, type=Path, metavar="FILE", help="the station file"
    )
    parser.add_argument(
        "--suite", action="append", metavar="NAME", help="check for this suite (default: all)"
    )
    parser.add_argument(
        "--conform",
        metavar="INSTRUMENT[:CHANNEL]",
        help="test its driver instead; this switches outputs on and moves things",
    )
    parser.add_argument(
        "--loopback", metavar="INSTRUMENT[:CHANNEL]", help="what is cabled to that of --conform"
    )
    add_json_flag(parser)


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.instruments.checkup import check_instrument, obstacle
    from vitalbench.instruments.station import Station
    from vitalbench.instruments.stopping import interruptible
    from vitalbench.station_file import load_station
    from vitalbench.suite import default_suites, find_suites

    station = Station(load_station(arguments.station), arguments.station)
    if arguments.conform is not None or arguments.loopback is not None:
        from vitalbench.cli.conform import conform_and_print

        return conform_and_print(station, arguments)
    suites = find_suites(arguments.suite or default_suites(), None)
    checkups = []
    with interruptible():
        try:
            for name in station.entries:
                show_progress(f"Checking {name}")
                checkups.append(check_instrument(station, name))
        finally:
            station.close()
    obstacles = {suite.name: obstacle(station, suite, checkups) for suite in suites}
    if arguments.json:
        for checkup in checkups:
            print_json({**asdict(checkup), "ok": not checkup.problem})
        for name, problem in obstacles.items():
            print_json({"suite": name, "ok": not problem, "problem": problem})
    else:
        _print(checkups, obstacles)
    meant = [
        why for name, why in obstacles.items() if arguments.suite or name in station.file.wiring
    ]
    return 3 if any(meant) or any(checkup.problem for checkup in checkups) else 0


def _print(checkups: "list[Checkup]", obstacles: dict[str, str]) -> None:
    from vitalbench.reports.terminal.console import console_on, plain_table, styled
    from vitalbench.reports.wording import printable

    table = plain_table("Instrument", "Identity", "Self-test", "Calibration due", "State")
    for each in checkups:
        who = "a person" if each.driver == "operator" else "–"
        if identity := each.identity:
            who = f"{identity.maker} {identity.model} {identity.serial}".strip()
            who += " (SIMULATED)" if identity.simulated and "SIMULATED" not in who.upper() else ""
        due, state = str(each.calibration_due or "not stated"), "problem" if each.problem else "ok"
        table.add_row(each.instrument, printable(who), each.self_test or "–", due, styled(state))
    console = console_on()
    console.print(table)
    console.print()
    for each in checkups:
        if each.problem:
            console.print(printable(each.problem), style="yellow", soft_wrap=True)
    for name, why in obstacles.items():
        console.print(f"{name}: cannot run: {why}" if why else f"{name}: can run", soft_wrap=True)
