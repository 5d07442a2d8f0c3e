"""The plots that the analyses of a file share."""

from vitalbench.plot import Plot, Series
from vitalbench.records.plots import thinned
from vitalbench.waveform import Waveform


def signal_plot(signals: list[Waveform]) -> Plot:
    """The signals against the file's own time axis."""
    named = ", ".join(dict.fromkeys(signal.unit for signal in signals if signal.unit))
    series = []
    for signal in signals:
        kept = thinned(signal.samples)
        series.append(Series(signal.name, signal.times_s[kept], signal.samples[kept]))
    return Plot("Time (s)", f"Signal ({named})" if named else "Signal", series)
