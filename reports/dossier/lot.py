"""The dossier of a lot. Its decision, statistics and figures are those of the lot's report."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from vitalbench.lots.attempts import Attempt
from vitalbench.lots.summary import Lot
from vitalbench.phrases import counted, some_of
from vitalbench.records.signatures import TrustedKeys
from vitalbench.reports.dossier import lot_results, results, sections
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
from vitalbench.reports.wording import result_text, time_text

_OUTCOMES = {
    "partial": ("Partial run", "Only selected tests ran"),
    "incomplete": ("Incomplete", "The run was stopped, or left a limit unmeasured"),
    "error": ("Bench error", "The bench failed"),
}


def _deviations(lot: Lot) -> list[tuple[str, str]]:
    found = [("Warning", each) for each in lot.warnings]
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
    listed = f" of {lot.runs.listed} listed" if lot.runs.listed else ""
    first = min(each.started for each in attempts)
    specs = ", ".join(sorted({f"{kind.spec_digest[:16]}…" for kind in lot.runs.kinds}))
    facts: list[tuple[str, Cell]] = [
        ("Item", latest.title or latest.suite),
        ("Lot", lot.name or sections.NOT_RECORDED),
        ("Units", f"{len(lot.units)}{listed}, in {counted(len(attempts), 'run')}"),
        ("Mode", sections.simulated_text(share) if simulated else ""),
        ("Measured", f"{time_text(first)} to {time_text(evidence.ended)}"),
        ("Stations", ", ".join(sorted({each.station for each in attempts} - {""}))),
        ("Operators", ", ".join(sorted({each.operator or "not recorded" for each in attempts}))),
        ("Specification", f"{latest.suite}, SHA-256 {specs}"),
    ]
    yield HeadingBlock("Identification")
    yield Facts([(name, value) for name, value in facts if value])
    yield from sections.lab_details(details)


def _summary(lot: Lot) -> Iterator[Block]:
    yield HeadingBlock("Summary of results")
    yield Facts(
        [
            ("Lot rule", lot.decision.rule or "None is set."),
            ("First-pass yield", str(lot.first_pass_yield)),
            ("Final yield", str(lot.final_yield)),
            ("Final outcomes", ", ".join(f"{n} {word}" for word, n in lot.outcomes.most_common())),
        ]
    )
    yield from lot_results.summary(lot)
    yield from results.decision_rule(lot.latest)


def _not_passed(lot: Lot) -> Iterator[Block]:
    limits = {each.id: each.limit for each in lot.characteristics}

    def findings(attempt: Attempt) -> list[str]:
        lines = [
            f"{id}: {result_text(replace(limits[id], value=value, expanded_uncertainty=u))}, {word}"
            for id, (value, u, word) in attempt.results.items()
            if word in ("fail", "inconclusive")
        ]
        return lines + [f"{name}: fail" for name in attempt.failures if name not in limits]

    rows: list[list[Cell]] = [
        [unit.serial, str(number), verdict(each.outcome), findings(each), verdict(unit.final)]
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
        ]
    )
    yield Paragraph(
        "The lot's digest is the SHA-256 of the records' digests, sorted, each on a line. The last "
        f"section lists those, and “vitalbench verify” prints them. {sections.UNSIGNED}"
    )


def _approval(lot: Lot, evidence: Evidence, keys: TrustedKeys | None) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    for signed in evidence.signatures.values():
        first, *_, last = sorted([*signed.values()] * 2, key=lambda each: each.time)
        times = " to ".join(dict.fromkeys([time_text(first.time), time_text(last.time)]))
        share = f"{len(signed)} of {len(lot.runs.attempts)}"
        share_cell = share if len(signed) == len(lot.runs.attempts) else Text(share, "warn")
        rows.append(
            [first.name, first.meaning, share_cell, times, sections.standing_of(first, keys)]
        )
    yield HeadingBlock("Approval")
    if rows:
        yield Paragraph("Electronic signatures (Ed25519), on single records and not on the lot:")
        yield TableBlock(
            ["Name", "Meaning", "Records", "Time", "Standing"], rows, [2.6, 2, 1.8, 4, 6.4]
        )
    else:
        yield Paragraph("No record carries an electronic signature.")
    yield from sections.by_hand("the items tested")


def _runs(lot: Lot) -> Iterator[Block]:
    rows: list[list[Cell]] = [
        [
            unit.serial,
            time_text(each.started).removesuffix(" UTC"),
            verdict(each.outcome),
            Text(each.digest, "fine") if each.digest else Text("not sealed", "warn"),
        ]
        for unit in lot.units
        for each in unit.attempts
    ]
    yield HeadingBlock("All runs")
    yield TableBlock(["Unit", "Started (UTC)", "Outcome", "Digest"], rows, [3, 3.45, 2.35, 8.4])


def lot_dossier(
    lot: Lot, keys: TrustedKeys | None = None, details: sections.Details = ()
) -> Document:
    evidence, deviations, latest = evidence_of(lot), _deviations(lot), lot.latest
    blocks = [
        _decision(lot, len(deviations)),
        *_identification(lot, evidence, details),
        *_summary(lot),
        *sections.deviations(deviations),
        *_not_passed(lot),
        *lot_results.matrix(lot, evidence),
        *sections.equipment(evidence.overdue),
        *sections.constants(latest, " for the newest run"),
        *sections.ambient(evidence.ambient, all(kind.simulated for kind in lot.runs.kinds)),
        *sections.method(evidence.fullest),
        *lot_results.details(lot, evidence),
        *sections.software({name: sorted(found) for name, found in lot.runs.versions.items()}),
        *_integrity(lot, evidence),
        *_approval(lot, evidence, keys),
        *_runs(lot),
    ]
    times = [each.time for signed in evidence.signatures.values() for each in signed.values()]
    name = f"lot {lot.name}" if lot.name else counted(len(lot.units), "unit")
    return Document(
        "Lot test report",
        f"{latest.title or latest.suite}, {name}",
        max([evidence.ended, *times]),
        blocks,
        lot.simulated,
        f"Digest {evidence.digest[:32]}…, {name}",
    )
