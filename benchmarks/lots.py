"""Time and memory of a lot's report and of its PDF dossier, on 1,000 and on 10,000 units.

The records are shaped like those of the mmsb suite, the largest: 24 limits, 73 captures, 22 plots
and 2 MB each. They share their captures and plots as hard links, to spare the disk, so the
figures are for files in the system's cache. Linux only.
"""

import hashlib
import json
import os
import resource
import sys
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from rows import Row, in_own_process, print_rows

from vitalbench import Plot, Series, uncertain
from vitalbench.engine.sources import suite_code
from vitalbench.limit import Limit
from vitalbench.lot_rule import LotRule
from vitalbench.lots.ledger import ENTRIES, HEAD, Ledger, chained
from vitalbench.lots.roster import LEDGER_DIGEST, LEDGER_ID
from vitalbench.records.journal import JOURNAL, read_events
from vitalbench.records.seal import MANIFEST
from vitalbench.records.writer import Heading, RecordWriter
from vitalbench.spec import Spec
from vitalbench.suite import find_suite
from vitalbench.verdict import judge, worst

SIZES = (1_000, 10_000)
Figures = tuple[float, float, float]


def _typical(limit: Limit) -> tuple[float, float]:
    """A mean and a deviation at which about one unit in fifty fails some limit."""
    low, high = limit.bounds
    if low is not None and high is not None:
        return (low + high) / 2, (high - low) / 6.4
    if low is not None:
        return 1.5 * low, low / 8
    return (high or 100) / 2, (high or 100) / 8


def _template(out: Path, spec: Spec) -> Path:
    random = np.random.default_rng(0)
    writer = RecordWriter(out, "mmsb", spec, Heading("template", "BENCH", simulated=True), None)
    plot = Plot("Time (s)", "Output (V)", [Series("Output", *random.random((2, 1200)))])
    writer.save_code(suite_code(find_suite("mmsb")))
    writer.call({"padding": "0" * 100_000})
    for number, (id, limit) in enumerate(spec.limits.items()):
        writer.begin_test(f"test_{id}", "The procedure, in a sentence or two. " * 3, names=[id])
        for _ in range(3 + (number == 0)):
            writer.save_raw(random.bytes(18_000), "capture")
        mean, sd = _typical(limit)
        reading = sum((uncertain(0, sd / 80, f"source of error {n}") for n in range(6)), mean)
        writer.measure(id, reading, limit.shown_unit, plot if number < 22 else None)
        writer.end_test()
    return writer.close().folder


def _journals(template: Path, spec: Spec, count: int) -> Iterator[list[dict[str, Any]]]:
    """The template's journal for one unit after another, with values of its own."""
    events, random = list(read_events(template / JOURNAL)), np.random.default_rng(1)
    for number in range(count):
        time = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=number)
        events[0] |= {"serial": f"{number:06d}", "id": f"{number:032x}", "time": time.isoformat()}
        verdicts = []
        for event in events:
            if event["event"] == "measurement":
                limit = spec.limits[event["id"]]
                event["value"] = float(random.normal(*_typical(limit)))
                event["verdict"] = judge(
                    event["value"], event["expanded_uncertainty"], *limit.bounds
                )
                verdicts.append(event["verdict"])
            elif event["event"] == "test_end":
                event["verdict"], verdicts = worst(verdicts), []
        yield events


def _write_run(template: Path, folder: Path, events: list[dict[str, Any]]) -> str:
    """The template with another journal. Gives the record's digest."""
    lines = (template / MANIFEST).read_text().splitlines()
    digests = {line[66:]: line[:64] for line in lines}
    for inner in {name.rpartition("/")[0] for name in digests}:
        (folder / inner).mkdir(parents=True, exist_ok=True)
    for name in digests.keys() - {JOURNAL}:
        os.link(f"{template}/{name}", f"{folder}/{name}")
    journal = "".join(f"{json.dumps(each)}\n" for each in events).encode()
    (folder / JOURNAL).write_bytes(journal)
    digests[JOURNAL] = hashlib.sha256(journal).hexdigest()
    manifest = "".join(f"{digest}  {name}\n" for name, digest in digests.items()).encode()
    (folder / MANIFEST).write_bytes(manifest)
    return hashlib.sha256(manifest).hexdigest()


def make_lot(scratch: Path, count: int) -> Path:
    """A folder of `count` sealed records and their ledger, which a screening rule accepts."""
    rule = {"min_yield": 0.5}
    spec = find_suite("mmsb").spec
    numeric = {id: limit for id, limit in spec.limits.items() if not limit.expected}
    spec = spec.model_copy(update={"lot": LotRule(**rule), "limits": numeric})
    template, lot = _template(scratch / "template", spec), scratch / f"lot-{count}"
    ledger = Ledger.begin(lot, "BENCH", "mmsb", by="bench", rule=rule, earlier=[])
    ledger.append("list", serials=[f"{number:06d}" for number in range(count)], by="bench")
    head = ledger.digest
    with (ledger.folder / ENTRIES).open("ab") as file:  # in one go, with no wait for the disk
        for events in _journals(template, spec, count):
            serial = events[0]["serial"]
            events[0]["source"] = {LEDGER_ID: ledger.id, LEDGER_DIGEST: head}
            about = {"run": events[0]["id"], "folder": serial, "serial": serial}
            outcome = worst(each["verdict"] for each in events if each["event"] == "test_end")
            end = {"outcome": outcome, "record_digest": _write_run(template, lot / serial, events)}
            for event, content in (("start", about), ("end", about | end)):
                line, head = chained(event, content, head)
                file.write(line)
    (ledger.folder / HEAD).write_text(head)
    return lot


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _measure(*words: str) -> Figures:
    """Wall seconds, CPU seconds and peak megabytes of a whole command, which must exit 0."""
    before = _children_cpu_s()
    command = f"from vitalbench.cli.main import main; assert main({list(words)!r}) == 0"
    wall_s, megabytes = in_own_process(command)
    return wall_s, _children_cpu_s() - before, megabytes


def _reports(count: int) -> tuple[Figures, Figures]:
    with tempfile.TemporaryDirectory() as scratch:
        lot = make_lot(Path(scratch), count)
        report = _measure("lot", "report", str(lot))
        table = next(lot.glob("*.report/runs.csv")).read_text(encoding="utf-8")
        assert len(table.splitlines()) == count + 1, "the report left out some units"
        return report, _measure("report", str(lot), "--pdf", f"{scratch}/lot.pdf")


def rows(sizes: tuple[int, ...] = SIZES) -> list[Row]:
    (few, many), found = sizes, []
    figures = "{:.1f} s ({:.1f} s of CPU), {:.0f} MB".format
    names = "Lot report (HTML, CSV and xlsx)", "Lot dossier (PDF, every capture hashed)"
    for name, small, large in zip(names, *map(_reports, sizes), strict=True):
        growth = [ours / base for ours, base in zip(large, small, strict=True)]
        quick, target = small[0] <= 10 and small[2] <= 500, "10 s, 500 MB"
        if name != names[0]:  # the PDF is measured, and only its growth has a target
            quick, target = True, "none"
        found.append(Row(f"{name} on {few:,} units", figures(*small), "none", "", target, quick))
        found.append(
            Row(
                f"{name} on {many:,} units",
                figures(*large),
                "none",
                f"{growth[1]:.1f} × the CPU time, {growth[2]:.1f} × the memory",
                f"at most {many / few:g} × those of {few:,}",
                max(growth[1:]) <= many / few,
            )
        )
    return found


if __name__ == "__main__":
    print_rows(rows(tuple(map(int, sys.argv[1:])) or SIZES))
