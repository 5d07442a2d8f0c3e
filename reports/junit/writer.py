"""Records as JUnit XML, for CI servers."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

from vitalbench.records.model import Measurement, Record
from vitalbench.reports.outcomes import outcomes_of
from vitalbench.reports.wording import printable

_TAGS = {"failed": "failure", "broken": "error"}


def _about(record: Record) -> dict[str, object]:
    keys = ("serial", "lot", "plan", "operator", "verdict", "partial", "simulated")
    about = {key: getattr(record, key) for key in keys}
    about |= {"station": record.station_name, "run": record.folder.name}
    return about | {f"label.{key}": value for key, value in record.labels.items()}


def _found(measurement: Measurement) -> dict[str, object]:
    keys = (
        "value",
        "unit",
        "expanded_uncertainty",
        "min",
        "max",
        "observed",
        "expected",
        "verdict",
    )
    return {f"{measurement.id}.{key}": getattr(measurement, key) for key in keys}


def _add_properties(parent: Element, values: Mapping[str, object]) -> None:
    if given := {name: value for name, value in values.items() if value not in (None, "")}:
        properties = SubElement(parent, "properties")
        for name, value in given.items():
            text = str(value).lower() if isinstance(value, bool) else str(value)
            SubElement(properties, "property", name=printable(name), value=printable(text))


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
        _add_properties(suite, _about(record))
        if record.unchecked:
            SubElement(suite, "system-out").text = printable("\n".join(record.unchecked))
        for outcome in outcomes:
            case = SubElement(suite, "testcase", classname=record.suite, name=outcome.test.name)
            measurements = outcome.test.measurements
            _add_properties(case, {k: v for each in measurements for k, v in _found(each).items()})
            if outcome.status in _TAGS:
                SubElement(case, _TAGS[outcome.status], message=printable(outcome.message))
    if more_due:
        counts = {"tests": "1", "failures": "0", "errors": "1"}
        suite = SubElement(root, "testsuite", counts, name="vitalbench")
        case = SubElement(suite, "testcase", classname="vitalbench", name="every_suite_ran")
        SubElement(case, "error", message="Incomplete: The run did not finish.")
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
