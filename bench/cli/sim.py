"""`vitalbench sim`: list a suite's defects and faults, show true values, or serve its emulators."""

import argparse
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.engine.options import OPTIONS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    defects = actions.add_parser("defects", help="list the defects that a unit can be given")
    faults = actions.add_parser("faults", help="list the faults that the bench can be given")
    truth = actions.add_parser("truth", help="show a simulated unit's true values")
    serve = actions.add_parser("serve", help="serve the emulators in real time until stopped")
    for action in (defects, faults, truth, serve):
        action.add_argument(
            "--suite", required=True, metavar="NAME", help="a built-in family, or a folder"
        )
    for action in (faults, truth, serve):
        action.add_argument("--plan", **OPTIONS["--plan"])
    for action in (truth, serve):
        action.add_argument("--defect", metavar="NAME", help="give the unit a defect")
        action.add_argument("--spec", type=Path, metavar="FILE", help="change the conditions")
    for action in (defects, faults, truth):
        add_json_flag(action)
    truth.add_argument("--serial", default="SIM-0001", metavar="SN", help="seeds the unit's spread")
    serve.add_argument(
        "--write-station",
        required=True,
        type=Path,
        metavar="FILE",
        help="written once the emulators listen",
    )
    for flag in ("--emulate", "--fault", "--realism"):
        serve.add_argument(flag, **OPTIONS[flag])
    serve.add_argument("--setup", metavar="NAME", help="leave the bench in it, with no operator")
    serve.add_argument("--seed", type=int, default=0, metavar="N", help=OPTIONS["--seed"]["help"])


def main(arguments: argparse.Namespace) -> int:
    actions = {"defects": _defects, "faults": _faults, "truth": _truth, "serve": _serve}
    return actions[arguments.action](arguments)


def _defects(arguments: argparse.Namespace) -> int:
    from vitalbench.reports.terminal.console import console_on, plain_table
    from vitalbench.sim.wiring import rig_of
    from vitalbench.suite import find_suite

    table = plain_table("Defect", "Description", "Breaks")
    for name, defect in rig_of(find_suite(arguments.suite)).defects.items():
        table.add_row(name, defect.description, "\n".join(defect.breaks))
        if arguments.json:
            print_json({"name": name, "description": defect.description, "breaks": defect.breaks})
    if not arguments.json:
        console_on().print(table)
    return 0


def _faults(arguments: argparse.Namespace) -> int:
    from vitalbench.reports.terminal.console import console_on, plain_table
    from vitalbench.sim.simulation import faults_of
    from vitalbench.suite import find_suite

    table = plain_table("Fault", "Side", "Description")
    for fault in faults_of(find_suite(arguments.suite, plan=arguments.plan)):
        table.add_row(fault.name, fault.side, fault.description)
        if arguments.json:
            keys = ("name", "description", "side", "gross")
            print_json({key: getattr(fault, key) for key in keys})
    if not arguments.json:
        console_on().print(table)
    return 0


def _truth(arguments: argparse.Namespace) -> int:
    from vitalbench.reports.terminal.console import console_on, plain_table
    from vitalbench.reports.wording import with_unit
    from vitalbench.sim.simulation import true_values
    from vitalbench.suite import find_suite

    suite = find_suite(arguments.suite, arguments.spec, arguments.plan)
    table = plain_table("Characteristic", "True value (SIMULATED)")
    for id, value in true_values(suite, arguments.serial, arguments.defect).items():
        unit = suite.spec.limits[id].shown_unit
        table.add_row(id, with_unit(f"{value:.6g}", unit))
        if arguments.json:
            print_json({"id": id, "value": value, "unit": unit})
    if not arguments.json:
        console_on().print(table)
    return 0


def _serve(arguments: argparse.Namespace) -> int:
    from vitalbench.instruments.stopping import interruptible
    from vitalbench.sim.serve import served
    from vitalbench.suite import find_suite

    suite, path = (
        find_suite(arguments.suite, arguments.spec, arguments.plan),
        arguments.write_station,
    )
    bench: dict[str, Any] = {
        "realism": arguments.realism or "ordinary",
        "faults": arguments.fault or (),
        "setup": arguments.setup,
    }
    station = served(suite, path, arguments.seed, arguments.defect, arguments.emulate, **bench)
    with suppress(KeyboardInterrupt), interruptible(), station:
        show_progress(f"Serving {suite.name}. Use it with --station {path}; stop with Ctrl-C.")
        while True:
            time.sleep(1)
    return 0
