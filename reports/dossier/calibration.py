"""What a dossier says of the station's calibration: constants, certificates and the room."""

from collections.abc import Iterator, Mapping, Sequence

from vitalbench.instruments.traceability import traceability_warnings
from vitalbench.phrases import counted
from vitalbench.records.model import Record, Temperature
from vitalbench.reports.dossier.document import (
    Block,
    Cell,
    Facts,
    HeadingBlock,
    Notice,
    Paragraph,
    TableBlock,
    Text,
)
from vitalbench.reports.dossier.sections import NOT_RECORDED, capital, stated_text
from vitalbench.reports.wording import room_bounds_text, temperature_text
from vitalbench.station_file import Calibrated, Correction


def _proof(about: Calibrated, overdue: bool = False) -> list[str | Text]:
    lines: list[str | Text] = [about.certificate] * bool(about.certificate)
    lines += [f"Dated {about.calibrated}"] * bool(about.calibrated)
    lines += [f"Due {about.calibration_due}"] * bool(about.calibration_due)
    return lines + [Text("OVERDUE", "fail")] * overdue


def _covers(line: Correction) -> str:
    words = [f"channel {line.channel}"] * bool(line.channel)
    words.append(f"{line.output} output" if line.output else f"range {line.range}")
    for span in (line.levels, line.frequencies):
        ends = (("from", span.min), ("up to", span.max))
        words.append(" ".join(f"{word} {end}" for word, end in ends if end is not None))
    return ", ".join(filter(None, words))


def _correction_text(line: Correction) -> str:
    terms = [
        f"{name} {stated_text(term.value)} ± {stated_text(term.uncertainty)}"
        for name in ("gain", "offset", "timebase")
        if (term := getattr(line, name))
    ]
    return f"{capital(_covers(line))}: {', '.join(terms)}"


def _certificates(record: Record, when: str) -> Iterator[Block]:
    entries = record.station.instruments if record.station else {}
    rows: list[list[Cell]] = [
        [each.name, _proof(entry), [*map(_correction_text, entry.corrections)] or "None"]
        for each in record.instruments
        if (entry := entries.get(each.name)) and (entry.certificate or entry.calibrated)
    ]
    if rows:
        yield Paragraph(
            f"Calibration certificates{when}. Where a correction covers a call, its uncertainty "
            "(k = 2) takes the place of the data sheet's limit:"
        )
        yield TableBlock(["Instrument", "Certificate", "Corrections"], rows, [2, 3, 7])


def _constants(record: Record, when: str) -> Iterator[Block]:
    stated = record.station.constants.get(record.suite, {}) if record.station else {}
    rows: list[list[Cell]] = []
    for name, wanted in record.spec.constants.items():
        if found := stated.get(name, wanted.assumed):
            source = "" if name in stated else f" (not stated, so assumed. {wanted.basis})"
            waiver = f"Calibration of the constant {name} overdue"
            overdue = any(each.startswith(waiver) for each in record.deviations)
            proof = _proof(stated[name], overdue) if name in stated else []
            numbers = stated_text(found.value), stated_text(found.uncertainty)
            rows.append([name, wanted.description + source, *numbers, proof or "–"])
    if not rows:
        return
    heads, widths = ["Constant", "Meaning", "Value", "U (k = 2)"], [3, 6, 1.8, 1.8]
    if any(row[-1] != "–" for row in rows):
        heads, widths = [*heads, "Calibration"], [3.2, 4.4, 1.8, 1.8, 2.8]
    yield Paragraph(f"Properties of the rig, as its station file stated them{when}:")
    yield TableBlock(heads, [row[: len(heads)] for row in rows], widths)


def traceability(record: Record, when: str = "") -> Iterator[Block]:
    """The certificates and the constants, after a warning of what a real station's file lacks."""
    if (station := record.station) and not record.simulation:
        names = [each.name for each in record.instruments if each.name in station.instruments]
        used = record.spec.constants if record.constants is None else record.constants
        if doubts := traceability_warnings(station, record.suite, names, used):
            yield Notice("TRACEABILITY NOT SHOWN", "\n".join(doubts).replace("`", ""), "warn")
    yield from _certificates(record, when)
    yield from _constants(record, when)


def _measured(of_each_run: Sequence[Sequence[Temperature]]) -> Cell:
    readings = [each for run in of_each_run for each in run if each.celsius is not None]
    if len(of_each_run) == 1 or not readings:
        return [f"{temperature_text(each)} at the {each.moment}" for each in readings]
    ordered = sorted(readings, key=lambda each: each.celsius or 0.0)
    runs = sum(any(each.celsius is not None for each in run) for run in of_each_run)
    span = " to ".join(dict.fromkeys(map(temperature_text, (ordered[0], ordered[-1]))))
    return f"{span}, in {runs} of {counted(len(of_each_run), 'run')}"


def ambient(
    latest: Record,
    of_each_run: Sequence[Mapping[str, str]],
    temperatures: Sequence[Sequence[Temperature]],
    simulated: bool,
) -> Iterator[Block]:
    """What the thermometer read in each run, and what each run's station file stated."""
    stated: dict[str, dict[str, None]] = {}
    for conditions in of_each_run:
        for name, value in conditions.items():
            stated.setdefault(name, {})[value] = None
    measured, bounds = _measured(temperatures), latest.spec.ambient.bounds_c
    yield HeadingBlock("Ambient conditions")
    if bounds != (None, None):
        required = capital(room_bounds_text(bounds))
        yield Facts([("Required", required), ("Measured", measured or Text("no", "warn"))])
    elif measured:
        yield Facts([("Measured", measured)])
    elif not stated:
        yield Paragraph("None, as the bench was simulated." if simulated else NOT_RECORDED)
    if stated:
        silent = sum(not each for each in of_each_run)
        yield Paragraph(
            "As the station file stated them; the bench did not measure them."
            + (f" They are not recorded for {counted(silent, 'run')}." if silent else "")
        )
        yield Facts([(capital(name), "; ".join(values)) for name, values in stated.items()])
