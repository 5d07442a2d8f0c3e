"""A lot's report folder: the page, and its tables as CSV and xlsx."""

import csv
import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from vitalbench.errors import InputError, RecordError
from vitalbench.lots.attempts import Result
from vitalbench.lots.summary import Lot
from vitalbench.records.files import refuse_inside_record, write_whole
from vitalbench.records.journal import JOURNAL
from vitalbench.records.writer import file_name
from vitalbench.reports.lot.page import lot_page
from vitalbench.reports.wording import inert_cell, printable
from vitalbench.verdict import Verdict

Rows = Iterator[list[Any]]

_ABSENT = Result(None, None, Verdict.INCOMPLETE)


def _run_rows(lot: Lot) -> Rows:
    names = []
    for each in lot.characteristics:
        unit = f" ({each.limit.unit})" if each.limit.unit else ""
        names += [f"{each.id}{unit}", f"U {each.id}{unit}"]
    yield [
        *("serial", "attempt", "outcome", "final", "failures", "retest_reason", "started"),
        *("operator", "station", "simulated", *names, "record", "digest", "void"),
    ]
    for tested in lot.units:
        for number, run in enumerate(tested.attempts, 1):
            results = (run.results.get(each.id, _ABSENT) for each in lot.characteristics)
            yield [
                *(tested.serial, number, run.outcome, tested.final, ", ".join(run.failures)),
                *(run.retest_reason, run.started.isoformat(timespec="seconds"), run.operator),
                *(run.station, _stamp(run.simulated)),
                *(figure for result in results for figure in result[:2]),
                *(run.folder.name, run.digest, run.void.text if run.void else ""),
            ]


def _stamp(simulated: bool) -> str:
    return "SIMULATED" if simulated else "no"


def _unit_rows(lot: Lot) -> Rows:
    yield ["serial", "disposition", "reason", "simulated"]
    for serial, ship, reason in lot.dispositions:
        yield [serial, "ship" if ship else "hold", reason, _stamp(lot.simulated)]


def _characteristic_rows(lot: Lot) -> Rows:
    rows = [each.summary() for each in lot.characteristics]
    yield [*rows[0], "confidence", "simulated"]
    for row in rows:
        yield [*row.values(), lot.confidence, _stamp(lot.simulated)]


def _summary_rows(lot: Lot) -> Rows:
    yield ["item", "value"]
    summary = lot.summary() | {"simulated": _stamp(lot.simulated), "seals": lot.seals}
    yield from ([k, v] for k, v in summary.items() if not isinstance(v, list | dict | None))
    yield from ([f"units: {outcome}", count] for outcome, count in lot.outcomes.items())
    yield from ([f"units that failed: {name}", count] for name, count in lot.pareto)
    if lot.plan:
        yield ["sample", f"{lot.drawing} {lot.plan.risks_text}"]
    yield from ([kind.lower(), text] for kind, text in lot.interventions)
    yield from (["warning", text] for text in lot.warnings)
    yield from (["deviation", text] for text, _ in lot.deviations)


def _csv(rows: Rows) -> bytes:
    def inert(cell: object) -> object:
        return inert_cell(printable(cell)) if isinstance(cell, str) else cell

    text = io.StringIO()
    csv.writer(text).writerows(map(inert, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel misreads µ


def _workbook(sheets: Iterable[tuple[str, Rows]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def as_text(sheet: Any, text: str) -> Any:
        cell = WriteOnlyCell(sheet, printable(text))
        cell.data_type = "s"  # openpyxl would take "=…" for a formula, and "#N/A" for an error
        if inert_cell(text) != text:
            cell.quotePrefix = True  # it stays text when somebody edits the cell
        return cell

    book, bold = Workbook(write_only=True), Font(bold=True)
    for title, rows in sheets:
        sheet, header = book.create_sheet(title), next(rows)
        sheet.freeze_panes = "B2"
        for column, name in enumerate(header, 1):
            least = 60 if name in ("value", "reason") else 28 if column == 1 else 12
            sheet.column_dimensions[get_column_letter(column)].width = max(len(name) + 3, least)
        headings = [as_text(sheet, name) for name in header]
        for heading in headings:
            heading.font = bold
        sheet.append(headings)
        for row in rows:
            sheet.append(
                [(as_text(sheet, c) if c else None) if isinstance(c, str) else c for c in row]
            )
    book.save(content := io.BytesIO())
    return content.getvalue()


def report_folder(lot: Lot, runs: Path) -> Path:
    """The default place, beside the records. The search for records skips `.report` folders."""
    beside = runs.absolute().parent if (runs / JOURNAL).exists() else runs
    return beside / f"lot_{file_name(lot.name)}_{file_name(lot.latest.suite)}.report"


def _write(path: Path, content: bytes) -> Path:
    """Excel locks a file that it shows, so the new one then goes beside it."""
    beside = path.with_stem(f"{path.stem}-new")
    try:
        write_whole(path, content)
    except RecordError as error:
        if not (isinstance(error.__context__, PermissionError) and path.is_file()):
            raise
        write_whole(beside, content)
        notice = f"{path} is open in another program, and is now out of date. See {beside.name}."
        print(printable(notice), file=sys.stderr)
        return beside
    with suppress(OSError):
        beside.unlink()
    return path


def write_lot_report(lot: Lot, folder: Path) -> dict[str, Path]:
    """Write the files, and give their paths under the keys that `--json` prints."""
    refuse_inside_record(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot hold a report ({error.strerror}). Choose another folder with --out."
        ) from None
    sheets = {"Summary": _summary_rows, "Characteristics": _characteristic_rows, "Runs": _run_rows}
    sheets["Units"] = _unit_rows
    files = {
        "report": ("lot.html", lot_page(lot).encode(errors="backslashreplace")),
        "runs_csv": ("runs.csv", _csv(_run_rows(lot))),
        "characteristics_csv": ("characteristics.csv", _csv(_characteristic_rows(lot))),
        "units_csv": ("units.csv", _csv(_unit_rows(lot))),
        "xlsx": ("lot.xlsx", _workbook((title, rows(lot)) for title, rows in sheets.items())),
    }
    return {key: _write(folder.absolute() / name, data) for key, (name, data) in files.items()}
