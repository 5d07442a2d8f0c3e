"""`vitalbench selfcheck`: validate the bench against published results and simulated units."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.cli.pdf_flags import add_letterhead_flags, save_pdf
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.selfcheck.assessment import Validation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--suite", action="append", metavar="NAME", help="may be repeated (default: all)")
    units = "for each suite: 5 is the quick form and the default, 200 the long form"
    add("--units", type=int, default=5, metavar="N", help=units)
    add("--only", action="append", default=[], metavar="ID", help="just the test of this limit")
    add("--spec", type=Path, metavar="FILE", help="change the suite's limits or conditions")
    add("--seed", type=int, default=0, metavar="N", help="draw other units and instrument errors")
    add("--jobs", type=int, default=os.cpu_count() or 1, metavar="N", help="processes to use")
    add("--pdf", type=Path, metavar="FILE", help="the report (default: runs/TIME_selfcheck.pdf)")
    add_json_flag(parser)
    add_letterhead_flags(parser)


def main(arguments: argparse.Namespace) -> int:
    from datetime import UTC, datetime

    from vitalbench.reports.dossier.document import check_destination
    from vitalbench.selfcheck.document import validation_document
    from vitalbench.selfcheck.tables import print_validation
    from vitalbench.selfcheck.trials import validate
    from vitalbench.suite import default_suites, find_suites

    if arguments.units < 5 or arguments.jobs < 1:
        raise InputError("Give at least 5 --units and 1 --jobs: fewer units can show no fault.")
    suites = find_suites(arguments.suite or default_suites(), arguments.spec)
    if not arguments.suite and arguments.only:
        suites = [each for each in suites if each.spec.limits.keys() & {*arguments.only}] or suites
    if (pdf := arguments.pdf) is None:
        pdf = Path("runs", f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}_selfcheck.pdf")
        pdf.parent.mkdir(exist_ok=True)
    check_destination(pdf)
    settings = arguments.units, arguments.seed, arguments.only, arguments.jobs
    validation = validate(suites, *settings, show_progress)
    report = None
    try:
        save_pdf(validation_document(validation), pdf, arguments)
        report = pdf
    finally:  # trouble with a logo must not cost an hour's results
        if arguments.json:
            print_json({**_summary(validation), "report": report})
        else:
            print_validation(validation, report)
    return 0 if validation.met else 1


def _summary(validation: "Validation") -> dict[str, object]:
    from dataclasses import asdict

    return {
        "verdict": "pass" if validation.met else "fail",
        "seed": validation.seed,
        "references": [{**asdict(each), "met": each.met} for each in validation.references],
        "families": [{**asdict(each), "met": each.met} for each in validation.families],
    }
