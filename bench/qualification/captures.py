"""A few statistics of each signal's captures. They show where on the bench something moved."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any, TypeAlias

from vitalbench.records.calls import restore
from vitalbench.records.journal import CALLS, read_events
from vitalbench.records.model import Record
from vitalbench.waveform import Reception, Waveform

Statistics: TypeAlias = dict[str, float]


def _of_waveform(waveform: Waveform) -> Statistics:
    level = float(waveform.samples.mean())
    rest = waveform.samples - level
    squares = rest * rest
    swing = float(squares.mean()) ** 0.5
    # The skewness changes its sign when the leads of a pulse are reversed.
    skew = float(squares @ rest) / len(rest) / swing**3 if swing > 1e-30 else 0.0
    return {"level": level, "swing": swing, "skew": skew}


def _results(call: dict[str, Any], record: Record) -> Iterator[tuple[str, Statistics]]:
    signals = call["signal"] if isinstance(call["signal"], list) else [call["signal"]]
    found = restore(call.get("result"), record)
    results = found if isinstance(found, list) and len(found) == len(signals) else [found]
    for signal, result in zip(signals, results, strict=False):
        waveforms = result.waveforms.values() if isinstance(result, Reception) else [result]
        for each in waveforms:
            if isinstance(each, Waveform) and len(each):
                yield signal, _of_waveform(each)
            elif hasattr(each, "x") and call["method"].startswith(("measure", "conductivity")):
                yield signal, {"level": float(each.x)}


def capture_statistics(record: Record) -> dict[str, dict[str, Statistics]]:
    """By test and input signal, the mean `level`, rms `swing` and `skew`ness of its captures."""
    lists: dict[str, dict[str, dict[str, list[float]]]] = {}
    for call in read_events(record.file(CALLS)):
        for signal, statistics in _results(call, record) if call["signal"] else ():
            for name, value in statistics.items():
                of_signal = lists.setdefault(call["test"], {}).setdefault(signal, {})
                of_signal.setdefault(name, []).append(value)
    return {
        test: {signal: {n: fmean(v) for n, v in each.items()} for signal, each in signals.items()}
        for test, signals in lists.items()
    }
