"""A station's qualification and its checks, as rows of text and on the terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from vitalbench.phrases import some_of
from vitalbench.qualification.control import Check
from vitalbench.qualification.reference import LEAST_TUR, Reference
from vitalbench.qualification.study import Study
from vitalbench.reports.terminal.console import console_on, plain_table, styled
from vitalbench.reports.wording import (
    limits_text,
    printable,
    result_text,
    value_and_uncertainty,
    with_unit,
)

STUDY_HEADINGS = ("Characteristic", "Mean ± U (95 %)", "Reproducibility (1 sd)", "Limits", "TUR")


def study_rows(study: Study) -> list[list[str]]:
    rows = []
    for id, each in study.characteristics.items():
        mean = " ± ".join(value_and_uncertainty(each.mean, each.expanded_uncertainty))
        tur = "–" if each.tur is None else f"{each.tur:.1f}" if each.tur < 1000 else "over 1000"
        limits = limits_text(study.records[0].measurements[id])
        sizes = with_unit(mean, each.unit), with_unit(f"{each.sd:.2g}", each.unit)
        rows.append([id, *sizes, limits, tur + " LOW" * (id in study.low_tur)])
    return rows


def study_lines(study: Study) -> list[str]:
    """The conclusion, in sentences."""
    first = study.records[0]
    lines = study.problems or [
        f"The station {study.station} is qualified for {first.suite}, with {len(study.records)} "
        f"mountings of unit {first.serial}."
    ]
    if study.low_tur:
        lines.append(
            f"The test uncertainty ratio (TUR) is under {LEAST_TUR:g} for "
            f"{some_of(study.low_tur, 12)}. Units near those limits will often be inconclusive."
        )
    return lines


def _finish(
    lines: Sequence[str], word: str, simulated: bool, files: Mapping[str, Path | None]
) -> None:
    console = console_on()
    console.print()
    for line in lines:
        console.print(printable(line), soft_wrap=True)
    console.print("Station:  ", styled(word), "(SIMULATED)" * simulated)
    for label, path in files.items():
        if path:
            console.print(printable(f"{label + ':':<10} {path}"), soft_wrap=True)


def print_study(study: Study, files: Mapping[str, Path | None]) -> None:
    table = plain_table(*STUDY_HEADINGS)
    for row in study_rows(study):
        table.add_row(*row, style="yellow" if row[0] in study.low_tur else None)
    console_on().print(table)
    word = "not qualified" if study.problems else "ok"
    _finish(study_lines(study), word, study.records[0].simulated, files)


def print_check(
    reference: Reference, check: Check, lines: Sequence[str], files: Mapping[str, Path | None]
) -> None:
    table = plain_table("Characteristic", "Now", "Reference ± control limit", "State")
    for id in reference.check_ids:
        band = "–"
        if usual := reference.characteristics.get(id):
            band = " ± ".join(value_and_uncertainty(usual.mean, usual.control_limit))
            band = with_unit(band, usual.unit)
        state = styled("moved" if id in check.moved else "ok")
        table.add_row(id, result_text(check.record.measurements[id]), band, state)
    console_on().print(table)
    reasons = dict.fromkeys(test.reason for test in check.record.tests if test.reason)
    word = "ok" if check.ok else "out of control"
    _finish([*reasons, *check.record.faults, *lines], word, check.record.simulated, files)
