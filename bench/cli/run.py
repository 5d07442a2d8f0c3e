"""`vitalbench run`: qualify one unit on one or more suites."""

import argparse
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.capture_flags import add_capture_flags, read_options
from vitalbench.cli.output import add_json_flag, add_report_flag, present, print_json, show_progress
from vitalbench.engine.options import ONE_UNIT_OPTIONS, TRACE
from vitalbench.errors import InputError, RecordError

if TYPE_CHECKING:
    from vitalbench.engine.engine import Engine
    from vitalbench.engine.settings import Settings
    from vitalbench.engine.sweep import Point
    from vitalbench.records.model import Record
    from vitalbench.suite import Suite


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
    parser.add_argument(
        "--sweep",
        action="append",
        metavar="CONDITION=A,B,…",
        help="repeat the tests at each value of one of the spec's conditions",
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


@dataclass
class _Job:
    """One suite, at one point if there is a sweep. It has its `record` once it has run."""

    engine: "Engine"
    only: list[str]
    point: "Point | None"
    expected_s: float | None
    record: "Record | None" = None


def _suites(arguments: argparse.Namespace, settings: "Settings", swept: str) -> list["Suite"]:
    """Those that are named, or else those that the other options are for."""
    from vitalbench.suite import default_suites, find_suites

    suites = find_suites(arguments.suite or default_suites(), settings.spec, settings.plan)
    if arguments.suite:
        return suites
    with_ids = [s for s in suites if s.spec.limits.keys() & set(arguments.only or ())]
    suites = settings.fitting(with_ids or suites)
    return [suite for suite in suites if swept in suite.spec.conditions] or suites


def _jobs(arguments: argparse.Namespace, settings: "Settings") -> list[_Job]:
    """All input is checked here, before any instrument is touched."""
    from vitalbench.engine.declaration import measuring, share_out
    from vitalbench.engine.forecast import forecast
    from vitalbench.engine.sweep import parse_sweep, points_of
    from vitalbench.fixtures.plugin.runner import list_tests

    swept, values = parse_sweep(arguments.sweep) if arguments.sweep else ("", [])
    if swept and not settings.station and settings.seed is None:
        settings = replace(settings, seed=secrets.randbelow(10**9))  # one bench for all points
    jobs = []
    for suite, only in share_out(arguments.only or (), _suites(arguments, settings, swept)).items():
        points: Sequence[Point | None] = points_of(suite, swept, values) if swept else [None]
        engines = [settings.engine(point.suite if point else suite) for point in points]
        tests = measuring(only, list_tests(suite), suite)
        for point, engine in zip(points, engines, strict=True):
            engine.select(chosen := engine.runnable(tests, named=bool(arguments.only)))
            due = forecast(engine.suite, chosen, settings.out)
            jobs.append(_Job(engine, only, point, due.left_s()))
    return jobs


def _announce(jobs: Sequence[_Job]) -> None:
    """The time that these jobs will take, and the point of the first."""
    from vitalbench.reports.wording import duration_text

    if None not in (times := [job.expected_s for job in jobs]):
        runs = f" for {len(jobs)} runs" if len(jobs) > 1 else ""
        show_progress(f"Expected bench time{runs}: {duration_text(sum(filter(None, times)))}")
    if point := jobs[0].point:
        show_progress(f"{point.suite.name} at {point.condition} = {point.text}")


def _present_sweep(jobs: Sequence[_Job], as_json: bool) -> None:
    from vitalbench.records.sweep import Sweep
    from vitalbench.reports.figures.sweep import save_sweep
    from vitalbench.reports.terminal.sweep import print_sweep

    points, plot = [job.point for job in jobs if job.point], None
    if not (records := [job.record for job in jobs if job.record]):
        return
    sweep = Sweep(points[0].condition, [point.text for point in points], records)
    try:
        plot = save_sweep(sweep)
    except (RecordError, OSError) as error:
        show_progress(f"The sweep was not drawn, and its records are kept: {error}")
    if as_json:
        print_json(sweep.summary() | {"plot": plot})
    else:
        print_sweep(sweep, plot)


def _conclude(jobs: Sequence[_Job], as_json: bool) -> None:
    """The table of each sweep, and one summary if there were several families."""
    from vitalbench.reports.terminal.run import print_summary

    names = dict.fromkeys(job.engine.suite.name for job in jobs)
    for name in names if jobs[0].point else ():
        _present_sweep([job for job in jobs if job.engine.suite.name == name], as_json)
    records = [job.record for job in jobs if job.record]
    if len(names) > 1 and records and not as_json:
        print_summary(records, [job.engine.suite.name for job in jobs if not job.record])


def _run(arguments: argparse.Namespace) -> int:
    from vitalbench.engine.settings import Settings
    from vitalbench.fixtures.plugin.runner import qualify
    from vitalbench.instruments.stopping import interruptible, stop_requested
    from vitalbench.records.model import exit_code_of
    from vitalbench.reports.junit.writer import write_junit

    settings = _with_reader_flags(Settings.of(arguments), arguments)
    heading, jobs = settings.heading(), _jobs(arguments, settings)
    if arguments.junitxml:  # a bad path shows now, and no earlier pass stands for this run
        write_junit([], arguments.junitxml, more_due=True)
    records, stopped = [], False
    with interruptible():
        for index, job in enumerate(jobs):
            _announce(jobs[index:])
            own = job.point.marked(heading) if job.point else heading
            try:
                with job.engine as engine:
                    job.record = qualify(engine, own, settings.out, job.only, show_progress)
            finally:  # also if an instrument would not switch off
                if job.record:
                    records.append(job.record)
                    if arguments.junitxml:
                        write_junit(records, arguments.junitxml, more_due=job is not jobs[-1])
                    present(job.record, arguments)
            stopped = stop_requested()
            if stopped or (settings.fail_fast and job.record and job.record.verdict == "fail"):
                break
        _conclude(jobs, arguments.json)
    return 3 if stopped else exit_code_of(records)
