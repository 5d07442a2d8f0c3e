"""The analyses of a saved capture. Each fills in `Findings`, through the suites' own functions."""

from dataclasses import replace

import numpy as np

from vitalbench import units
from vitalbench.analysis.beats import find_beats
from vitalbench.analysis.breaths import find_breaths
from vitalbench.analysis.charge import battery_life, current_profile
from vitalbench.analysis.events import Events, windowed_rates
from vitalbench.analysis.lag import correlation_lag
from vitalbench.analysis.propagation import values_of
from vitalbench.analysis.response import Response, frequency_response
from vitalbench.analysis.spectral_lines import find_tones
from vitalbench.analysis.timing_points import TimingPoint
from vitalbench.analysis.tones import fit_tones
from vitalbench.analysis.transit import pulse_wave_velocity, transit_time
from vitalbench.errors import BenchError, InputError, NoSignalError
from vitalbench.offline.findings import Findings
from vitalbench.plot import Plot, Series
from vitalbench.reading import Reading, as_reading, expanded_uncertainty
from vitalbench.records.plots import thinned
from vitalbench.waveform import Array, Waveform

_WINDOW_S = {"pulse": 10.0, "breathing": 30.0}
# A signal is a sum of steady tones if they hold this share of its variance.
_TONAL = 0.98


def rate(found: Findings, signal: Waveform, inverted: bool | None) -> None:
    """Pulse or breathing, as `found.analysis` says. Times are on the file's own axis."""
    kind, start = found.analysis, signal.start_s
    window_s = _WINDOW_S[kind]
    whole = [[start, start + signal.duration_s]]
    found.extras |= {"events_s": [], "rejected_s": whole, "rate_per_min": None}
    found.plots["readable_share"] = _signal_plot([signal.section(0, 3 * window_s)])
    events = (find_beats if kind == "pulse" else find_breaths)(signal, inverted=inverted)
    rejected = np.array(events.rejected_s).reshape(-1, 2)
    windows = windowed_rates(events, window_s)
    found.extras |= {
        "events_s": np.round(start + events.events_s, 6),
        "rejected_s": np.round(start + rejected, 6),
        "inverted": events.inverted,
        "window_s": window_s,
        "window_rates_per_min": windows.rates_per_min,
    }
    found.readings[f"{kind}_rate"] = mean = events.rate_per_min
    found.extras["rate_per_min"] = mean.x
    lost_s = float(np.diff(rejected).sum())
    found.readings["readable_share"] = as_reading(100 * max(1 - lost_s / signal.duration_s, 0))
    found.notes.append(
        f"{len(events)} {'beats' if kind == 'pulse' else 'breaths'} in {signal.duration_s:.6g} s"
        + (f", with {lost_s:.4g} s rejected in {len(rejected)} span(s)" if lost_s else "")
        + (". The signal is read upside down." if events.inverted else ".")
    )
    found.plots["readable_share"] = _events_plot(signal, events, 3 * window_s)
    series = [
        Series("Each interval", start + events.interval_ends_s, 60 / events.intervals_s, "points"),
        Series(
            f"{window_s:g} s windows",
            start + windows.starts_s + window_s / 2,
            windows.rates_per_min,
        ),
        Series("Mean", whole[0], [mean.x] * 2, "dashed"),
        *_rejected(start + rejected, float(60 / events.intervals_s.max())),
    ]
    found.plots[f"{kind}_rate"] = Plot("Time (s)", "Rate (/min)", series, "y")


