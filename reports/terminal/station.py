"""A station's qualification and its checks, as rows of text and on the terminal."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from vitalbench.phrases import some_of
from vitalbench.qualification.control import Check
from vitalbench.qualification.reference import LEAST_TUR, Characteristic, Reference
from vitalbench.qualification.study import Study
from vitalbench.qualification.transfer import Transfer
from vitalbench.reading import budget, expanded_uncertainty
from vitalbench.reports.terminal.console import console_on, plain_table, styled
from vitalbench.reports.wording import (
    limits_text,
    printable,
    result_text,
    value_and_uncertainty,
    with_unit,
)
from vitalbench.verdict import Verdict

STUDY_HEADINGS = ("Characteristic", "Mean ± U (95 %)", "Reproducibility", "Limits", "TUR")


def _tur_text(tur: float | None) -> str:
    """Rounded down, so that a ratio which is flagged never reads as 4.0."""
    if tur is None:
        return "–"
    if tur >= 100:
        return "over 100"
    return f"{math.floor(10 * tur) / 10:.1f}" if tur < 10 else str(math.floor(tur))


def band_text(usual: Characteristic) -> str:
    """The mean ± the control limit."""
    return with_unit(" ± ".join(value_and_uncertainty(usual.mean, usual.control_limit)), usual.unit)


def study_rows(study: Study) -> list[list[str]]:
    rows = []
    for id, each in study.characteristics.items():
        mean = " ± ".join(value_and_uncertainty(each.mean, each.expanded_uncertainty))
        sd = value_and_uncertainty(each.mean, each.sd)[1]
        limits = limits_text(study.records[0].measurements[id])
        sizes = with_unit(mean, each.unit), with_unit(sd, each.unit)
        rows.append([id, *sizes, limits, _tur_text(each.tur) + " LOW" * (id in study.low_tur)])
    return rows


def study_lines(study: Study) -> list[str]:
    """The conclusion, in sentences."""
    first = study.records[0]
    lines = study.problems or [
        f"The station {study.station} is qualified for {first.suite}, with {len(study.records)} "
        f"mountings of unit {first.serial}."
    ]
    results = (each for record in study.records for each in record.measurements.values())
    if near := list(dict.fromkeys(m.id for m in results if m.verdict is Verdict.INCONCLUSIVE)):
        lines.append(f"The reference unit was within U of a limit of {some_of(near, 12)}.")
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
        band = band_text(usual) if (usual := reference.characteristics.get(id)) else "–"
        state = styled("moved" if id in check.moved else "ok")
        table.add_row(id, result_text(check.record.measurements[id]), band, state)
    console_on().print(table)
    reasons = dict.fromkeys(test.reason for test in check.record.tests if test.reason)
    word = "ok" if check.ok else "out of control"
    _finish([*reasons, *check.record.faults, *lines], word, check.record.simulated, files)


def station_line(found: Transfer) -> str:
    """The constant as a line of the station file."""
    last, expanded = found.records[-1], expanded_uncertainty(found.after)
    places = max(1 - math.floor(math.log10(expanded)), 0) if expanded else 6
    value, uncertainty = (
        json.dumps(f"{x:.{places}f} {found.unit}", ensure_ascii=False)
        if found.unit
        else f"{x:.{places}f}"
        for x in (found.after.x, expanded)
    )
    proof = f"Transferred from unit {last.serial}" + " (SIMULATED)" * last.simulated
    return (
        f"{found.constant} = {{ value = {value}, uncertainty = {uncertainty}, calibrated = "
        f"{last.started.astimezone():%Y-%m-%d}, "
        f"certificate = {json.dumps(proof, ensure_ascii=False)} }}"
    )


def print_transfer(found: Transfer) -> None:
    first, console = found.records[0], console_on()
    table = plain_table("Source of uncertainty", f"u of {found.constant}")
    for label, u in budget(found.after):
        table.add_row(label, with_unit(f"{u:.2g}", found.unit))
    console.print(table)
    mean = with_unit(f"{found.mean:.5g}", first.measurements[found.id].unit)
    lines = [
        "",
        f"With {found.constant} at {with_unit(f'{found.before:g}', found.unit)}, the mean "
        f"{found.id} of {len(found.records)} mountings was {mean}.",
        f"Put this under [constants.{first.suite}] in the station file, and add a calibration_due:",
        "",
        station_line(found),
    ]
    if not found.settled:
        lines += ["", "The result is only nearly a power of the constant. Transfer it once more."]
    for line in lines:
        console.print(printable(line), soft_wrap=True)
