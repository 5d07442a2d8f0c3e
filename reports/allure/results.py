"""A record as Allure results, in the model that allure-pytest writes."""

import csv
import hashlib
import io
import json
import uuid
from base64 import b64encode
from collections.abc import Mapping
from datetime import datetime
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from allure_commons import model2
from allure_commons.logger import AllureFileLogger

from vitalbench.phrases import counted
from vitalbench.plot import Plot
from vitalbench.records.model import Measurement, Record, TestResult
from vitalbench.reports.figures.plots import measurement_figure
from vitalbench.reports.kinds import kind_title
from vitalbench.reports.outcomes import KINDS, REGRESSION, Outcome, outcome_of, outcomes_of
from vitalbench.reports.wording import (
    inert_cell,
    limits_text,
    printable,
    result_text,
    simulation_text,
    verdict_text,
    with_unit,
)
from vitalbench.verdict import RULE_STATEMENTS, Verdict

CATEGORIES = [
    {"name": kind, "messageRegex": rf"^{kind}:[\s\S]*"} for kind in (*KINDS.values(), REGRESSION)
]
_STATUS = {Verdict.PASS: "passed", Verdict.FAIL: "failed"}


def _ms(moment: datetime) -> int:
    return round(moment.timestamp() * 1000)


def _attach(folder: Path, name: str, content: bytes, kind: str) -> Any:
    source = f"{uuid.uuid4()}-attachment.{kind.partition('/')[2]}"
    (folder / source).write_bytes(content)
    return model2.Attachment(name=name, source=source, type=kind)


def _csv(rows: list[list[Any]]) -> bytes:
    csv.writer(text := io.StringIO()).writerows([[inert_cell(c) for c in row] for row in rows])
    return text.getvalue().encode(errors="replace")


def _data(plot: Plot) -> bytes:
    rows: list[list[Any]] = [["Series", plot.x_label, plot.y_label]]
    for series in plot.series:
        points = np.column_stack([series.x, series.y]).tolist()
        rows += [[series.name, *point] for point in points]
    return _csv(rows)


def _budget(measurement: Measurement) -> list[Any]:
    total = sum(u * u for _, u in measurement.budget)
    lines = [
        (
            label,
            f"u = {with_unit(f'{u:.2g}', measurement.unit)}, {u * u / total:.0%} of the variance"
            if u
            else "adds nothing to U",
        )
        for label, u in measurement.budget
    ]
    return [model2.Parameter(name=name, value=value) for name, value in lines]


def _measurement_step(
    record: Record, measurement: Measurement, picture: bytes | None, time_ms: int, folder: Path
) -> Any:
    status = _STATUS.get(measurement.verdict, "broken")
    step = model2.TestStepResult(
        name=f"{measurement.id} = {result_text(measurement)} ({limits_text(measurement)}): "
        f"{verdict_text(measurement)}",
        status="failed" if measurement.regression else status,
        start=time_ms,
        stop=time_ms,
    )
    if picture is None:
        return step
    plot = record.plot(measurement)
    step.attachments = [_attach(folder, "Plot", picture, "image/png")]
    if plot:
        step.attachments.append(_attach(folder, "Data", _data(plot), "text/csv"))
    budget = f"Uncertainty budget (k = {measurement.coverage_factor:.2f})"
    step.steps = [
        model2.TestStepResult(
            name=budget,
            status="passed",
            parameters=_budget(measurement),
            start=time_ms,
            stop=time_ms,
        )
    ]
    return step


def _description(record: Record, test: TestResult, pictures: Mapping[str, bytes]) -> str:
    """HTML, because Allure would take plain text for Markdown."""

    def text(words: str) -> str:
        return escape(printable(words))

    parts = ["<p><b>SIMULATED</b>: no physical unit was measured.</p>"] if record.simulated else []
    parts += [
        f"<p>{text(paragraph)}</p>" for paragraph in test.procedure.split("\n\n") if paragraph
    ]
    # No table: Allure's pane would hide its last columns, which hold the verdict.
    for each in test.measurements:
        name = f"{each.requirement} {each.title or each.id}".strip()
        found = f"<b>{text(result_text(each))}</b> ({text(limits_text(each))})"
        parts.append(f"<p>{text(name)}:<br>{found}: <b>{verdict_text(each)}</b></p>")
        if each.id in pictures:
            data = b64encode(pictures[each.id]).decode()
            parts.append(f'<p><img alt="{each.id}" src="data:image/png;base64,{data}"></p>')
    return "".join(parts)


def describe_test(result: Any, record: Record, test: TestResult, folder: Path) -> None:
    """Fill one of Allure's test results, and write its attachments into `folder`."""
    _fill(result, record, outcome_of(test), folder)


