"""`vitalbench run`: qualify one unit on one or more suites."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.capture_flags import add_capture_flags, read_options
from vitalbench.cli.output import add_json_flag, add_report_flag, present, show_progress
from vitalbench.engine.options import ONE_UNIT_OPTIONS, TRACE
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.engine.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--suite",
        action="append",
        metavar="NAME",
        help="a built-in family, or the folder of your own; may be repeated (default: all)",
    )
    for flag, settings in ONE_UNIT_OPTIONS.items():
        parser.add_argument(flag, **settings)
    parser.add_argument(
        "--only", action="append", metavar="ID", help="run just the test of this limit"
    )
    parser.add_argument("--junitxml", type=Path, metavar="FILE", help="also write JUnit XML")
    parser.add_argument("--trace", **TRACE)
    add_report_flag(parser)
    add_json_flag(parser)
    add_capture_flags(parser)


def _with_reader_flags(settings: "Settings", arguments: argparse.Namespace) -> "Settings":
    if settings.recording:
        return replace(settings, read_options=read_options(arguments))
    # Asking a parser keeps the readers, which are slow to import, out of an ordinary run.
    add_capture_flags(plain := argparse.ArgumentParser())
    if any(getattr(arguments, key) != value for key, value in vars(plain.parse_args([])).items()):
        raise InputError(
            "Flags such as --rate and --sheet say how to read --recording. Give that too, or "
            "drop them."
        )
    return settings


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.instruments.links.tap import tracing
    from vitalbench.records.files import refuse_inside_record

    for path in filter(None, (arguments.junitxml, arguments.trace)):
        refuse_inside_record(path)
    with tracing(arguments.trace):
        return _run(arguments)


def _run(arguments: argparse.Namespace) -> int:
    from vitalbench.engine.declaration import measuring, share_out
    from vitalbench.engine.settings import Settings
    from vitalbench.fixtures.plugin.runner import list_tests, qualify
    from vitalbench.instruments.stopping import interruptible, stop_requested
    from vitalbench.records.model import exit_code_of
    from vitalbench.reports.junit.writer import write_junit
    from vitalbench.suite import default_suites, find_suites

    settings = _with_reader_flags(Settings.of(arguments), arguments)
    heading = settings.heading()
    suites = find_suites(arguments.suite or default_suites(), settings.spec, settings.plan)
    if not arguments.suite:
        with_ids = [s for s in suites if s.spec.limits.keys() & set(arguments.only or ())]
        suites = settings.fitting(with_ids or suites)
    only = share_out(arguments.only or (), suites)
    engines = [settings.engine(suite) for suite in suites]
    for engine in engines:
        tests = measuring(only[engine.suite], list_tests(engine.suite), engine.suite)
        engine.select(engine.runnable(tests, named=bool(arguments.only)))
    if arguments.junitxml:  # a bad path shows now, and no earlier pass stands for this run
        write_junit([], arguments.junitxml, more_due=True)
    records = []
    with interruptible():
        while engines:
            record = None
            try:
                with engines.pop(0) as engine:
                    ids = only[engine.suite]
                    record = qualify(engine, heading, settings.out, ids, show_progress)
            finally:  # also if an instrument would not switch off
                if record:
                    records.append(record)
                    if arguments.junitxml:
                        write_junit(records, arguments.junitxml, more_due=bool(engines))
                    present(record, arguments)
            if stop_requested():
                return 3
            if settings.fail_fast and record and record.verdict == "fail":
                break
    return exit_code_of(records)
