"""`vitalbench station`: qualify, check and calibrate a station with a reference unit."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.cli.pdf_flags import add_letterhead_flags, save_pdf
from vitalbench.engine.options import OPTIONS
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.engine.settings import Settings
    from vitalbench.instruments.conformance.suite import CheckResult
    from vitalbench.suite import Suite


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    qualify = actions.add_parser("qualify", help="measure a reference unit several times")
    check = actions.add_parser("check", help="measure it once, and see whether anything moved")
    transfer = actions.add_parser("transfer", help="find a constant of the rig from a known unit")
    for action in (qualify, check, transfer):
        action.add_argument("--suite", metavar="NAME", help="a built-in family, or a folder")
        for flag, settings in OPTIONS.items():
            action.add_argument(flag, **settings)
        add_json_flag(action)
    for action in (qualify, check):
        action.add_argument("--no-report", action="store_true", help="skip the PDF or the chart")
    add = qualify.add_argument
    add("--repeats", type=int, default=10, metavar="N", help="mountings of the unit (default: 10)")
    add("--bad-serial", metavar="SN", help="a known-bad unit, which must fail")
    add("--bad-defect", metavar="NAME", help="the defect of a simulated known-bad unit")
    add("--replace", metavar="REASON", help="replace the reference file, and record why")
    add(
        "--conformance",
        type=Path,
        action="append",
        metavar="FILE",
        help="the output of `doctor --conform --json`, for the report; may be repeated",
    )
    add("--pdf", type=Path, metavar="FILE", help="the report (default: beside the reference file)")
    add_letterhead_flags(qualify)
    add = transfer.add_argument
    add("--constant", required=True, metavar="NAME", help="the constant to find")
    add("--known", required=True, metavar="ID=VALUE", help="a result of the unit, as assigned")
    add("--uncertainty", required=True, metavar="U", help="of that value (k = 2), or in %%")
    add("--repeats", type=int, default=5, metavar="N", help="mountings of the unit (default: 5)")


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.engine.settings import Settings
    from vitalbench.instruments.stopping import interruptible

    settings = Settings.of(arguments)
    suite = settings.one_suite(arguments.suite)
    if arguments.action != "check" and settings.station and not settings.serial:
        raise InputError("Give the reference unit's --serial.")
    try:
        with interruptible():
            if arguments.action == "transfer":
                return _transfer(arguments, settings, suite)
            action = _qualify if arguments.action == "qualify" else _check
            return action(arguments, settings, suite, _reference_of(settings, suite))
    except KeyboardInterrupt:
        again = "goes on from there" if arguments.action == "qualify" else "starts anew"
        show_progress(f"Stopped. Every finished run is on record, and the same command {again}.")
        return 3


def _reference_of(settings: "Settings", suite: "Suite") -> Path:
    if (path := settings.reference_for(suite)) is None:
        raise InputError(
            f"Give --reference FILE, or name it under [reference.{suite.name}] in the station file."
        )
    return path


def _transfer(arguments: argparse.Namespace, settings: "Settings", suite: "Suite") -> int:
    from vitalbench.engine.station_transfer import transfer_constant
    from vitalbench.fixtures.plugin.runner import list_tests, qualify
    from vitalbench.reports.terminal.station import print_transfer, station_line
    from vitalbench.spec import StatedConstant

    id, _, value = (each.strip() for each in arguments.known.partition("="))
    if not value:
        raise InputError('Write --known as ID=VALUE, like "reference_amplitude=520 mV".')
    known = StatedConstant(value=value, uncertainty=arguments.uncertainty)
    about = settings, suite, list_tests(suite), qualify, show_progress
    found = transfer_constant(
        *about, constant=arguments.constant, id=id, known=known, repeats=arguments.repeats
    )
    if arguments.json:
        print_json({**found.summary(), "line": station_line(found)})
    else:
        print_transfer(found)
    return 0


def _conformance_in(path: Path) -> "list[CheckResult]":
    import json

    from vitalbench.instruments.conformance.suite import CheckResult

    try:
        content = path.read_bytes()
        lines = content.decode(json.detect_encoding(content)).splitlines()
        return [CheckResult(**json.loads(line)) for line in lines if line.strip()]
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"{path}: holds no conformance results. Save the output of `doctor --conform --json`."
        ) from None


def _qualify(
    arguments: argparse.Namespace, settings: "Settings", suite: "Suite", path: Path
) -> int:
    from dataclasses import replace

    from vitalbench.engine.station_qualification import Qualification
    from vitalbench.fixtures.plugin.runner import list_tests, qualify
    from vitalbench.reports.dossier.document import check_destination
    from vitalbench.reports.dossier.station import qualification_document
    from vitalbench.reports.terminal.station import print_study

    if arguments.pdf:
        check_destination(arguments.pdf)
    supplied = [each for file in arguments.conformance or () for each in _conformance_in(file)]
    bad_serial = arguments.bad_serial or ("SIM-BAD" if arguments.bad_defect else None)
    about = replace(settings, reference=path), suite, list_tests(suite), qualify, show_progress
    qualification = Qualification(*about, arguments.replace or "")
    study = qualification.measure(arguments.repeats, bad_serial, arguments.bad_defect, supplied)
    written = report = None
    try:
        if not arguments.no_report:
            stamp = f"{study.records[-1].started:%Y%m%dT%H%M%SZ}"
            pdf = arguments.pdf or path.with_name(f"{path.stem}_{stamp}.pdf")
            save_pdf(qualification_document(study), pdf, arguments)
            report = pdf
        # Only now: if the report cannot be written, the same command draws it from the draft.
        qualification.conclude(study)
        written = None if study.problems else path
    finally:  # trouble with a logo must not hide the results
        if arguments.json:
            print_json({**study.summary(), "reference": written, "report": report})
        else:
            print_study(study, {"Reference": written, "Report": report})
    return 3 if study.problems else 0


def _check(arguments: argparse.Namespace, settings: "Settings", suite: "Suite", path: Path) -> int:
    from vitalbench.engine.declaration import measuring
    from vitalbench.engine.station_check import check_station
    from vitalbench.fixtures.plugin.runner import list_tests, qualify
    from vitalbench.records.files import write_whole
    from vitalbench.reports.figures.control import control_chart
    from vitalbench.reports.terminal.station import print_check

    engine = settings.engine(suite)
    assert engine.gate
    reference, logbook = engine.gate.reference, engine.gate.logbook
    if settings.serial and settings.serial.strip() != reference.serial:
        raise InputError(
            f"{path}: is for the unit {reference.serial}, not {settings.serial}. To change the "
            'reference unit, run `vitalbench station qualify` with --replace "REASON".'
        )
    engine.select(measuring(reference.check_ids, list_tests(suite), suite), for_check=True)
    with engine:
        outcome = check_station(engine, qualify, settings.heading(), settings.out, show_progress)
    check, chart = outcome.check, None
    try:
        if not arguments.no_report:
            file = path.with_name(f"{path.stem}.checks.png")
            write_whole(file, control_chart(reference, logbook.checks(reference.id)))
            chart = file
    finally:
        if arguments.json:
            marked = [each.folder for each in outcome.suspect_runs]
            more = {"drifting": outcome.drifting, "suspect_runs": marked, "chart": chart}
            print_json({**check.summary(), **more})
        else:
            files = {"Record": check.record.folder, "Chart": chart}
            print_check(reference, check, outcome.lines, files)
    return 0 if check.ok else 3
