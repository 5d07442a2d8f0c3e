"""What instruments were asked and what they answered, in a form that a replay can read back."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import GTC
import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.errors import BenchError
from vitalbench.reading import Component, components, from_components
from vitalbench.records.model import Record
from vitalbench.records.raw import load_waveform
from vitalbench.records.writer import RecordWriter
from vitalbench.waveform import Reception, Waveform


def summarize_argument(argument: Any) -> Any:
    """An argument as JSON. A long array is told by a few of its figures."""
    if isinstance(argument, np.ndarray):
        figures = (argument.min(), argument.max(), argument.mean()) if argument.size else ()
        return {
            "samples": argument.size,
            "low_high_mean": [summarize_argument(each) for each in figures],
        }
    if isinstance(argument, list | tuple):
        return [summarize_argument(each) for each in argument]
    if argument is None or isinstance(argument, str):
        return argument
    if isinstance(argument, Mapping):
        return {str(key): summarize_argument(each) for key, each in argument.items()}
    if not hasattr(argument, "__float__"):
        return repr(argument)
    return float(argument) if math.isfinite(argument) else str(argument)


def alike(one: Any, other: Any) -> bool:
    """Whether two summaries agree, but for the rounding of another machine."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-12)
    return bool(one == other)


def store(result: Any, writer: RecordWriter) -> Any:
    """A role's result as JSON, with its samples saved in the record."""
    if result is None or isinstance(result, str):
        return result
    if isinstance(result, bytes):
        return {"binary": writer.save_raw(result, "reply")}
    if isinstance(result, tuple):
        return {"tuple": store(list(result), writer)}
    if isinstance(result, dict) and all(isinstance(key, str) for key in result):
        return {"table": {key: store(each, writer) for key, each in result.items()}}
    if isinstance(result, int | float | np.number | np.bool_):
        return np.asarray(result).item()
    if isinstance(result, list):
        return [store(each, writer) for each in result]
    if isinstance(result, Waveform):
        return {"waveform": writer.save_raw(result, result.name)}
    if isinstance(result, Accuracy):
        return {"accuracy": asdict(result)}
    if isinstance(result, GTC.lib.UncertainReal):
        parts = [
            [part.label, part.u, part.sensitivity, min(part.dof, 1e300), part.shared]
            for part in components(result)
        ]
        return {"reading": result.x, "components": parts}
    if isinstance(result, Reception):
        return {
            "reception": {name: store(each, writer) for name, each in result.waveforms.items()},
            "samples": len(result.missing),
            "missing": np.flatnonzero(result.missing).tolist(),
            "corrupt_frames": int(result.corrupt_frames),
            "bytes": writer.save_raw(bytes(result.raw), "telemetry"),
        }
    raise BenchError(
        f"A driver returned a {type(result).__name__}, which a record cannot hold. Return a "
        "number, text, bytes, a Reading, Waveform or Accuracy, or a list, tuple or dict of those."
    )


def restore(stored: Any, record: Record) -> Any:
    """The inverse of `store`."""
    if isinstance(stored, list):
        return [restore(each, record) for each in stored]
    if not isinstance(stored, dict):
        return stored
    if "binary" in stored:
        return record.file(stored["binary"]).read_bytes()
    if "tuple" in stored:
        return tuple(restore(stored["tuple"], record))
    if "table" in stored:
        return {key: restore(each, record) for key, each in stored["table"].items()}
    if "waveform" in stored:
        return load_waveform(record.file(stored["waveform"]))
    if "accuracy" in stored:
        return Accuracy(**stored["accuracy"])
    if "reading" in stored:
        return from_components(stored["reading"], [Component(*p) for p in stored["components"]])
    missing = np.zeros(stored["samples"], dtype=np.bool_)
    missing[stored["missing"]] = True
    waveforms = {name: restore(each, record) for name, each in stored["reception"].items()}
    raw = record.file(stored["bytes"]).read_bytes()
    return Reception(waveforms, missing, stored["corrupt_frames"], raw)
