"""What the commands share about printing."""

import argparse
import json
import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vitalbench.records import Record


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object per line")


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(content: Mapping[str, Any]) -> None:
    """One line of strict JSON: arrays become lists, paths text, and NaN or infinity null."""
    print(json.dumps(_plain(content), default=str), flush=True)


def add_report_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--no-report", action="store_true", help="skip the Allure report")


def show_progress(line: str) -> None:
    """On standard error. A terminal that has gone away must not end a run unsafely."""
    from vitalbench.reports.wording import printable

    with suppress(OSError):
        print(printable(line), file=sys.stderr, flush=True)


def present(
    record: "Record", arguments: argparse.Namespace, extras: Mapping[str, Any] | None = None
) -> None:
    """Draw a record's report unless `--no-report`, and print its table or its `--json`."""
    report = None
    if not arguments.no_report:
        from vitalbench.reports.allure.report import try_report

        report = try_report(record, show_progress)
    if arguments.json:
        print_json({**record.summary(report), **(extras or {})})
    else:
        from vitalbench.reports.terminal.run import print_record

        print_record(record, report)
