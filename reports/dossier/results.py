"""A run's results: the summary, the matrix from requirement to raw file, and each in detail."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from vitalbench.limit import Limit
from vitalbench.records.model import Measurement, Record
from vitalbench.reports.dossier.document import (
    Block,
    Cell,
    Facts,
    Figure,
    HeadingBlock,
    Paragraph,
    TableBlock,
    Text,
    verdict,
)
from vitalbench.reports.dossier.fonts import Alphabet
from vitalbench.reports.figures.plots import measurement_figure
from vitalbench.reports.kinds import by_kind
from vitalbench.reports.wording import limits_text, result_text, verdict_text, with_unit
from vitalbench.verdict import RULE_STATEMENTS

UNCERTAINTY = (
    "U is the expanded uncertainty for 95 % coverage, evaluated by the GUM (JCGM 100:2008). Its "
    "coverage factor k is Student's t at the effective degrees of freedom. U is rounded up for "
    "print; verdicts are made on the unrounded figures."
)
_SLIGHT = 0.03
"""Sources below this part of the combined uncertainty, or 0.1 % of its square, share a line."""


def decision_rule(record: Record) -> Iterator[Block]:
    yield Facts(
        [("Decision rule", RULE_STATEMENTS[record.decision_rule]), ("Uncertainty", UNCERTAINTY)]
    )


def grouped(
    limits: Iterable[Measurement], row_of: Callable[[Measurement], list[Cell]]
) -> list[list[Cell]]:
    """A table's rows by kind. A row of one cell is set as the heading of those below it."""
    rows: list[list[Cell]] = []
    for title, members in by_kind(limits).items():
        rows += [[title]] if title else []
        rows += map(row_of, members)
    return rows


def summary(record: Record) -> Iterator[Block]:
    def row_of(m: Measurement) -> list[Cell]:
        found = result_text(m), limits_text(m), verdict(verdict_text(m))
        return [m.requirement, m.title or m.id, *found]

    rows = grouped(record.measurements.values(), row_of)
    yield HeadingBlock("Summary of results")
    heads = ["Requirement", "Characteristic", "Result ± U", "Limits", "Verdict"]
    yield TableBlock(heads, rows, [2.4, 5.6, 3.8, 3.2, 2.3])
    yield from decision_rule(record)


def raw_files(files: Sequence[str]) -> list[Text]:
    if not files:
        return [Text("calls.jsonl", "mono"), Text("readings, with no capture", "muted")]
    shown = [Text(each, "mono") for each in files]
    between = Text(f"and {len(files) - 2} more, up to", "muted")
    return shown if len(files) <= 3 else [shown[0], between, shown[-1]]


def _trace(record: Record, found: Measurement | None) -> list[Cell]:
    """The test, the result and the raw files of one limit."""
    if found is None:
        return ["not selected", Text("GAP: not tested", "warn"), "–"]
    test = next((each for each in record.tests if each.name == found.test), None)
    if test is None:
        return ["none ran", Text("GAP: not tested", "warn"), "–"]
    word = verdict(verdict_text(found))
    if not found.has_result:
        files = raw_files(test.raw_files) if test.raw_files else "–"
        return [test.title, [Text("GAP: no value", "warn"), word], files]
    return [test.title, [result_text(found), word], raw_files(test.raw_files)]


def named(id: str, limit: Limit | Measurement) -> list[Cell]:
    """The requirement and the characteristic. A limit that answers to none stands out."""
    requirement = limit.requirement or Text("none", "warn" if limit.judged else "muted")
    return [requirement, [limit.title, Text(id, "muted")] if limit.title else id]


def matrix_of(rows: Sequence[Sequence[Cell]], gaps: int) -> Iterator[Block]:
    yield HeadingBlock("Traceability matrix")
    yield Paragraph(
        f"Every characteristic of the specification, tested or not. With a gap: {gaps or 'none'} "
        f"of {len(rows)}."
    )
    heads = ["Requirement", "Characteristic", "Test", "Result", "Raw files"]
    yield TableBlock(heads, rows, [2.3, 5.1, 2.4, 3.3, 4.2])


