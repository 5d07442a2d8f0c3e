"""A lot's characteristics: the summary, the matrix, and each one's statistics and budget."""

from collections.abc import Iterator
from dataclasses import replace

from vitalbench.lots.statistics import Characteristic
from vitalbench.lots.summary import Lot
from vitalbench.phrases import counted, percent
from vitalbench.records.model import Measurement
from vitalbench.reports.dossier import results
from vitalbench.reports.dossier.document import (
    Block,
    Cell,
    Facts,
    Figure,
    HeadingBlock,
    Paragraph,
    TableBlock,
    Text,
)
from vitalbench.reports.dossier.fonts import Alphabet
from vitalbench.reports.dossier.lot_evidence import Evidence
from vitalbench.reports.figures.lot import FIGURE_KEY, characteristic_figures, pareto_figure
from vitalbench.reports.stats_wording import index_number, index_text, to_spread, tolerance_text
from vitalbench.reports.wording import limits_text, result_text, value_and_uncertainty, with_unit


def _mean(each: Characteristic) -> str:
    return "–" if each.mean is None else with_unit(to_spread(each.mean, each.sd), each.limit.unit)


def _ppk(each: Characteristic) -> str:
    found = each.capability
    return index_number(found.ppk.value) + "*" * each.not_normal if found else "–"


def summary(lot: Lot) -> Iterator[Block]:
    found = {each.id: each for each in lot.characteristics}

    def row_of(limit: Measurement) -> list[Cell]:
        each = found[limit.id]
        failed = Text(str(each.failed), "fail") if each.failed else "0"
        numbers = _mean(each), limits_text(limit), _ppk(each), failed
        return [limit.requirement, limit.title or limit.id, *numbers]

    rows = results.grouped((each.limit for each in lot.characteristics), row_of)
    heads = ["Requirement", "Characteristic", "Mean", "Limits", "Ppk", "Failed"]
    yield TableBlock(heads, rows, [2.4, 6, 2.7, 3.2, 1.5, 1.4], right=heads[4:])
    if any(each.not_normal and each.capability for each in lot.characteristics):
        yield Paragraph(Text("* The values do not look normal, so Ppk may mislead.", "muted"))


def pareto(lot: Lot) -> Iterator[Block]:
    if picture := pareto_figure(lot):
        yield Figure(picture, "Failed units by cause, in any run.", 0.9)


def _raw_files(id: str, evidence: Evidence) -> Cell:
    namings = evidence.raw_files[id]
    if not namings:
        return "–"
    [(files, records)] = namings.most_common(1)
    others = "; numbered otherwise in the rest" * (len(namings) > 1)
    return [*results.raw_files(files), Text(f"in {counted(records, 'record')}{others}", "muted")]


def _result(each: Characteristic, units: int) -> Cell:
    lines: list[str | Text] = [f"{each.results} of {units} units"]
    lines += [Text(f"{each.failed} failed", "fail")] if each.failed else []
    gap = units - each.results
    return lines + ([Text(f"GAP: {counted(gap, 'unit')}", "warn")] if gap else [])


def matrix(lot: Lot, evidence: Evidence) -> Iterator[Block]:
    units = max(len(lot.units) + len(lot.untested), lot.runs.listed or 0)
    rows = [
        [
            *results.named(each.id, each.limit),
            evidence.tests.get(each.id, "none ran"),
            _result(each, units),
            _raw_files(each.id, evidence),
        ]
        for each in lot.characteristics
    ]
    yield from results.matrix_of(rows, sum(e.results < units for e in lot.characteristics))


def _statistics(each: Characteristic) -> Iterator[tuple[str, Cell]]:
    unit, basis = each.limit.unit, [Text(each.limit.basis, "muted")] if each.limit.basis else []
    yield "Limits", [limits_text(each.limit), *basis]
    if each.typical_uncertainty is not None:
        spread = "" if each.sd is None else f", s {with_unit(to_spread(each.sd, each.sd), unit)}"
        typical = with_unit(value_and_uncertainty(0, each.typical_uncertainty)[1], unit)
        yield counted(len(each.values), "value"), f"mean {_mean(each)}{spread}, median U {typical}"
    if found := each.capability:
        yield "Capability", f"Cpk {index_text(found.cpk)}, Ppk {index_text(found.ppk)}"
    if interval := each.tolerance:
        span = tolerance_text(interval, each.sd, unit)
        yield "Tolerance interval", f"{span}, for {percent(interval.coverage)} of units"
    if each.beyond_control:
        yield "Control chart", f"{counted(each.beyond_control, 'value')} beyond the control limits"
    if each.warnings:
        yield "Caution", Text(" ".join(each.warnings), "warn")


def details(lot: Lot, evidence: Evidence) -> Iterator[Block]:
    yield HeadingBlock("Results, plots and uncertainty budgets")
    yield Paragraph(
        "Statistics use each unit's first value, so that no retest improves them. s is the "
        f"standard deviation. Intervals are at {percent(lot.confidence)} confidence. {FIGURE_KEY}"
    )
    spell = Alphabet().spell
    shown = [
        replace(c, limit=replace(c.limit, unit=spell(c.limit.unit))) for c in lot.characteristics
    ]
    pictures = characteristic_figures(shown, lot.simulated)
    found = {each.id: each for each in lot.characteristics}

    def blocks_of(limit: Measurement) -> Iterator[Block]:
        each = found[limit.id]
        yield Facts(list(_statistics(each)))
        if picture := pictures.get(each.id):
            serial, worst = evidence.least_certain[each.id]
            caption = (
                "Histogram and control chart. The budget below is that of the largest U: "
                f"unit {serial}, {result_text(worst)}."
            )
            yield Figure(picture, caption)
            yield results.budget(worst, "file" in lot.latest.source)

    yield from results.sections_of((each.limit for each in lot.characteristics), blocks_of)
