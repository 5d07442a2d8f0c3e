"""The parts that a run's dossier shares with a lot's."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from vitalbench.lots.attempts import SET_ASIDE
from vitalbench.records.model import PURPOSE, Instrument, Record, TestResult
from vitalbench.records.signatures import Signature, TrustedKeys
from vitalbench.reports.dossier.document import (
    Approvals,
    Block,
    Cell,
    Facts,
    HeadingBlock,
    Paragraph,
    TableBlock,
    Text,
    Tone,
)
from vitalbench.reports.wording import pretty_unit, time_text, trust_text

Details = Sequence[tuple[str, str]]
"""What a lab adds to a report, such as its customer: names and values."""

UNSIGNED = "A manifest that no trusted key has signed reveals accidents, not forgery."
NOT_RECORDED = Text("not recorded", "warn")


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def deviations(found: Sequence[tuple[str, str]]) -> Iterator[Block]:
    yield HeadingBlock("Deviations")
    yield TableBlock(["Kind", "Deviation"], found, [1, 5]) if found else Paragraph("None.")


def was_overdue(instrument: Instrument, record: Record) -> bool:
    """By its waiver, since the lab's date that day may have differed from that of UTC."""
    waiver = f"Calibration of {instrument.name} overdue"
    return any(each.startswith(waiver) for each in record.deviations)


def _calibration(instrument: Instrument, overdue: bool) -> Cell:
    if (due := instrument.calibration_due) is None:
        return Text("simulated", "muted") if instrument.simulated else NOT_RECORDED
    return [str(due), Text("OVERDUE", "fail")] if overdue else str(due)


def equipment(overdue: Mapping[Instrument, bool]) -> Iterator[Block]:
    """Each instrument, and whether it was used past its calibration date."""
    rows: list[list[Cell]] = [
        [
            [each.name, Text(each.driver, "muted")],
            f"{each.maker} {each.model}".strip() + " (emulator)" * each.simulated,
            each.serial or "–",
            each.firmware or "–",
            each.asset or NOT_RECORDED,
            _calibration(each, late),
        ]
        for each, late in overdue.items()
    ]
    yield HeadingBlock("Equipment")
    if not rows:
        yield Paragraph(
            "The bench drove no instrument. The record does not identify the equipment that made "
            "the data, nor its calibration."
        )
        return
    yield Paragraph(
        "Identities are as the instruments gave them. Asset ids and calibration dates are from the "
        "station file."
    )
    heads = ["Name and driver", "Instrument", "Serial", "Firmware", "Asset id", "Calibration due"]
    yield TableBlock(heads, rows, [2.9, 3.6, 2.4, 3, 2.4, 2.9])


def stated_text(value: Any) -> str:
    """A quantity of a spec or a station file, or a list of them, as it is printed."""
    if isinstance(value, list):
        return ", ".join(stated_text(each).replace(" ", "\N{NO-BREAK SPACE}") for each in value)
    number, space, unit = str(value).partition(" ")
    return f"{number}{space}{pretty_unit(unit)}"


def _procedure(test: TestResult, record: Record) -> Cell:
    lines: list[str | Text] = [" ".join(each.split()) for each in test.procedure.split("\n\n")]
    if setup := record.spec.setups.get(test.setup):
        lines.append(Text(f"Setup: {setup}", "muted"))
    if steps := list(dict.fromkeys(step.text for step in test.steps if not step.by_operator)):
        lines.append(Text(f"Steps: {'; '.join(each.rstrip('.') for each in steps)}.", "muted"))
    return lines


def method(record: Record) -> Iterator[Block]:
    yield HeadingBlock("Method")
    yield Paragraph(
        f"The procedures of {record.suite} in vitalbench {record.versions.get('vitalbench', '')}"
        + (", in the order in which they ran." if record.tests else ". None of them was started.")
    )
    if record.tests:
        rows = [[test.title, _procedure(test, record)] for test in record.tests]
        yield TableBlock(["Test", "Procedure"], rows, [1, 3.3])
    if conditions := [[name, stated_text(value)] for name, value in record.spec.conditions.items()]:
        yield Paragraph("Test conditions, as the specification sets them:")
        yield TableBlock(["Condition", "Value"] * 2, _in_two_columns(conditions))


def _in_two_columns(rows: list[list[str]]) -> list[list[str]]:
    half = -(-len(rows) // 2)
    return [
        left + right for left, right in zip(rows[:half], [*rows[half:], ["", ""]], strict=False)
    ]


def software(versions: Mapping[str, Sequence[str]]) -> Iterator[Block]:
    rows = [[name, ", ".join(found)] for name, found in versions.items()]
    yield HeadingBlock("Software versions")
    yield Paragraph("The software that computed the results:")
    yield TableBlock(["Software", "Version"] * 2, _in_two_columns(rows))


def code(digests: Mapping[str, Sequence[str]]) -> Iterator[Block]:
    """The SHA-256 of the suite's source and of the lab's own drivers, where it was recorded."""
    if digests:
        yield Paragraph("The code of the tests, and of any driver that is the laboratory's own:")
        yield Facts([(capital(n), [Text(d, "mono") for d in each]) for n, each in digests.items()])


def kind_of(deviation: str) -> str:
    if deviation.startswith(SET_ASIDE):
        return "Void"
    if deviation.startswith(("It was not checked", "A check was not made")):
        return "Not checked"
    return "Waiver" if "; waived: " in deviation else "Note"


def simulated_text(settings: str = "") -> Cell:
    words = Text("SIMULATED: this is no evidence about a physical unit.", "bold")
    return [words, Text(settings, "muted")] if settings else words


def plan(record: Record) -> Cell:
    if not record.untested:
        return record.plan
    left_out = "; ".join(title or id for id, title in record.untested.items())
    return [record.plan, Text(f"This plan does not test: {left_out}.", "warn")]


def station_check(record: Record, which: str = "The last good one was") -> Cell:
    if record.station is None or PURPOSE in record.source:
        return ""
    if "reference_unit" not in record.source:
        return Text("None: the station was not checked against a reference unit.", "warn")
    checked = record.source.get("station_checked")
    when = f"{which} on {time_text(datetime.fromisoformat(checked))}." if checked else ""
    return f"With the reference unit {record.source['reference_unit']}. {when}".strip()


def lab_details(details: Details) -> Iterator[Block]:
    if details:
        yield Paragraph("Stated by the laboratory for this report, and not under the seal:")
        yield Facts(details)


def standing_of(signature: Signature, keys: TrustedKeys | None) -> Text:
    tones: dict[str, Tone] = {"trusted": "pass", "unchecked": "warn"}
    return Text(capital(trust_text(signature, keys)), tones.get(signature.trust(keys), "fail"))


def by_hand(items: str) -> Iterator[Block]:
    yield Paragraph(
        f"The results relate only to {items}. This report is issued on the date of its approval "
        "below, and may be reproduced only in full."
    )
    yield Approvals()
