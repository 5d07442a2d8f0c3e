"""The frequency response in a saved capture: from tones on two channels, or from a table."""

from dataclasses import replace

import numpy as np

from vitalbench import units
from vitalbench.analysis.coherence import Coherence, coherence
from vitalbench.analysis.propagation import values_of
from vitalbench.analysis.response import Response, frequency_response
from vitalbench.analysis.spectral_lines import find_tones
from vitalbench.errors import BenchError, InputError, NoSignalError
from vitalbench.offline.findings import Findings, Undecided
from vitalbench.offline.plots import signal_plot
from vitalbench.reading import Reading
from vitalbench.waveform import Waveform

_LEAST_COHERENCE = 0.8
_MOST_DISTORTION = 0.05
_NOTABLE_DISTORTION = 0.01


def from_tones(
    found: Findings, stimulus: Waveform, output: Waveform, skew_s: Reading, at_hz: float | None
) -> None:
    """Gain, corners and delay, if the output follows the stimulus linearly."""
    found.plots["gain"] = signal_plot([stimulus, output])
    try:
        find_tones(stimulus)
    except NoSignalError:
        raise _no_tones(stimulus) from None
    scaled = _in_one_unit(found, stimulus, output)
    try:
        measured = frequency_response(scaled, output)
    except BenchError:
        raise _no_tones(stimulus) from None
    fit = coherence(scaled, output, measured)
    _require_linear(found, fit, output)
    report(found, fit.widen(measured).delayed(-skew_s), at_hz, "tone")


def report(found: Findings, measured: Response, at_hz: float | None, point: str) -> None:
    """The results of a response, whose frequencies are each a `point`. It may have no phases."""
    frequencies = measured.frequencies_hz
    at, (low, high) = at_hz or measured.peak_hz, frequencies[[0, -1]]
    if not 0.999 * low <= at <= 1.001 * high:
        raise InputError(f"--at {at:g} Hz is outside the {point}s, {low:.4g} to {high:.4g} Hz.")
    found.readings["gain"] = measured.gain_at(at)
    found.attempt("low_corner", lambda: measured.low_corner(at))
    found.attempt("high_corner", lambda: measured.high_corner(at))
    found.extras |= {
        "frequencies_hz": frequencies,
        "gains": values_of(measured.gains),
        "phases_deg": np.degrees(values_of(measured.phases)),
    }
    found.notes.append(
        f"{len(frequencies)} {point}(s) from {low:.4g} to {high:.5g} Hz. "
        f"Results refer to {at:.4g} Hz; --at changes that."
    )
    if len(frequencies) > 1:
        curve = replace(measured.gain_plot(at), limits_on=None)
        found.plots |= dict.fromkeys(("gain", "low_corner", "high_corner"), curve)
    if not measured.phases:
        found.reasons["group_delay"] = "The table has no column of phase."
        return
    found.attempt("group_delay", lambda: 1e3 * measured.group_delay_at(at))
    if len(frequencies) > 1:
        found.plots["group_delay"] = replace(measured.delay_plot(), limits_on=None)


def _require_linear(found: Findings, fit: Coherence, output: Waveform) -> None:
    found.extras |= {"coherence": fit.share, "distortion": fit.distortion}
    distorted = f"{100 * fit.distortion:.2g} % of {output.name!r} is distortion"
    if fit.distortion > _MOST_DISTORTION:
        raise Undecided(
            f"The response is not linear, so it has no gain, corner or delay: {distorted}, and "
            f"{100 * _MOST_DISTORTION:g} % is allowed. Lower the stimulus, and check that neither "
            "the unit nor the instrument clips."
        )
    if fit.share < _LEAST_COHERENCE:
        raise Undecided(
            f"{output.name!r} does not follow the stimulus steadily, so it has no gain, corner or "
            f"delay: the coherence is {fit.share:.2f}, and {_LEAST_COHERENCE:g} is needed. Record "
            "both channels together once the unit has settled, for longer or with less noise."
        )
    if fit.distortion > _NOTABLE_DISTORTION:
        found.warnings.append(f"The response is not quite linear: {distorted}.")


def _no_tones(stimulus: Waveform) -> InputError:
    return InputError(
        f"The stimulus {stimulus.name!r} holds no steady tone. Choose it with --reference, or "
        "record a sine, a multisine or a square wave: a sweep, a step or noise will not do."
    )


def _in_one_unit(found: Findings, stimulus: Waveform, output: Waveform) -> Waveform:
    try:
        scale = units.factor(output.unit, stimulus.unit)
    except InputError:
        found.notes.append(f"The gain is in {output.unit or '1'} per {stimulus.unit or '1'}.")
        scale = 1.0
    # The stimulus is scaled, so that the output keeps its offset and resolution.
    return stimulus.with_samples(stimulus.samples / scale) if scale != 1 else stimulus
