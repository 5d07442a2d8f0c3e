"""`vitalbench replay`: recompute a run from its raw captures."""

import argparse
from pathlib import Path

from vitalbench.cli.output import add_json_flag, add_report_flag, present, show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a record's folder")
    parser.add_argument("--spec", type=Path, metavar="FILE", help="judge by these limits instead")
    parser.add_argument("--suite", metavar="DIR", help="the suite's folder, if it is your own")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where the new record goes (default: beside RUN)"
    )
    add_report_flag(parser)
    add_json_flag(parser)


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.fixtures.plugin.runner import replay
    from vitalbench.records.seal import open_verified

    old = open_verified(arguments.run, captures=False)  # the replay checks those
    out = arguments.out or old.folder.parent
    record = replay(old, out, arguments.spec, arguments.suite, show_progress)
    present(record, arguments)
    return record.exit_code