def delay(found: Findings, reference: Waveform, signal: Waveform, skew_s: Reading) -> None:
    """From the phases of steady tones, or by correlation for any other signal."""
    found.plots["delay"] = _signal_plot([reference, signal])
    _require_driven(reference)
    response = frequency_response(reference, signal) if _is_tonal(reference) else None
    if response is None or not _delays_agree(response):
        lag = correlation_lag(reference, signal)
        found.readings["delay"] = lag.delay_s - skew_s
        found.notes.append(
            f"Found by correlation, which is {abs(lag.likeness):.4f} at that delay"
            + (", with one channel upside down." if lag.likeness < 0 else ".")
        )
        if response is not None:
            found.notes.append("The tones' delays differ: `analyze response` shows by how much.")
        return
    lowest = float(response.frequencies_hz[0])
    found.readings["delay"] = response.delay - skew_s
    found.plots["delay"] = _signal_plot([w.section(0, 3 / lowest) for w in (reference, signal)])
    found.notes.append(
        f"Found from the phase of {len(response.phases)} tone(s). The signal repeats, so the delay "
        f"is taken to be within ±{0.5 / lowest:.4g} s."
    )


def pwv(
    found: Findings,
    proximal: Waveform,
    distal: Waveform,
    skew_s: Reading,
    distance_m: Reading,
    point: TimingPoint,
) -> None:
    found.plots["pulse_wave_velocity"] = _signal_plot(
        [w.section(0, 10) for w in (proximal, distal)]
    )
    beats = find_beats(proximal, point), find_beats(distal, point)
    transit = transit_time(*beats, skew_s - (distal.start_s - proximal.start_s))
    found.readings["transit_time"] = 1e3 * transit.time_s
    times = proximal.start_s + transit.pairing.reference_s
    each = Series("Each beat", times, 1e3 * transit.per_beat_s, "points")
    found.plots["transit_time"] = Plot("Time (s)", "Transit time (ms)", [each])
    found.notes.append(f"{len(times)} pairs of beats, timed by their {point}.")
    found.readings["pulse_wave_velocity"] = pulse_wave_velocity(transit, distance_m).m_per_s


def response(
    found: Findings, stimulus: Waveform, output: Waveform, skew_s: Reading, at_hz: float | None
) -> None:
    found.plots["gain"] = _signal_plot([stimulus, output])
    try:
        find_tones(stimulus)
    except NoSignalError:
        raise _no_tones(stimulus) from None
    try:
        measured = frequency_response(*_in_one_unit(found, stimulus, output)).delayed(-skew_s)
    except BenchError:
        raise _no_tones(stimulus) from None
    at = at_hz or measured.peak_hz
    _require_covered(measured, at)
    found.readings["gain"] = measured.gain_at(at)
    found.attempt("low_corner", lambda: measured.low_corner(at))
    found.attempt("high_corner", lambda: measured.high_corner(at))
    found.attempt("group_delay", lambda: 1e3 * measured.group_delay_at(at))
    frequencies = measured.frequencies_hz
    found.extras |= {
        "frequencies_hz": frequencies,
        "gains": values_of(measured.gains),
        "phases_deg": np.degrees(values_of(measured.phases)),
    }
    found.notes.append(
        f"{len(frequencies)} tone(s) from {frequencies[0]:.4g} to {frequencies[-1]:.4g} Hz. "
        f"Results refer to {at:.4g} Hz; --at changes that."
    )
    if len(frequencies) > 1:
        curve = replace(measured.gain_plot(at), limits_on=None)
        found.plots |= dict.fromkeys(("gain", "low_corner", "high_corner"), curve)
        found.plots["group_delay"] = replace(measured.delay_plot(), limits_on=None)


def current(
    found: Findings,
    signal: Waveform,
    shunt_ohm: Reading | None,
    capacity_mah: Reading | None,
    period_s: float | None,
) -> None:
    if shunt_ohm is None and not signal.unit.endswith("A"):
        raise InputError(
            f"{signal.name!r} is in {signal.unit or 'no stated unit'}. Give --shunt OHMS if it is "
            "the voltage across a shunt, or --unit (such as mA) if it is a current."
        )
    profile = current_profile(signal, period_s, shunt_ohm=shunt_ohm)
    found.readings["mean_current"] = 1e3 * profile.mean
    found.readings["peak_current"] = 1e3 * profile.peak
    found.readings["charge"] = 1e3 * profile.charge
    if capacity_mah is not None:
        found.attempt("battery_life", lambda: battery_life(capacity_mah, profile.mean))
    found.plots["mean_current"] = profile.plot
    highest = 1e3 * float(profile.current.samples.max())
    if highest > 1e3 * profile.peak.x + expanded_uncertainty(1e3 * profile.peak):
        found.notes.append(f"The peak is averaged over noise. One sample reaches {highest:.4g} mA.")
    found.extras |= {"period_s": profile.period_s, "cycles": profile.cycles}
    found.notes.append(
        f"Taken over {profile.cycles} whole cycle(s) of {profile.period_s:.6g} s."
        if profile.period_s
        else f"The load does not repeat, so all {profile.duration_s:.6g} s count."
    )


