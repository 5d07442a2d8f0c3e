"""The report of a self-check."""

from collections.abc import Iterator, Sequence

from vitalbench.reports.dossier.document import (
    Approvals,
    Block,
    Document,
    Facts,
    Figure,
    HeadingBlock,
    Notice,
    Paragraph,
    TableBlock,
    tone_of,
    verdict,
)
from vitalbench.reports.figures.plots import COLOURS, LIMIT, new_figure, render
from vitalbench.selfcheck.assessment import CHANCE, LONG_FORM_UNITS, Assessment, Validation
from vitalbench.selfcheck.fault_modes import FaultAnalysis
from vitalbench.selfcheck.tables import (
    CHARACTERISTIC_HEADINGS,
    REFERENCE_HEADINGS,
    TARGET_HEADINGS,
    Rows,
    characteristic_rows,
    describe,
    reference_rows,
    scope_of,
    target_rows,
)

METHOD = (
    "Published reference problems are computed again by the code that the suites use. Each must "
    "agree to its last published digit, or to nine significant digits.",
    "Simulated units then take the path of a real one: suite, drivers, instrument protocols, "
    "analysis, verdict and record. Each meets instruments with errors of their own, and the "
    "latency, hum, drift and remounting of an ordinary lab. Its true "
    "values come from its physical parameters, never through the bench's analysis.",
    "Three units in five are sound. The others carry a mild defect that puts one true value within "
    "2.5 U of its limit, on either side. Each named defect is also run at full strength, on the "
    "tests that must catch it.",
    f"With fewer than {LONG_FORM_UNITS} units, a share misses its target only if chance would "
    f"explain it in less than {CHANCE:.1%} of cases, and the width of the intervals is not judged.",
    "This validates the software against its models. It says nothing of a physical instrument, "
    "phantom or wiring, nor of effects that the models leave out.",
)


def result_table(headings: Sequence[str], rows: Rows, widths: Sequence[float]) -> TableBlock:
    return TableBlock(headings, [[*cells, verdict(result)] for *cells, result in rows], widths)


def _errors_figure(assessment: Assessment) -> Figure:
    listed = assessment.characteristics
    with new_figure(7.0, 0.7 + 0.17 * len(listed), simulated=True) as figure:
        axes = figure.subplots()
        for row, each in enumerate(listed):
            errors = [min(max(error, -3.0), 3.0) for error in each.errors_in_u]
            axes.plot(errors, [row] * len(errors), "|", color=COLOURS[0], alpha=0.5)
        for edge in (-1, 1):
            axes.axvline(edge, color=LIMIT, linewidth=1)
        axes.set_yticks(range(len(listed)), [each.id for each in listed], size=7.5)
        axes.set(xlim=(-3.1, 3.1), ylim=(len(listed) - 0.5, -0.5), xlabel="Actual error / stated U")
        caption = "One mark for each unit; 95 % belong between the lines. Marks stop at ±3."
        return Figure(render(figure, "svg"), caption)


def _family(assessment: Assessment) -> Iterator[Block]:
    yield HeadingBlock(f"{assessment.suite}: {assessment.units} simulated units", new_page=True)
    yield result_table(TARGET_HEADINGS, target_rows(assessment.targets), [5, 2, 3, 1.5])
    yield result_table(
        CHARACTERISTIC_HEADINGS, characteristic_rows(assessment), [4.4, 3, 2.4, 1.5, 1.5, 1.2]
    )
    yield _errors_figure(assessment)
    if assessment.suspects:
        yield HeadingBlock("Units with a wrong or missing verdict", level=2)
        yield Paragraph([describe(outcome) for outcome in assessment.suspects])


def document_of(
    title: str,
    check: Validation | FaultAnalysis,
    scope: str,
    method: Sequence[str],
    body: Sequence[Block],
) -> Document:
    """What both forms of the self-check share: the result, the method and the approval."""
    result = "pass" if check.met else "fail"
    facts = [
        ("Started", f"{check.started:%Y-%m-%d %H:%M} UTC"),
        ("Seed", str(check.seed)),
        ("Software", ", ".join(" ".join(pair) for pair in check.versions.items())),
    ]
    blocks: list[Block] = [Notice(result.upper(), scope, tone_of(result)), Facts(facts)]
    blocks += [HeadingBlock("Method"), *map(Paragraph, method), *body]
    blocks += [HeadingBlock("Approval"), Approvals()]
    subtitle = f"vitalbench {check.versions.get('vitalbench', '')}"
    return Document(title, subtitle, check.started, blocks, simulated=True)


def validation_document(validation: Validation) -> Document:
    references = reference_rows(validation.references)
    body: list[Block] = [
        HeadingBlock("Reference results"),
        result_table(REFERENCE_HEADINGS, references, [2.5, 4.3, 3.2, 3.2, 1.1]),
        *(block for assessment in validation.families for block in _family(assessment)),
    ]
    return document_of("Software validation", validation, scope_of(validation), METHOD, body)
