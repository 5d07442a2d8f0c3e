"""`vitalbench selfcheck`: validate the bench against published results and simulated units."""

import argparse
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.cli.pdf_flags import add_letterhead_flags, save_pdf
from vitalbench.engine.options import OPTIONS
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.reports.dossier.document import Document
    from vitalbench.suite import Suite

    Results = tuple[Callable[[], Document], dict[str, object], Callable[[Path | None], None]]
    """A way to draw the document, what `--json` prints, and a way to print for people."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--suite", action="append", metavar="NAME", help="may be repeated (default: all)")
    units = "for each suite: 5 is the quick form and the default, 200 the long form"
    add("--units", type=int, default=5, metavar="N", help=units)
    add("--only", action="append", default=[], metavar="ID", help="just the test of this limit")
    add("--faults", action="store_true", help="try every single fault of the bench instead")
    add("--fault", action="append", default=[], metavar="FAULT", help="try just this fault")
    add("--sample", type=int, metavar="N", help="try just N faults of each suite, drawn by --seed")
    add("--realism", **OPTIONS["--realism"], default="ordinary")
    add("--plan", **OPTIONS["--plan"])
    add("--spec", type=Path, metavar="FILE", help="change the suite's limits or conditions")
    add("--seed", type=int, default=0, metavar="N", help="draw other units and instrument errors")
    add("--jobs", type=int, default=os.cpu_count() or 1, metavar="N", help="processes to use")
    add("--pdf", type=Path, metavar="FILE", help="the report (default: runs/TIME_selfcheck.pdf)")
    add_json_flag(parser)
    add_letterhead_flags(parser)


def main(arguments: argparse.Namespace) -> int:
    from datetime import UTC, datetime

    from vitalbench.reports.dossier.document import check_destination
    from vitalbench.suite import default_suites, find_suites

    if arguments.units < 5 or arguments.jobs < 1:
        raise InputError("Give at least 5 --units and 1 --jobs: fewer units can show no fault.")
    faults = arguments.faults or arguments.fault or arguments.sample is not None
    if faults and arguments.only:
        raise InputError("Each fault chooses its own tests. Drop --only, or name a --fault.")
    if arguments.sample is not None and arguments.sample < 1:
        raise InputError("Give a --sample of at least 1.")
    suites = find_suites(arguments.suite or default_suites(), arguments.spec, arguments.plan)
    if not arguments.suite and arguments.only:
        suites = [each for each in suites if each.spec.limits.keys() & {*arguments.only}] or suites
    if (pdf := arguments.pdf) is None:
        pdf = Path("runs", f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}_selfcheck.pdf")
        pdf.parent.mkdir(exist_ok=True)
    check_destination(pdf)
    document, summary, show = (_try_faults if faults else _try_units)(suites, arguments)
    report = None
    try:
        save_pdf(document(), pdf, arguments)
        report = pdf
    finally:  # trouble with a logo must not cost an hour's results
        if arguments.json:
            print_json({**summary, "report": report})
        else:
            show(report)
    return 0 if summary["verdict"] == "pass" else 1


def _try_units(suites: "list[Suite]", arguments: argparse.Namespace) -> "Results":
    from dataclasses import asdict

    from vitalbench.selfcheck.document import validation_document
    from vitalbench.selfcheck.tables import print_validation
    from vitalbench.selfcheck.trials import validate

    settings = arguments.units, arguments.seed, arguments.only, arguments.jobs
    found = validate(suites, *settings, show_progress, arguments.realism)
    summary: dict[str, object] = {
        "verdict": "pass" if found.met else "fail",
        "seed": found.seed,
        "realism": found.realism,
        "references": [{**asdict(each), "met": each.met} for each in found.references],
        "families": [{**asdict(each), "met": each.met} for each in found.families],
    }
    return partial(validation_document, found), summary, partial(print_validation, found)


def _try_faults(suites: "list[Suite]", arguments: argparse.Namespace) -> "Results":
    from vitalbench.engine.settings import Settings
    from vitalbench.selfcheck.fault_report import fault_document, fault_summary, print_faults
    from vitalbench.selfcheck.fault_trials import analyse_faults

    if not arguments.suite:
        suites = Settings(fault=arguments.fault).fitting(suites)
    settings = arguments.fault, arguments.sample, arguments.seed, arguments.jobs
    found = analyse_faults(suites, *settings, show_progress, arguments.realism)
    return partial(fault_document, found), fault_summary(found), partial(print_faults, found)
