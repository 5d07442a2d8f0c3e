"""Records as JUnit XML, for CI servers."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

from vitalbench.records.model import Record
from vitalbench.reports.outcomes import outcomes_of
from vitalbench.reports.wording import printable

_TAGS = {"failed": "failure", "broken": "error"}


def write_junit(records: Sequence[Record], path: Path, more_due: bool = False) -> None:
    """With `more_due` it also holds an error, in case the later suites never get their turn."""
    root = Element("testsuites", name="vitalbench")
    for record in records:
        outcomes = outcomes_of(record)
        statuses = [outcome.status for outcome in outcomes]
        suite = SubElement(
            root,
            "testsuite",
            name=record.suite + (" (SIMULATED)" if record.simulated else ""),
            tests=str(len(outcomes)),
            failures=str(statuses.count("failed")),
            errors=str(statuses.count("broken")),
        )
        if record.unchecked:
            SubElement(suite, "system-out").text = printable("\n".join(record.unchecked))
        for outcome in outcomes:
            case = SubElement(suite, "testcase", classname=record.suite, name=outcome.test.name)
            if outcome.status in _TAGS:
                SubElement(case, _TAGS[outcome.status], message=printable(outcome.message))
    if more_due:
        counts = {"tests": "1", "failures": "0", "errors": "1"}
        suite = SubElement(root, "testsuite", counts, name="vitalbench")
        case = SubElement(suite, "testcase", classname="vitalbench", name="every_suite_ran")
        SubElement(case, "error", message="Incomplete: The run did not finish.")
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