def _require_driven(reference: Waveform) -> None:
    # A missing stimulus is a fault of the capture, so it must not fail the unit.
    if np.ptp(reference.samples) == 0:
        raise InputError(f"The reference {reference.name!r} is flat. Choose it with --reference.")


def _no_tones(stimulus: Waveform) -> InputError:
    return InputError(
        f"The stimulus {stimulus.name!r} holds no steady tone. Choose it with --reference, or "
        "record a sine, a multisine or a square wave: a sweep, a step or noise will not do."
    )


def _delays_agree(response: Response) -> bool:
    mean = response.delay.x
    return all(abs(one.x - mean) <= 3 * expanded_uncertainty(one) for one in response.phase_delays)


def _is_tonal(signal: Waveform) -> bool:
    try:
        frequencies = find_tones(signal)
        tones = fit_tones(signal, frequencies)
    except (NoSignalError, InputError):
        return False
    # Any record is a sum of tones at whole cycles, so the lowest must come round a few times.
    repeats = frequencies[0] * signal.duration_s > 2.5
    power = sum(tone.amplitude.x**2 / 2 for tone in tones)
    return bool(
        repeats and power > _TONAL * np.mean(np.square(signal.samples - signal.samples.mean()))
    )


def _in_one_unit(
    found: Findings, stimulus: Waveform, output: Waveform
) -> tuple[Waveform, Waveform]:
    try:
        scale = units.factor(output.unit, stimulus.unit)
    except InputError:
        found.notes.append(f"The gain is in {output.unit or '1'} per {stimulus.unit or '1'}.")
        scale = 1.0
    # The stimulus is scaled, so that the output keeps its offset and resolution.
    return stimulus.with_samples(stimulus.samples / scale) if scale != 1 else stimulus, output


def _require_covered(measured: Response, at_hz: float) -> None:
    low, high = measured.frequencies_hz[[0, -1]]
    if not 0.999 * low <= at_hz <= 1.001 * high:
        raise InputError(f"--at {at_hz:g} Hz is outside the tones, {low:.4g} to {high:.4g} Hz.")


def _signal_plot(signals: list[Waveform]) -> Plot:
    named = ", ".join(dict.fromkeys(signal.unit for signal in signals if signal.unit))
    series = []
    for signal in signals:
        kept = thinned(signal.samples)
        series.append(Series(signal.name, signal.times_s[kept], signal.samples[kept]))
    return Plot("Time (s)", f"Signal ({named})" if named else "Signal", series)


def _events_plot(signal: Waveform, events: Events, length_s: float) -> Plot:
    """The stretch in which the events begin, with each event marked and rejected spans ruled."""
    begin = max(float(events.events_s[0]) - 0.1 * length_s, 0.0)
    shown = signal.section(begin, begin + length_s)
    plot = _signal_plot([shown])
    times = signal.start_s + events.between(begin, begin + length_s).events_s
    marks = [Series("Events", times, np.interp(times, shown.times_s, shown.samples), "points")]
    spans = np.clip(events.between(begin, begin + length_s).rejected_s, begin, begin + length_s)
    marks += _rejected(signal.start_s + spans, float(np.nanmin(shown.samples)))
    return replace(plot, series=[*plot.series, *marks])


def _rejected(spans_s: Array, level: float) -> list[Series]:
    if not len(spans_s):
        return []
    x = np.column_stack([spans_s, np.full(len(spans_s), np.nan)]).ravel()
    return [Series("Rejected", x, np.full(len(x), level))]
