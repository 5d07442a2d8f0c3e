"""Time and memory of `vitalbench lot report` on 1,000 and on 10,000 units.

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

import numpy as np
from rows import Row, in_own_process, print_rows

from vitalbench import Plot, Series, uncertain
from vitalbench.limit import Limit
from vitalbench.records.journal import JOURNAL, read_events
from vitalbench.records.seal import MANIFEST, check_seal
from vitalbench.records.writer import Heading, RecordWriter
from vitalbench.spec import LotRule, Spec
from vitalbench.suite import find_suite
from vitalbench.verdict import judge, worst

SIZES = (1_000, 10_000)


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


def _journals(template: Path, spec: Spec, count: int) -> Iterator[tuple[str, bytes]]:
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
        yield events[0]["serial"], "".join(f"{json.dumps(each)}\n" for each in events).encode()


def make_lot(scratch: Path, count: int) -> Path:
    """A folder of `count` sealed records."""
    spec = find_suite("mmsb").spec.model_copy(update={"lot": LotRule(reliability=0.99)})
    template, lot = _template(scratch / "template", spec), scratch / f"lot-{count}"
    digests, manifest = check_seal(template).files, (template / MANIFEST).read_text()
    for serial, journal in _journals(template, spec, count):
        for inner in ("raw", "plots"):
            (lot / serial / inner).mkdir(parents=True)
        for name in digests.keys() - {JOURNAL}:
            os.link(f"{template}/{name}", f"{lot}/{serial}/{name}")
        (lot / serial / JOURNAL).write_bytes(journal)
        digest = hashlib.sha256(journal).hexdigest()
        (lot / serial / MANIFEST).write_text(manifest.replace(digests[JOURNAL], digest))
    return lot


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _report(count: int) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes of the whole command."""
    with tempfile.TemporaryDirectory() as scratch:
        lot, before = make_lot(Path(scratch), count), _children_cpu_s()
        command = f"from vitalbench.cli.main import main; main(['lot', 'report', {str(lot)!r}])"
        wall_s, megabytes = in_own_process(command)
        table = next(lot.glob("*.report/runs.csv")).read_text(encoding="utf-8")
        assert len(table.splitlines()) == count + 1, "the report left out some units"
        return wall_s, _children_cpu_s() - before, megabytes


def rows(sizes: tuple[int, ...] = SIZES) -> list[Row]:
    (few, many), (small, large) = sizes, map(_report, sizes)
    growth = [ours / base for ours, base in zip(large, small, strict=True)]
    figures = "{:.1f} s ({:.1f} s of CPU), {:.0f} MB".format
    work = "Lot report (HTML, CSV and xlsx) on {:,} units of 24 limits".format
    return [
        Row(
            work(few),
            figures(*small),
            "none",
            "",
            "10 s, 500 MB",
            small[0] <= 10 and small[2] <= 500,
        ),
        Row(
            work(many),
            figures(*large),
            "none",
            f"{growth[0]:.1f} × the time, {growth[2]:.1f} × the memory",
            f"at most {many / few:g} × those of {few:,}",
            max(growth) <= many / few,
        ),
    ]


if __name__ == "__main__":
    print_rows(rows(tuple(map(int, sys.argv[1:])) or SIZES))