def matrix(record: Record) -> Iterator[Block]:
    rows = [
        [*named(id, limit), *_trace(record, record.measurements.get(id))]
        for id, limit in record.spec.limits.items()
    ]
    valued = sum(each.has_result for each in record.measurements.values())
    yield from matrix_of(rows, len(rows) - valued)


def _figure(record: Record, measurement: Measurement) -> Figure:
    plot, caption = record.plot(measurement), "The value ± U."
    if plot:
        caption = f"{plot.y_label} against {plot.x_label}, and the value ± U."
        # The picture has one font. A caption can use the lab's, and tell of what both lack.
        spell = Alphabet().spell
        if names := [each.name for each in plot.series if spell(each.name) != each.name]:
            caption += f" Series: {', '.join(names)}."
        series = [replace(each, name=spell(each.name)) for each in plot.series]
        x_label, y_label = spell(plot.x_label), spell(plot.y_label)
        plot = replace(plot, x_label=x_label, y_label=y_label, series=series)
    picture = measurement_figure(measurement, plot, record.simulated, "svg")
    return Figure(picture, f"{measurement.title or measurement.id}. {caption}", 0.62)


def budget(measurement: Measurement, of_file: bool) -> Block:
    """The analysis of a file lists as zero the errors that it was given no figure for."""
    if not measurement.budget:
        return Paragraph("No source of uncertainty was stated for this value, so U is zero.")
    combined = math.hypot(*(u for _, u in measurement.budget))

    def row(label: Cell, u: float) -> list[Cell]:
        percent = 100 * (u / (combined or 1.0)) ** 2
        share = f"{percent:.1f} %" if percent >= 0.1 else "< 0.1 %"
        return [label, with_unit(f"{u:#.2g}".rstrip(".") if u < 99 else f"{u:.0f}", unit), share]

    unit, slight = measurement.unit, _SLIGHT * combined
    unknown = [label for label, u in measurement.budget if of_file and not u]
    small = {label: u for label, u in measurement.budget if u <= slight and label not in unknown}
    rows = [row(label, u) for label, u in measurement.budget if u > slight]
    if small:
        rows.append(row(Text(", ".join(small), "muted"), math.hypot(*small.values())))
    rows += [[label, Text("unknown, not in U", "warn"), "–"] for label in unknown]
    dof = measurement.dof
    freedom = "over 1000" if dof is None or dof > 1000 else f"{dof:.1f}"
    total = f"Combined; k = {measurement.coverage_factor:.2f} at {freedom} degrees of freedom"
    rows.append([*row(Text(total, "bold"), combined)[:2], ""])
    heads = ["Source of uncertainty", "Standard uncertainty", "Share of variance"]
    return TableBlock(heads, rows, [6, 2.3, 2], right=heads[1:])


def sections_of(
    limits: Iterable[Measurement], blocks_of: Callable[[Measurement], Iterable[Block]]
) -> Iterator[Block]:
    """A section for each kind, and in it one for each limit."""
    for title, members in by_kind(limits).items():
        if title:
            yield HeadingBlock(title, 2)
        for limit in members:
            name = limit.title or limit.id
            name = f"{limit.requirement}: {name}" if limit.requirement else name
            yield HeadingBlock(name, 3 if title else 2)
            yield from blocks_of(limit)


def details(record: Record) -> Iterator[Block]:
    def blocks_of(each: Measurement) -> Iterator[Block]:
        measured = each.value is not None
        found = Text(result_text(each), "bold") if each.has_result else f"None. {each.reason}"
        row: list[Cell] = [found, limits_text(each), Text(each.basis or "–", "muted")]
        heads = ["Result ± U", "Limits", "Basis of the limits", "Verdict"]
        widths = [3.9, 3.1, 8, 2.3] if measured else [7, 3.1, 4.9, 2.3]
        yield TableBlock(heads, [[*row, verdict(verdict_text(each))]], widths)
        if measured:
            # Not tied to the figure, so that a page's end leaves no more than its height empty.
            yield _figure(record, each)
            yield budget(each, "file" in record.source)

    yield HeadingBlock("Results, plots and uncertainty budgets")
    if not record.measurements:
        yield Paragraph("Nothing was measured.")
    yield from sections_of(record.measurements.values(), blocks_of)
