"""The dossier of a lot. Its decision, statistics and figures are those of the lot's report."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime

from vitalbench.lots.attempts import Attempt
from vitalbench.lots.summary import Lot
from vitalbench.phrases import counted, some_of
from vitalbench.records.signatures import TrustedKeys
from vitalbench.reports.dossier import calibration, lot_protocol, lot_results, results, sections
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
    verdict,
)
from vitalbench.reports.dossier.lot_evidence import Evidence, evidence_of
from vitalbench.reports.dossier.statements import Statements
from vitalbench.reports.wording import result_text, time_text

_MOST_RUNS_LISTED = 2000
"""Typesetting takes 150 MB for each thousand rows."""

_OUTCOMES = {
    "partial": ("Partial run", "Only selected tests ran"),
    "incomplete": ("Incomplete", "The run was stopped, or left a limit unmeasured"),
    "error": ("Bench error", "The bench failed"),
}


def _deviations(lot: Lot) -> list[tuple[str, str]]:
    found = lot.interventions + [("Warning", each) for each in lot.warnings]
    found += [
        (sections.kind_of(text), f"{text} ({counted(runs, 'run')})")
        for text, runs in lot.deviations
    ]
    for unit in lot.units:
        found += [
            ("Retest", f"{unit.serial}: {later.retest_reason or 'no reason was recorded'}")
            for index, later in enumerate(unit.attempts)
            if index or later.retest_reason
        ]
    for outcome, (kind, words) in _OUTCOMES.items():
        serials = [u.serial for u in lot.units if any(a.outcome == outcome for a in u.attempts)]
        found += [(kind, f"{words}: {some_of(serials, 50)}.")] if serials else []
    return found


def _decision(lot: Lot, deviations: int) -> Notice:
    lines = [*lot.decision.reasons]
    if lot.runs.damaged:
        lines.append(f"Left out for a broken seal: {counted(len(lot.runs.damaged), 'record')}.")
    if deviations:
        lines.append(f"Section 3 lists {counted(deviations, 'deviation')}.")
    return Notice(lot.decision.headline.upper(), "\n".join(lines), tone_of(lot.decision.outcome))


def _identification(lot: Lot, evidence: Evidence, details: sections.Details) -> Iterator[Block]:
    attempts, latest = lot.runs.attempts, lot.latest
    simulated = sum(each.simulated for each in attempts)
    share = f"{simulated} of {counted(len(attempts), 'run')}" * (simulated < len(attempts))
    size = len(lot.runs.roster.listed) or lot.runs.listed
    listed = f" of {size} listed" if size else ""
    first = min(each.started for each in attempts)
    specs = ", ".join(sorted({f"{kind.spec_digest[:16]}…" for kind in lot.runs.kinds}))
    facts: list[tuple[str, Cell]] = [
        ("Item", latest.title or latest.suite),
        ("Lot", lot.name or sections.NOT_RECORDED),
        ("Units", f"{len(lot.units)}{listed}, in {counted(len(attempts), 'run')}"),
        ("Mode", sections.simulated_text(share) if simulated else ""),
        ("Measured", f"{time_text(first)} to {time_text(evidence.ended)}"),
        ("Stations", ", ".join(sorted({each.station for each in attempts} - {""}))),
        ("Station check", sections.station_check(latest, "The newest run's was")),
        ("Plan", sections.plan(latest)),
        ("Operators", ", ".join(sorted({each.operator or "not recorded" for each in attempts}))),
        ("Specification", f"{latest.suite}, SHA-256 {specs}"),
    ]
    yield HeadingBlock("Identification")
    yield Facts([(name, value) for name, value in facts if value])
    yield from sections.lab_details(details)


def _summary(lot: Lot) -> Iterator[Block]:
    outcomes = lot.shown_outcomes.most_common()
    yield HeadingBlock("Summary of results")
    yield Facts(
        [
            ("Lot rule", lot.decision.rule or "None is set."),
            ("First-pass yield", str(lot.first_pass_yield)),
            ("Final yield", str(lot.final_yield)),
            ("Final outcomes", ", ".join(f"{n} {word}" for word, n in outcomes)),
        ]
    )
    yield from lot_results.summary(lot)
    yield from results.decision_rule(lot.latest)


def _not_passed(lot: Lot) -> Iterator[Block]:
    limits = {each.id: each.limit for each in lot.characteristics}

    def findings(attempt: Attempt) -> list[str]:
        if attempt.void:
            return [attempt.void.text]
        lines = [
            f"{id}: {result_text(replace(limits[id], value=value, expanded_uncertainty=u))}, {word}"
            for id, (value, u, word) in attempt.results.items()
            if word in ("fail", "inconclusive")
        ]
        return lines + [f"{name}: fail" for name in attempt.failures if name not in limits]

    rows: list[list[Cell]] = [
        [unit.serial, str(number), verdict(each.shown), findings(each), verdict(unit.shown)]
        for unit in lot.units
        for number, each in enumerate(unit.attempts, 1)
        if each.outcome != "pass"
    ]
    yield HeadingBlock("Runs that did not pass")
    yield from lot_results.pareto(lot)
    heads = ["Unit", "Run", "Outcome", "Result ± U", "Unit's final outcome"]
    yield TableBlock(heads, rows, [2.8, 1, 2.3, 7.6, 3.5]) if rows else Paragraph("None.")


def _integrity(lot: Lot, evidence: Evidence) -> Iterator[Block]:
    states = Counter("sealed" if each.digest else "unfinished" for each in lot.runs.attempts)
    states["broken and left out"] = len(lot.runs.damaged)
    yield HeadingBlock("The records and their seals")
    yield Facts(
        [
            ("Records", ", ".join(f"{n} {state}" for state, n in states.items() if n)),
            ("Seals", lot.seals),
            ("Digest of the lot", Text(evidence.digest, "mono")),
            *(
                (f"Ledger {id[:8]}", Text(digest, "mono"))
                for id, digest in sorted({(e.id, e.digest) for e in lot.runs.roster.ledgers})
            ),
        ]
    )
    yield Paragraph(
        "The lot's digest is the SHA-256 of the records' digests, sorted, each on a line. The last "
        f"section lists those, and “vitalbench verify” prints them. {sections.UNSIGNED}"
    )
    if lot.runs.roster.ledgers:
        yield Paragraph(
            "The records were checked against the lot's ledger, which has each run from its start. "
            "Only a trusted signature on the ledger shows that it was not rewritten together with "
            "the records, and that nobody has added a void in another's name."
        )


def _approval(lot: Lot, evidence: Evidence, keys: TrustedKeys | None) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    for signed in evidence.signatures.values():
        first, *_, last = sorted([*signed.values()] * 2, key=lambda each: each.time)
        times = " to ".join(dict.fromkeys([time_text(first.time), time_text(last.time)]))
        sealed = sum(bool(each.digest) for each in lot.runs.attempts)
        share = f"{len(signed)} of {sealed}"
        share_cell = share if len(signed) == sealed else Text(share, "warn")
        rows.append(
            [first.name, first.meaning, share_cell, times, sections.standing_of(first, keys)]
        )
    for ledger in lot.runs.roster.ledgers:
        for each in ledger.signatures()[0]:
            current = each.digest == ledger.digest
            scope = f"ledger {ledger.id[:8]}" if current else Text("ledger, OUTDATED", "warn")
            standing = sections.standing_of(each, keys)
            rows.append([each.name, each.meaning, scope, time_text(each.time), standing])
    yield HeadingBlock("Approval")
    if rows:
        yield Paragraph(
            "Electronic signatures (Ed25519). Only one on the ledger covers the lot as a whole:"
        )
        yield TableBlock(
            ["Name", "Meaning", "Records", "Time", "Standing"], rows, [2.6, 2, 2.2, 4, 6]
        )
    else:
        yield Paragraph("No record carries an electronic signature.")
    yield from sections.by_hand("the items tested")


def _runs(lot: Lot) -> Iterator[Block]:
    yield HeadingBlock("All runs")
    if (count := len(lot.runs.attempts)) > _MOST_RUNS_LISTED:
        yield Paragraph(
            f"The {count} runs are too many to list here. The file runs.csv of the lot's report "
            "has each one's unit, time, outcome and digest, and the lot's digest covers them all."
        )
        return
    rows: list[list[Cell]] = [
        [
            unit.serial,
            time_text(each.started).removesuffix(" UTC"),
            verdict(each.shown),
            Text(each.digest, "fine") if each.digest else Text("not sealed", "warn"),
        ]
        for unit in lot.units
        for each in unit.attempts
    ]
    yield TableBlock(["Unit", "Started (UTC)", "Outcome", "Digest"], rows, [3, 3.45, 2.35, 8.4])


def _later_words(lot: Lot) -> dict[str, str]:
    """The texts in a [lot] table that was given to the report."""
    table = lot.rule.model_dump(exclude_defaults=True) if lot.rule else {}
    return {key: value for key, value in table.items() if isinstance(value, str)}


def lot_dossier(
    lot: Lot,
    keys: TrustedKeys | None = None,
    details: sections.Details = (),
    statements: Mapping[str, str] | None = None,
) -> Document:
    """`statements` are the laboratory's own words, under the keys that `Statements` takes."""
    evidence, deviations, latest = evidence_of(lot), _deviations(lot), lot.latest
    stated = Statements(latest.spec.lot, {**_later_words(lot), **(statements or {})})
    finding = f"{lot.decision.headline}. {lot.decision.reason}"
    all_simulated = all(kind.simulated for kind in lot.runs.kinds)
    blocks = [
        _decision(lot, len(deviations)),
        *_identification(lot, evidence, details),
        *_summary(lot),
        *sections.deviations(deviations),
        *stated.objective(),
        *lot_protocol.samples(lot, stated),
        *lot_protocol.criteria(lot),
        *_not_passed(lot),
        *lot_results.matrix(lot, evidence),
        *sections.equipment(evidence.overdue),
        *calibration.traceability(latest, " for the newest run"),
        *calibration.ambient(latest, evidence.ambient, evidence.temperatures, all_simulated),
        *sections.method(evidence.fullest),
        *lot_results.details(lot, evidence),
        *sections.software({name: sorted(found) for name, found in lot.runs.versions.items()}),
        *sections.code(lot.runs.code.digests()),
        *_integrity(lot, evidence),
        *stated.conclusion(finding, len(deviations)),
        *_approval(lot, evidence, keys),
        *lot_protocol.dispositions(lot),
        *_runs(lot),
    ]
    times = [each.time for signed in evidence.signatures.values() for each in signed.values()]
    times += [each.time for ledger in lot.runs.roster.ledgers for each in ledger.signatures()[0]]
    times += [datetime.fromisoformat(each["time"]) for each in lot.runs.roster.entries.values()]
    name = f"lot {lot.name}" if lot.name else counted(len(lot.units), "unit")
    return Document(
        "Lot test report",
        f"{latest.title or latest.suite}, {name}",
        max([evidence.ended, *times]),
        blocks,
        lot.simulated,
        f"Digest {evidence.digest[:32]}…, {name}",
    )
