"""Delay, wave velocity and current in a saved capture, through the suites' own functions."""

import re
from dataclasses import replace

import numpy as np

from vitalbench.analysis.beats import find_beats
from vitalbench.analysis.charge import battery_life, logged_profile
from vitalbench.analysis.lag import correlation_lag
from vitalbench.analysis.response import Response, frequency_response
from vitalbench.analysis.spectral_lines import find_tones
from vitalbench.analysis.timing_points import TimingPoint
from vitalbench.analysis.tones import fit_tones
from vitalbench.analysis.transit import pulse_wave_velocity, transit_time
from vitalbench.captures.labels import words
from vitalbench.errors import InputError, NoSignalError
from vitalbench.offline.findings import Findings
from vitalbench.offline.plots import signal_plot
from vitalbench.plot import Plot, Series
from vitalbench.reading import Reading, expanded_uncertainty
from vitalbench.waveform import Waveform

# A signal is a sum of steady tones if they hold this share of its variance.
_TONAL = 0.98


def delay(found: Findings, reference: Waveform, signal: Waveform, skew_s: Reading) -> None:
    """From the phases of steady tones, or by correlation for any other signal."""
    found.plots["delay"] = signal_plot([reference, signal])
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
    found.plots["delay"] = signal_plot([w.section(0, 3 / lowest) for w in (reference, signal)])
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
    found.plots["pulse_wave_velocity"] = signal_plot([w.section(0, 10) for w in (proximal, distal)])
    beats = find_beats(proximal, point), find_beats(distal, point)
    transit = transit_time(*beats, skew_s - (distal.start_s - proximal.start_s))
    found.readings["transit_time"] = 1e3 * transit.time_s
    times = proximal.start_s + transit.pairing.reference_s
    each = Series("Each beat", times, 1e3 * transit.per_beat_s, "points")
    found.plots["transit_time"] = Plot("Time (s)", "Transit time (ms)", [each])
    found.notes.append(f"{len(times)} pairs of beats, timed by their {point}.")
    found.readings["pulse_wave_velocity"] = pulse_wave_velocity(transit, distance_m).m_per_s


def current(
    found: Findings,
    signal: Waveform,
    shunt_ohm: Reading | None,
    capacity_mah: Reading | None,
    period_s: float | None,
) -> None:
    logged = re.fullmatch(r"curr (avg|min|max) \d+", " ".join(words(signal.name)))
    if logged and not signal.unit and shunt_ohm is None:
        signal = replace(signal, unit="A")
        found.notes.append(
            f"{signal.name!r} has no unit. Power analyzers that name a channel so log it in "
            "amperes; --unit changes that."
        )
    if shunt_ohm is None and not signal.unit.endswith("A"):
        raise InputError(
            f"{signal.name!r} is in {signal.unit or 'no stated unit'}. Give --shunt OHMS if it is "
            "the voltage across a shunt, or --unit (such as mA) if it is a current."
        )
    averaged = bool({"avg", "average", "mean"}.intersection(words(signal.name)))
    profile = logged_profile(signal, period_s, shunt_ohm=shunt_ohm, averaged=averaged)
    found.readings["mean_current"] = 1e3 * profile.mean
    found.readings["peak_current"] = 1e3 * profile.peak
    found.readings["charge"] = 1e3 * profile.charge
    if capacity_mah is not None:
        found.attempt("battery_life", lambda: battery_life(capacity_mah, profile.mean))
        if not profile.cycles:
            found.notes.append("The battery life holds only if this record is typical of the load.")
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
