"""Judging the findings of a file against a spec, into a record like that of a run."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vitalbench import units
from vitalbench.errors import InputError, located_at, suggest
from vitalbench.limit import Limit
from vitalbench.offline.findings import RESULTS, Findings
from vitalbench.offline.request import Request
from vitalbench.records.model import Record
from vitalbench.records.writer import Heading, RecordWriter
from vitalbench.spec import Spec, load_spec
from vitalbench.verdict import Verdict
from vitalbench.waveform import Waveform


def load_limits(path: Path, request: Request) -> Spec:
    """A spec, once it is known to fit. A limit that is no result stays `incomplete`."""
    spec, results = load_spec(path), RESULTS[request.analysis]
    if not spec.limits.keys() & results.keys():
        id = next(iter(spec.limits))
        raise InputError(
            f"{path}: limits.{id}: `analyze {request.analysis}` has no such result. "
            f"{suggest(id, results)}"
        )
    if (
        "battery_life" in spec.limits.keys() & results.keys()
        and "capacity" not in request.quantities
    ):
        raise InputError(f"{path}: limits.battery_life: needs the cell's size. Give --capacity.")
    for id in spec.limits.keys() & results.keys():
        with located_at(f"{path}: limits.{id}"):
            units.factor(spec.limits[id].shown_unit, results[id][1])
    return spec


def judge_findings(
    found: Findings,
    waveforms: Sequence[Waveform],
    request: Request,
    spec: Spec,
    heading: Heading,
    out: Path,
) -> Record:
    """Results that the spec does not mention are recorded as reported only."""
    results = RESULTS[found.analysis]
    others = {
        id: Limit(title=results[id][0], unit=results[id][1], judged=False)
        for id in found.readings
        if id not in spec.limits
    }
    spec = spec.model_copy(update={"limits": {**spec.limits, **others}})
    source = {"file": request.file.name, "sha256": _digest(request.file)}
    if other := request.reference_file:
        source |= {"reference file": other.name, "reference sha256": _digest(other)}
    source["channels"] = ", ".join(found.channels)
    source |= {f"--{flag}": text for flag, text in request.quantities.items()}
    heading = replace(heading, source=source, deviations=[found.caveat] if found.caveat else [])
    writer = RecordWriter(out, f"analyze-{found.analysis}", spec, heading, None)
    stopped = True
    try:
        ids = [id for id in results if id in spec.limits]
        writer.begin_test(found.analysis, f"Analysis of {request.file.name}.", names=ids)
        for note in found.notes:
            writer.event("step", text=note)
        for warning in found.warnings:
            writer.event("warning", text=warning)
        for waveform in waveforms:
            writer.save_raw(waveform, waveform.name)
        for id, reading in found.readings.items():
            unit, plot = results[id][1], found.plots.get(id)
            if plot and unit != spec.limits[id].shown_unit:
                plot = replace(plot, limits_on=None)
            writer.measure(id, reading, unit, plot, unknown=found.unknown(id))
        absent = " ".join(found.reasons[id] for id in ids if id in found.reasons)
        if found.failure:
            writer.end_test(Verdict.INCOMPLETE if found.undecided else Verdict.FAIL, found.failure)
        else:
            # A corner beyond the last tone says nothing against the unit.
            writer.end_test(Verdict.INCOMPLETE if absent else Verdict.PASS, absent)
        stopped = False
    finally:
        record = writer.close(stopped)
    return record


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
