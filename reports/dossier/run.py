"""The dossier of one run. Nothing in it depends on when or where it is drawn."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from vitalbench.phrases import counted
from vitalbench.records.model import Record
from vitalbench.records.seal import MANIFEST, Seal
from vitalbench.records.signatures import TrustedKeys
from vitalbench.reports.dossier import calibration, results, sections
from vitalbench.reports.dossier.document import (
    Block,
    Cell,
    Document,
    Facts,
    HeadingBlock,
    Notice,
    Paragraph,
    TableBlock,
    Text,
    tone_of,
)
from vitalbench.reports.dossier.sections import NOT_RECORDED, capital
from vitalbench.reports.dossier.statements import Statements
from vitalbench.reports.outcomes import KINDS
from vitalbench.reports.wording import simulation_text, time_text
from vitalbench.verdict import Verdict

_SOURCES = {
    "file": "Analyzed file",
    "sha256": "Its SHA-256",
    "reference sha256": "Its SHA-256",
    "recording": "Recording played",
    "baseline": "Compared with",
    "lot_size": "Units listed",
    "lot_ledger_id": "The lot's ledger",
    "lot_ledger_digest": "Its digest at the start",
    "reference_id": "Reference id",
    "serial_from": "Serial taken from",
    "replay_of": "Replay of",
    "replay_of_id": "Its record id",
    "replay_of_digest": "Its digest",
    "replay_of_verdict": "Its verdict",
}
_STANDINGS = {
    Verdict.FAIL: "Failed",
    Verdict.ERROR: "Not judged, as the bench failed",
    Verdict.INCONCLUSIVE: "Within U of a limit",
    Verdict.INCOMPLETE: "Not measured",
}


def deviations_of(record: Record) -> list[tuple[str, str]]:
    """Whatever sets a run apart from one whole, undisturbed first test: its kind, and words."""
    found = [("Suspect", record.suspect)] if record.suspect else []
    if record.partial:
        left = ", ".join(id for id in record.spec.limits if id not in record.measurements)
        found.append(("Partial run", f"Only selected tests ran. Left out: {left or 'no limit'}."))
    if record.ended is None:
        found.append(("Cut off", "The run never ended, so its record has no seal."))
    elif record.stopped:
        found.append(("Stopped", "The run was stopped before its end."))
    if record.retest_reason:
        found.append(("Retest", record.retest_reason))
    found += [(sections.kind_of(each), each) for each in record.deviations]
    found += [
        (KINDS.get(test.verdict, "Note"), f"{test.title}: {test.reason}")
        for test in record.tests
        if test.reason
    ]
    found += [("Not checked", each) for each in record.unchecked]
    found += [("Warning", each) for each in record.warnings]
    found += [("Bench error", each) for each in record.faults]
    return found + [("Regression", each) for each in record.regressions]


def _verdict(record: Record, deviations: Sequence[tuple[str, str]]) -> Notice:
    measurements = record.measurements.values()
    judged = sum(limit.judged for limit in record.spec.limits.values())
    passed = sum(each.judged and each.verdict is Verdict.PASS for each in measurements)
    lines = [f"Passed: {passed} of the specification's {counted(judged, 'limit')}."]
    for standing, words in _STANDINGS.items():
        if ids := [each.id for each in measurements if each.verdict is standing]:
            lines.append(f"{words}: {', '.join(ids)}.")
    if deviations:
        lines.append(f"Section 3 lists {counted(len(deviations), 'deviation')}.")
    marks = {
        "SET ASIDE": (void := any(kind == "Void" for kind, _ in deviations)),
        "SUSPECT": record.suspect,
        "partial run": record.partial,
        "run not finished": not record.finished,
        "regressions from the baseline": record.regressions,
        "retest": record.retest_reason,
        "calibration waived": any(each.startswith("Calibration of") for each in record.deviations),
        "station check waived": any(
            each.startswith("The station check") for each in record.deviations
        ),
        "replay": "replay_of" in record.source,
        "no limit was judged": not judged,
    }
    qualifiers = ", ".join(mark for mark, applies in marks.items() if applies)
    tone = tone_of(record.verdict)
    if record.verdict is Verdict.PASS and (
        void or record.suspect or record.partial or record.regressions or not judged
    ):
        tone = "warn"
    if record.partial:
        lines.append("The verdict covers only the tests that were selected.")
    title = record.verdict.upper() + (f" ({qualifiers})" if qualifiers else "")
    return Notice(title, "\n".join(lines), tone)


def _dates(record: Record) -> list[tuple[str, Cell]]:
    end = time_text(record.ended) if record.ended else "no recorded end"
    span = f"{time_text(record.started)} to {end}"
    if "replay_of" in record.source:
        earlier = record.source.get("measured")
        measured = time_text(datetime.fromisoformat(earlier)) if earlier else NOT_RECORDED
        return [("Measured", measured), ("Recomputed", span)]
    if "file" in record.source:
        return [("Measured", NOT_RECORDED), ("Analyzed", span)]
    return [("Measured", span)]


def _identification(record: Record, details: sections.Details) -> Iterator[Block]:
    settings = simulation_text(record.simulation)
    facts: list[tuple[str, Cell]] = [
        ("Item", record.title or record.suite),
        ("Serial number", record.serial),
        ("Lot", record.lot),
        ("Mode", sections.simulated_text(settings) if record.simulated else ""),
        *_dates(record),
        ("Station", record.station_name),
        ("Station check", sections.station_check(record)),
        ("Plan", sections.plan(record)),
        ("Operator", record.operator or NOT_RECORDED),
        ("Specification", f"{record.suite}, SHA-256 {record.spec_digest[:16]}…"),
        ("Record id", Text(record.id, "mono")),
    ]
    for key, value in record.source.items():
        if value and key not in ("measured", "reference_unit", "station_checked"):
            hexadecimal = key.endswith(("sha256", "_id", "_digest"))
            name = _SOURCES.get(key, capital(key))
            facts.append((name, Text(value, "mono") if hexadecimal else value))
    facts += [(f"Label: {key}", value or "–") for key, value in record.labels.items()]
    yield HeadingBlock("Identification")
    yield Facts([(name, value) for name, value in facts if value])
    yield from sections.lab_details(details)


def _criteria(record: Record) -> Iterator[Block]:
    when = "The record holds the specification from its start, under its seal."
    if "replay_of" in record.source or "file" in record.source:
        when = "The data existed before this record was made, so nothing here shows that."
    yield HeadingBlock("Acceptance criteria and data analysis")
    yield Facts(
        [
            ("Criteria", "Every limit in section 2, by the decision rule that is stated there."),
            ("Set beforehand", when),
            ("Analysis", "As each procedure under Method says, with a budget for each result."),
        ]
    )


def _integrity(record: Record, seal: Seal) -> Iterator[Block]:
    yield HeadingBlock("The record and its seal")
    if not seal.digest:
        words = "The run never ended. Nothing shows whether its files have changed since."
        yield Notice("NOT SEALED", words, "warn")
        return
    yield Facts(
        [
            ("Record id", f"{record.id}, format {record.format}"),
            ("Seal", f"All {len(seal.files)} files matched it when this report was drawn."),
            ("Digest", Text(seal.digest, "mono")),
        ]
    )
    yield Paragraph(
        f"The digest is the SHA-256 of {MANIFEST}, whose lines are in the last section. "
        "The command “vitalbench verify” checks the record and prints the digest. "
        + sections.UNSIGNED
    )


def _approval(seal: Seal, keys: TrustedKeys | None) -> Iterator[Block]:
    rows: list[list[Cell]] = [
        [each.name, each.meaning, time_text(each.time), sections.standing_of(each, keys)]
        for each in seal.signatures
    ]
    yield HeadingBlock("Approval")
    if rows:
        yield Paragraph("Electronic signatures (Ed25519) on the record's digest:")
        yield TableBlock(["Name", "Meaning", "Time", "Standing"], rows, [3, 2.2, 3.7, 6])
    else:
        yield Paragraph("The record carries no electronic signature.")
    yield from sections.by_hand("the item tested")


def _files(record: Record, seal: Seal) -> Iterator[Block]:
    test_of = {file: test.title for test in record.tests for file in test.raw_files}
    rows: list[list[Cell]] = [
        [
            Text(file, "fine"),
            Text(test_of.get(file, ""), "muted"),
            Text(seal.files[file], "fine") if seal.digest else "not sealed",
        ]
        for file in seal.files or test_of
    ]
    if rows:
        yield HeadingBlock("Files of the record")
        yield TableBlock(["File", "Captured by", "SHA-256"], rows, [5.5, 3.3, 8.4])


def run_dossier(
    record: Record,
    seal: Seal,
    keys: TrustedKeys | None = None,
    details: sections.Details = (),
    statements: Mapping[str, str] | None = None,
) -> Document:
    """`seal` is the record's, and is not broken."""
    deviations = deviations_of(record)
    notice, stated = _verdict(record, deviations), Statements(record.spec.lot, statements or {})
    blocks = [
        notice,
        *_identification(record, details),
        *results.summary(record),
        *sections.deviations(deviations),
        *stated.objective(),
        *stated.samples([("Tested", f"1 unit, {record.serial}")]),
        *_criteria(record),
        *results.matrix(record),
        *sections.equipment({e: sections.was_overdue(e, record) for e in record.instruments}),
        *calibration.traceability(record),
        *calibration.ambient(record, [record.ambient], [record.temperatures], record.simulated),
        *sections.method(record),
        *results.details(record),
        *sections.software({name: [version] for name, version in record.versions.items()}),
        *sections.code({name: [part.digest] for name, part in record.code.items()}),
        *_integrity(record, seal),
        *stated.conclusion([notice.title, notice.text.partition("\n")[0]], len(deviations)),
        *_approval(seal, keys),
        *_files(record, seal),
    ]
    return Document(
        "Test report",
        f"{record.title or record.suite}, unit {record.serial}",
        max([record.ended or record.started, *(each.time for each in seal.signatures)]),
        blocks,
        record.simulated,
        f"Record {record.id}, unit {record.serial}",
    )
