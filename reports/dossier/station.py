"""The report of a station's installation, operational and performance qualification."""

from collections import Counter
from collections.abc import Iterator

from vitalbench.instruments.checkup import Checkup
from vitalbench.qualification.study import Study
from vitalbench.records.model import title_of
from vitalbench.reports.dossier import calibration, sections
from vitalbench.reports.dossier.document import (
    Approvals,
    Block,
    Cell,
    Document,
    Facts,
    HeadingBlock,
    Notice,
    Paragraph,
    TableBlock,
    Text,
    verdict,
)
from vitalbench.reports.terminal.station import STUDY_HEADINGS, band_text, study_lines, study_rows
from vitalbench.reports.wording import time_text

PERFORMANCE = (
    "The reference unit was mounted anew for each run. Reproducibility is the standard deviation "
    "of its results. The noise that each budget already holds is taken out of it, and the rest "
    "replaces the specification's assumed term in U, with one degree of freedom fewer than there "
    "were runs. The test uncertainty ratio (TUR) is half the span of the limits over U. Where "
    "there is one limit, it is the reference unit's distance from that limit over U."
)


def _within(blocks: Iterator[Block]) -> Iterator[Block]:
    """A dossier's section, one level down."""
    for block in blocks:
        yield HeadingBlock(block.text, 2) if isinstance(block, HeadingBlock) else block


def _installation(study: Study) -> Iterator[Block]:
    last = study.records[-1]
    yield HeadingBlock("Installation qualification")
    overdue = {each: sections.was_overdue(each, last) for each in last.instruments}
    yield from _within(sections.equipment(overdue))
    yield from calibration.traceability(last)
    room = [each.ambient for each in study.records], [each.temperatures for each in study.records]
    yield from _within(calibration.ambient(last, *room, last.simulated))
    yield from _within(sections.software({name: [v] for name, v in last.versions.items()}))
    yield from sections.code({name: [part.digest] for name, part in last.code.items()})


def _result_of(checkup: Checkup) -> Text:
    if checkup.problem:
        return verdict("fail")
    return Text("answers", "muted") if checkup.self_test == "has no self-test" else verdict("pass")


def _operation(study: Study) -> Iterator[Block]:
    yield HeadingBlock("Operational qualification")
    rows: list[list[Cell]] = [
        [each.instrument, sections.capital(each.problem or each.self_test), _result_of(each)]
        for each in study.checkups
    ]
    yield TableBlock(["Instrument", "Self-test", "Result"], rows, [2, 6, 1.4])
    yield HeadingBlock("Conformance of the drivers", 2)
    yield Paragraph(
        "Every wired channel was checked at rest, for its identity and for the methods of its "
        "role. Checks that switch outputs on are counted only where their results were supplied."
    )
    counts: dict[str, Counter[str]] = {}
    for each in study.conformance:
        counts.setdefault(each.terminal.partition(":")[0], Counter())[each.outcome] += 1
    rows = [[name, *(str(n[k]) for k in ("pass", "fail", "skipped"))] for name, n in counts.items()]
    yield TableBlock(["Instrument", "Passed", "Failed", "Skipped"], rows)
    yield HeadingBlock("The rig's own checks", 2)
    notes = [note for each in study.records for note in (*each.unchecked, *each.warnings)]
    notes += [note for each in study.records for note in each.deviations]
    yield Paragraph(
        f"In each of the {len(study.records)} runs that count, every test ran to its end, so "
        "the rig met every check of it that this station is equipped for."
        + " These notes are on record:"
        * bool(notes)
    )
    if notes:
        yield Paragraph(list(dict.fromkeys(notes)))


def _performance(study: Study) -> Iterator[Block]:
    yield HeadingBlock("Performance qualification")
    yield Paragraph(PERFORMANCE)
    rows: list[list[Cell]] = [
        [*row[:-1], Text(row[-1], "warn") if row[0] in study.low_tur else row[-1]]
        for row in study_rows(study)
    ]
    yield TableBlock(STUDY_HEADINGS, rows, [4.6, 3.6, 2.8, 2.8, 1.6])
    if bad := study.known_bad:
        failed = ", ".join(each.id for each in bad.measurements.values() if each.verdict == "fail")
        outcome = f"failed {failed}, as it must" if failed else f"was judged {bad.verdict}"
        yield Paragraph(f"The known-bad unit {bad.serial} {outcome}.")
    else:
        yield Paragraph("No known-bad unit was tried.")
    yield HeadingBlock("The station check", 2)
    yield Paragraph(
        "A check measures the reference unit once in these tests. The station is out of control "
        "if a result is missing, or lies outside its band."
    )
    usual = study.characteristics
    rows = [
        [
            title_of(name),
            [f"{id}: {band_text(usual[id])}" for id in test.measures if id in usual],
        ]
        for name, test in study.reference.check.items()
    ]
    yield TableBlock(["Test", "Mean ± control limit"], rows, [2, 3])
    yield HeadingBlock("Records", 2)
    rows = [
        [Text(name, "fine"), Text(digest, "mono")] for name, digest in study.reference.runs.items()
    ]
    yield TableBlock(["Run", "SHA-256 of its manifest"], rows, [2, 3])


def qualification_document(study: Study) -> Document:
    first, last = study.records[0], study.records[-1]
    replaces = study.replaces
    facts: list[tuple[str, Cell]] = [
        ("Station", study.station),
        ("Suite", last.title or last.suite),
        ("Plan", sections.plan(last)),
        ("Specification", f"{last.suite}, SHA-256 {last.spec_digest[:16]}…"),
        ("Reference unit", last.serial),
        ("Mode", sections.simulated_text() if last.simulated else ""),
        ("Measured", f"{time_text(first.started)} to {time_text(last.ended or last.started)}"),
        ("Operator", ", ".join(dict.fromkeys(each.operator for each in study.records))),
        ("Reference id", "" if study.problems else Text(study.reference.id, "mono")),
        (
            "Replaces",
            " of unit ".join(replaces[key] for key in ("id", "serial") if key in replaces),
        ),
        ("Reason", replaces.get("reason", "")),
    ]
    title = "NOT QUALIFIED" if study.problems else "QUALIFIED"
    blocks: list[Block] = [
        Notice(title, "\n".join(study_lines(study)), "fail" if study.problems else "pass"),
        Facts([(name, value) for name, value in facts if value]),
        *_installation(study),
        *_operation(study),
        *_performance(study),
        HeadingBlock("Approval"),
        Approvals(),
    ]
    subtitle = f"{study.station}, for {last.suite}"
    footer = f"{subtitle}, with the reference unit {last.serial}"
    return Document("Station qualification", subtitle, last.started, blocks, last.simulated, footer)
