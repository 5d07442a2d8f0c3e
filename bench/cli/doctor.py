"""`vitalbench doctor`: check a station. It touches only the resources that the file lists."""

import argparse
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.engine.options import TRACE

if TYPE_CHECKING:
    from vitalbench.instruments.checkup import Checkup, Readiness
    from vitalbench.station_file import StationFile
    from vitalbench.suite import Suite


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--station", required=True, type=Path, metavar="FILE", help="the station file"
    )
    parser.add_argument(
        "--suite", action="append", metavar="NAME", help="check for this suite (default: all)"
    )
    parser.add_argument("--plan", metavar="NAME", help="check for this plan (default: standard)")
    parser.add_argument(
        "--reference",
        type=Path,
        metavar="FILE",
        help="show the station check against this file (default: the station file's own)",
    )
    parser.add_argument(
        "--conform",
        metavar="INSTRUMENT[:CHANNEL]",
        help="test its driver instead; this switches outputs on and moves things",
    )
    parser.add_argument(
        "--loopback", metavar="INSTRUMENT[:CHANNEL]", help="what is cabled to that of --conform"
    )
    parser.add_argument("--trace", **TRACE)
    add_json_flag(parser)


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.instruments.links.tap import tracing
    from vitalbench.records.files import refuse_inside_record

    if arguments.trace:
        refuse_inside_record(arguments.trace)
    with tracing(arguments.trace):
        return _examine(arguments)


def _station_check(
    arguments: argparse.Namespace, suite: "Suite", station: "StationFile"
) -> dict[str, str]:
    """Its `state`, which is `none`, `ok`, `due`, `failed` or `unusable`, and a `text` on that."""
    from vitalbench.engine.settings import Settings
    from vitalbench.errors import InputError
    from vitalbench.qualification.gate import Gate
    from vitalbench.qualification.reference import load_reference

    settings = Settings(station=arguments.station, reference=arguments.reference)
    try:
        if settings.reference and not arguments.suite:  # a station may serve several suites
            own = load_reference(settings.reference).suite == suite.name
            settings = settings if own else Settings(station=arguments.station)
        if (path := settings.reference_for(suite)) is None:
            return {"state": "none", "text": "There is no reference file to check the station by."}
        gate = Gate(path, suite, station, simulation=False)
        standing = gate.standing()
    except InputError as error:
        return {"state": "unusable", "text": str(error)}
    if standing.problem:
        text = f"The station check {standing.problem}. Run `vitalbench station check`."
        return {"state": "failed" if standing.problem.startswith("failed") else "due", "text": text}
    checked = datetime.fromisoformat(standing.last_good)
    text = (
        f"The station was in control on {checked:%Y-%m-%d %H:%M} UTC, by the unit "
        f"{gate.reference.serial}. That holds until {checked + gate.interval:%Y-%m-%d %H:%M} UTC."
    )
    return {"state": "ok", "text": text}


def _examine(arguments: argparse.Namespace) -> int:
    from vitalbench.fixtures.plugin.runner import list_tests
    from vitalbench.instruments.checkup import check_instrument, readiness
    from vitalbench.instruments.station import Station
    from vitalbench.instruments.stopping import interruptible
    from vitalbench.instruments.wiring import roles_of
    from vitalbench.station_file import load_station
    from vitalbench.suite import default_suites, find_suites

    suites = find_suites(arguments.suite or default_suites(), None, arguments.plan)
    for suite in suites:
        roles_of(suite)  # the station's ceilings may belong to a role of the lab's own
    station = Station(load_station(arguments.station), arguments.station)
    if arguments.conform is not None or arguments.loopback is not None:
        from vitalbench.cli.conform import conform_and_print

        return conform_and_print(station, arguments)
    checkups = []
    with interruptible():
        try:
            for name in station.entries:
                show_progress(f"Checking {name}")
                checkups.append(check_instrument(station, name))
        finally:
            station.close()
    found, checks = [], {}
    for suite in suites:
        wired = suite.name in station.file.wiring
        uses = {test.name: test.uses for test in list_tests(suite)} if wired else {}
        found.append(readiness(station, suite, uses, checkups))
        if wired:
            checks[suite.name] = _station_check(arguments, suite, station.file)
    barred = {name for name, check in checks.items() if check["state"] not in ("none", "ok")}
    if arguments.json:
        for checkup in checkups:
            print_json({**asdict(checkup), "ok": not checkup.problem})
        for each in found:
            tests = [
                {"name": n, "ok": not lacks, "lacks": lacks} for n, lacks in each.lacks.items()
            ]
            ok = not each.problem and each.suite not in barred
            about = {"suite": each.suite, "ok": ok, "problem": each.problem, "tests": tests}
            more = {"unstated": each.unstated, "station_check": checks.get(each.suite)}
            print_json({**about, "warnings": each.warnings, **more})
    else:
        _print(checkups, found, checks)
    meant = [each.problem for each in found if arguments.suite or each.suite in station.file.wiring]
    return 3 if barred or any(meant) or any(checkup.problem for checkup in checkups) else 0


def _print(
    checkups: "list[Checkup]", suites: "list[Readiness]", checks: dict[str, dict[str, str]]
) -> None:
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
    for suite in suites:
        check = checks.get(suite.suite)
        sound = check is None or check["state"] in ("none", "ok")
        for line in _readiness_lines(suite, sound):
            console.print(printable(line), soft_wrap=True)
        if check:
            style = "" if sound else "yellow"
            console.print(printable(f"{suite.suite}: {check['text']}"), style=style, soft_wrap=True)


def _readiness_lines(suite: "Readiness", checked: bool) -> list[str]:
    from vitalbench.records.model import title_of

    ready = [name for name, lacks in suite.lacks.items() if not lacks]
    if not suite.problem:
        lines = [f"{suite.suite}: " + ("can run" if checked else "is equipped, but not cleared")]
    elif not ready:
        lines = [f"{suite.suite}: cannot run: {suite.problem}"]
    else:
        lines = [f"{suite.suite}: can run {len(ready)} of its {len(suite.lacks)} tests"]
        for name, lacks in suite.lacks.items():
            state = f"lacks {', '.join(lacks)}" if lacks else "can run"
            lines.append(f"  {title_of(name)}: {state}")
        lines.append(suite.problem)
    lines += [f"Optional, and not stated: {name}. {how}" for name, how in suite.unstated.items()]
    return [*lines, *(f"Warning: {each}" for each in suite.warnings)]
