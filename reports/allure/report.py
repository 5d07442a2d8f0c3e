"""A record's Allure report: one HTML file that makes no network request."""

import json
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from vitalbench.errors import BenchError, RecordError, VitalbenchError
from vitalbench.records.files import write_whole
from vitalbench.records.model import Record
from vitalbench.reports.allure.overview import overview
from vitalbench.reports.allure.results import CATEGORIES, write_results
from vitalbench.reports.allure.tool import find_allure, run_tool

# Allure embeds a Google tag whatever it is told. The policy stops any that the pattern misses.
_TRACKER = re.compile(
    r"<script[^>]*googletagmanager[^>]*>\s*</script>|<script>\s*window\.dataLayer.*?</script>",
    re.DOTALL,
)
_POLICY = (
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'unsafe-inline' 'unsafe-eval' data: blob:\">"
)
ALLURE_REMEDY = "Put `allure` on PATH or let npm reach its registry."


def _title(record: Record) -> str:
    # Allure puts this into the page unescaped.
    serial = re.sub(r"[^\w .-]", "_", record.serial)
    stamp = "SIMULATED: " if record.simulated else ""
    plan = re.sub(r"[^\w-]", "_", record.plan)
    return f"{stamp}{record.suite}, {plan} plan, unit {serial}: {record.verdict.upper()}"


def _generate(record: Record, scratch: Path) -> str:
    (allure, major), title = find_allure(), _title(record)
    if major == 2:
        options = ["generate", "results", "--single-file", "--name", title, "-o", "out"]
    else:
        look = {"singleFile": True, "groupBy": ["subSuite"], "reportLanguage": "en"}
        config = {
            "name": title,
            "output": "out",
            "categories": CATEGORIES,
            "plugins": {"awesome": {"options": look}},
        }
        (scratch / "allurerc.json").write_text(json.dumps(config), encoding="ascii")
        options = ["generate", "results", "--config", "allurerc.json"]
    run_tool([*allure, *options], 300, cwd=scratch)
    page = next(scratch.glob("out/**/index.html"), None)
    if page is None:
        raise BenchError("Allure wrote no page")
    top, text = overview(record, linked=major != 2), page.read_text(encoding="utf-8")
    text = _TRACKER.sub("", text).replace("<head>", f"<head>{_POLICY}", 1)
    return re.sub(r"<body[^>]*>", lambda tag: tag[0] + top, text, count=1)


def write_report(record: Record) -> Path:
    """Write the results and then the page, beside the record. The results outlast a failure."""
    results = record.report_folder / "allure-results"
    try:
        write_results(record, results)
        with tempfile.TemporaryDirectory() as scratch:
            # A copy, because Allure takes its argument for a pattern, and a path may hold [ or *.
            shutil.copytree(results, Path(scratch) / "results")
            page = _generate(record, Path(scratch))
    except OSError as error:
        raise RecordError(
            f"{record.report_folder}: cannot be written ({error.strerror or error}). Free space "
            "there and in the temporary folder, or check that both are writable."
        ) from None
    report = record.report_folder / "report.html"
    write_whole(report, page.encode())
    return report


def try_report(record: Record, say: Callable[[str], None]) -> Path | None:
    """As `write_report`, but trouble with a report never costs a run its verdict."""
    try:
        return write_report(record)
    except (VitalbenchError, OSError, ValueError) as error:
        remedy = "" if isinstance(error, RecordError) else f" {ALLURE_REMEDY}"
        say(
            f"No HTML report: {str(error).rstrip('.')}.{remedy} "
            "The record and its verdict are kept. To draw it later, run:\n"
            f'  vitalbench report "{record.folder}"'
        )
        return None