def _fill(result: Any, record: Record, outcome: Outcome, folder: Path) -> None:
    test = outcome.test
    result.name, result.description = test.title, None
    pictures = {
        each.id: measurement_figure(each, record.plot(each), record.simulated)
        for each in test.measurements
        if each.value is not None
    }
    result.descriptionHtml = _description(record, test, pictures)
    if outcome.status != "passed":
        result.status = outcome.status
        result.statusDetails = model2.StatusDetails(
            message=printable(outcome.message), trace=test.details or None
        )
    facts = {"Serial": record.serial, "Lot": record.lot, "Station": record.station_name}
    facts["Plan"] = record.plan
    facts["Bench time"] = (
        f"{test.bench_s:.1f} s, {counted(len(test.operator_steps), 'operator step')}"
    )
    result.parameters += [
        model2.Parameter(name=name, value=printable(value), excluded=True)
        for name, value in facts.items()
        if value
    ]
    tags = ["SIMULATED"] * record.simulated + [m.requirement for m in test.measurements]
    result.labels = [label for label in result.labels if "suite" not in label.name.lower()]
    result.labels.append(model2.Label("suite", record.suite))
    if any(each.kind for each in record.measurements.values()):
        kinds = dict.fromkeys(kind_title(each.kind) for each in test.measurements)
        result.labels += [model2.Label("subSuite", printable(kind)) for kind in kinds]
    result.labels += [model2.Label("tag", tag) for tag in dict.fromkeys(tags) if tag]
    times = [*(_ms(step.time) for step in test.steps), _ms(test.ended or test.started)]
    result.steps += [
        model2.TestStepResult(
            name=printable("Operator: " * step.by_operator + step.text),
            status="passed",
            start=start,
            stop=max(start, stop),
        )
        for step, start, stop in zip(test.steps, times, times[1:], strict=False)
    ]
    result.steps += [
        _measurement_step(record, each, pictures.get(each.id), times[-1], folder)
        for each in test.measurements
    ]
    if test.raw_files:
        files = [["Raw file in the record"], *([file] for file in test.raw_files)]
        result.attachments.append(_attach(folder, "Raw captures", _csv(files), "text/csv"))


def environment_of(record: Record) -> dict[str, str]:
    facts = {
        "Mode": "SIMULATED" if record.simulated else "",
        "Suite": record.title or record.suite,
        "Serial": record.serial,
        "Lot": record.lot,
        "Station": record.station_name,
        "Operator": record.operator,
        "Scope": "Partial: only the selected tests" if record.partial else "",
        "Plan": record.plan,
        "Not tested by this plan": ", ".join(record.untested),
        "SUSPECT": record.suspect,
        "Record": record.folder.name,
        "Decision rule": RULE_STATEMENTS[record.decision_rule],
        "Deviations": " ".join(record.deviations),
        "Not checked": " ".join(record.unchecked),
        "Warnings": " ".join(record.warnings),
        "Simulation": simulation_text(record.simulation),
    }
    for each in record.instruments:
        due = f"calibration due {each.calibration_due}" if each.calibration_due else ""
        words = [f"{each.maker} {each.model}".strip(), each.serial, each.asset, due]
        facts[f"Instrument.{each.name}"] = ", ".join(word for word in words if word)
    facts |= {key.capitalize(): value for key, value in record.source.items()}
    facts |= {f"Label.{key}": value for key, value in record.labels.items()}
    facts["vitalbench"] = record.versions.get("vitalbench", "")
    return {key: printable(value) for key, value in facts.items() if value}


def _property(text: str) -> str:
    """Java's properties format, in which all but plain letters may be written as escapes."""
    units = np.frombuffer(text.encode("utf-16-be"), ">u2").tolist()
    return "".join(chr(u) if u < 128 and chr(u).isalnum() else f"\\u{u:04x}" for u in units)


def write_context(record: Record, folder: Path) -> None:
    """The bench and the unit, and the categories that tell its failures from the bench's."""
    lines = [f"{_property(k)}={_property(v)}\n" for k, v in environment_of(record).items()]
    (folder / "environment.properties").write_text("".join(lines), encoding="ascii")
    (folder / "categories.json").write_text(json.dumps(CATEGORIES), encoding="ascii")


def uuid_of(record: Record, test: TestResult) -> str:
    """The same each time that the report is drawn."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, ascii((record.id, test.name, str(test.started)))))


def write_results(record: Record, folder: Path) -> None:
    logger = AllureFileLogger(folder, clean=True)
    for outcome in outcomes_of(record):
        test, full_name = outcome.test, f"{record.suite}/{outcome.test.name}"
        identity = hashlib.sha256(full_name.encode()).hexdigest()
        result = model2.TestResult(
            uuid=uuid_of(record, test),
            fullName=full_name,
            historyId=identity,
            testCaseId=identity,
            status="passed",
            start=_ms(test.started),
            stop=_ms(test.ended or test.started),
            labels=[model2.Label("framework", "pytest")],
        )
        _fill(result, record, outcome, folder)
        logger.report_result(result)
    write_context(record, folder)
