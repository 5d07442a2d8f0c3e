"""Seeded pulse and breathing signals that are hard to read, with the times of their true events.

The ranges come from physiology and from how sensors record. None comes from the detectors.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from vitalbench.analysis.events import Events, Span
from vitalbench.errors import InputError, suggest
from vitalbench.waveform import Array, Waveform

PULSE_RHYTHMS = (
    "sinus", "ramp", "fibrillation", "ectopic", "bigeminy", "trigeminy", "alternans", "pause",
)  # fmt: skip
BREATHING_RHYTHMS = ("steady", "irregular", "ramp", "sighs", "waxing", "pause")
_FINE_HZ = {"pulse": 500.0, "breathing": 50.0}
_SAMPLE_RATES_HZ = {"pulse": (25, 32, 50, 64, 100, 125, 250), "breathing": (10, 25, 50)}
_WEAKEST_BEAT = 0.4
# A beat ejects blood only if the heart has had this long to fill since the last one.
_FILLING_S = 0.14
# Above this noise, as a share of the usual height, the weakest events no longer show.
_VISIBLE_NOISE = 0.06


@dataclass(frozen=True, eq=False)
class HardCase:
    """A recorded `waveform`, its true `events` timed at their peaks, and its true `pauses_s`.

    `visible` says that the events stand clear of the noise, so that a rate is owed.
    `traits` holds what was drawn, with sizes as shares of the usual height of an event.
    """

    waveform: Waveform
    events: Events
    pauses_s: tuple[Span, ...]
    rhythm: str
    visible: bool
    traits: dict[str, float]


def hard_pulse(seed: int, duration_s: float = 60.0, rhythm: str | None = None) -> HardCase:
    """A pulse at 35 to 200 /min in one of `PULSE_RHYTHMS`, which the seed picks unless given.

    A beat is a systolic wave, a reflection, a run-off and a second (dicrotic) wave of up to 0.8 of
    the first. The notch between them marks the end of ejection, which is earlier at faster rates.
    """
    rng = np.random.default_rng([seed, 1])
    rhythm = _chosen(rng, rhythm, PULSE_RHYTHMS, duration_s)
    fastest = {"sinus": 200, "ramp": 160, "alternans": 170, "fibrillation": 140}.get(rhythm, 115)
    slowest = 35 if rhythm in ("sinus", "ramp") else 50
    rate = float(np.exp(rng.uniform(np.log(slowest), np.log(fastest))))
    intervals, sizes = _heart_rhythm(rng, rhythm, rate, duration_s + 8)
    onsets = np.cumsum(intervals) - intervals[0] - rng.uniform(3, 4)
    sizes = sizes * (1 + rng.uniform(0, 0.15) * np.sin(rng.uniform(1, 2.5) * onsets))
    pauses = []
    if rhythm == "pause":
        at = int(np.searchsorted(onsets, rng.uniform(0.25, 0.6) * duration_s))
        onsets[at:] += rng.uniform(2.5, 8)
        pauses.append(at)
    traits = {
        "rate_per_min": rate,
        "rise_s": rng.uniform(0.1, 0.2),
        "reflection": rng.uniform(0, 0.5),
        "run_off": rng.uniform(0, 0.5),
        "second_wave": rng.uniform(0.4, 0.8) if rng.random() < 0.35 else rng.uniform(0, 0.4),
        "second_wave_lag_s": rng.uniform(0.08, 0.2),
        "second_wave_width_s": rng.uniform(0.05, 0.09),
    }
    traits["notch"] = rng.uniform(0, 0.7) * (traits["second_wave"] > 0.4 and rng.random() < 0.6)
    usual = np.convolve(np.pad(intervals, 3, mode="edge"), np.ones(7) / 7, "valid")
    t = np.arange(round(duration_s * _FINE_HZ["pulse"])) / _FINE_HZ["pulse"]
    clean, peaks = np.zeros(len(t)), onsets.copy()
    for index, (onset, size, interval) in enumerate(zip(onsets, sizes, usual, strict=True)):
        near = slice(*np.searchsorted(t, [onset, onset + 2.0]))
        if near.stop > near.start:
            beat = _beat(t[near] - onset, interval, traits)
            clean[near] += size * beat
            peaks[index] = t[near][beat[: round(0.25 * _FINE_HZ["pulse"])].argmax()]
    spans = tuple((float(peaks[at - 1]), float(peaks[at])) for at in pauses)
    return _recorded(rng, "pulse", clean, peaks[onsets > -0.05], spans, rhythm, traits)


def _ejection_s(interval_s: float) -> float:
    """The left ventricle's ejection time, by Weissler's regression on the rate."""
    return max(0.413 - 0.0017 * 60 / interval_s, 0.15)


def _heart_rhythm(rng: Generator, rhythm: str, rate: float, span_s: float) -> tuple[Array, Array]:
    """The interval ahead of each beat, and its height."""
    usual = 60 / rate
    count = int(1.6 * span_s / usual) + 4
    now = np.arange(count) * usual
    # Breathing sways a slow heart more than a fast one.
    sway = rng.uniform(0, 0.1) * min(usual, 1.0) ** 2 * np.sin(rng.uniform(1, 2.5) * now)
    intervals, sizes = usual * (1 + sway + rng.normal(0, 0.01, count)), np.ones(count)
    earliest = _ejection_s(usual) + _FILLING_S
    weak = rng.uniform(_WEAKEST_BEAT, 0.85)
    if rhythm == "ramp":
        end = np.clip(usual * rng.choice([0.65, 1.5]), 0.32, 1.7)
        intervals *= np.interp(now, [0.2 * span_s, 0.8 * span_s], [1, end / usual])
    elif rhythm == "fibrillation":
        intervals = np.maximum(usual * rng.lognormal(0, rng.uniform(0.12, 0.25), count), earliest)
        sizes = np.clip(intervals / usual, _WEAKEST_BEAT, 1.25)
    elif rhythm == "alternans":
        sizes[::2] = weak
    elif rhythm in ("ectopic", "bigeminy", "trigeminy"):
        early = np.arange(1, count - 1, 3 if rhythm == "trigeminy" else 2)
        if rhythm == "ectopic":
            early = early[rng.random(len(early)) < 0.2]
        elif rng.random() < 0.4:  # The pattern comes and goes.
            early = early[np.sin(now[early] / rng.uniform(3, 8) + rng.uniform(0, 6)) > 0]
        coupling = max(rng.uniform(0.55, 0.8) * usual, earliest) + rng.normal(0, 0.008, len(early))
        # The pause after an early beat makes up for all or part of the time.
        intervals[early + 1] += rng.choice([1.0, 1.0, 0.4]) * (intervals[early] - coupling)
        intervals[early], sizes[early] = coupling, weak
    return intervals, sizes


def _beat(t: Array, interval_s: float, traits: dict[str, float]) -> Array:
    ejection = _ejection_s(interval_s)
    squeeze = min(ejection / 0.3, 1.0)
    rise = traits["rise_s"] * squeeze

    def swell(peak_s: float, sharpness: float) -> Array:
        return np.asarray((t / peak_s * np.exp(1 - t / peak_s)) ** sharpness)

    first = swell(rise, 4) + traits["reflection"] * swell(rise + 0.09 * squeeze, 16)
    first += traits["run_off"] * swell(ejection, 1.5)
    late = (t - ejection - traits["second_wave_lag_s"] * squeeze) / squeeze
    second = np.exp(-0.5 * (late / traits["second_wave_width_s"]) ** 2)
    # The second wave's height includes what is left of the first beneath it.
    top = max(first.max(), 1e-9)
    added = max(traits["second_wave"] - 0.5 * first[second.argmax()] / top, 0)
    # Blood flows back as the valve closes, which can take the notch below the foot of the beat.
    notch = np.exp(-0.5 * ((t - ejection) / (0.045 * squeeze)) ** 2)
    return np.asarray(first / top + added * second - traits["notch"] * notch)


def hard_breathing(seed: int, duration_s: float = 180.0, rhythm: str | None = None) -> HardCase:
    """Breathing at 6 to 50 /min in one of `BREATHING_RHYTHMS`, with the heartbeat on top of it.

    The shape runs from the rounded one of a chest belt to the square one of a capnogram.
    """
    rng = np.random.default_rng([seed, 2])
    rhythm = _chosen(rng, rhythm, BREATHING_RHYTHMS, duration_s)
    rate = float(np.exp(rng.uniform(np.log(6), np.log(50 if rhythm == "steady" else 35))))
    count = int(2 * duration_s * rate / 60) + 6
    scatter = 0.18 if rhythm == "irregular" else 0.04
    cycles, depths = 60 / rate * rng.lognormal(0, scatter, count), rng.lognormal(0, scatter, count)
    now = np.cumsum(cycles)
    if rhythm == "ramp":
        cycles *= np.interp(now, [0, duration_s], [1, 0.65 if rate < 15 else 1.5])
    elif rhythm == "sighs":
        sighs = rng.random(count) < 0.05
        cycles[sighs], depths[sighs] = 1.5 * cycles[sighs], rng.uniform(1.8, 2.5)
    elif rhythm == "waxing":
        depths *= 0.85 + 0.35 * np.sin(2 * np.pi * now / rng.uniform(40, 90))
    onsets = np.cumsum(cycles) - cycles - rng.uniform(0, cycles[0])
    traits = {
        "rate_per_min": rate,
        "inhaling": rng.uniform(0.3, 0.5),
        "resting": rng.uniform(0, 0.3),
        "squareness": rng.choice([0.1, 0.1, rng.uniform(1, 4)]),
        "heartbeat": rng.uniform(0, 0.2),
        "catch": rng.uniform(0.1, 0.6) * (rng.random() < 0.25),
    }
    moving, pauses = cycles * (1 - traits["resting"]), []
    if rhythm == "pause":
        at = int(np.searchsorted(onsets, rng.uniform(0.25, 0.5) * duration_s))
        onsets[at:] += rng.uniform(12, 45)
        pauses.append((float(onsets[at - 1] + moving[at - 1]), float(onsets[at])))
    t = np.arange(round(duration_s * _FINE_HZ["breathing"])) / _FINE_HZ["breathing"]
    breath = np.searchsorted(onsets, t, side="right") - 1
    share = (t - onsets[breath]) / moving[breath]
    swing = -np.cos(np.interp(share, [0, traits["inhaling"], 1], [0, np.pi, 2 * np.pi]))
    clean = (
        depths[breath]
        * (1 + np.tanh(traits["squareness"] * swing) / np.tanh(traits["squareness"]))
        / 2
    )
    # A catch is a second, smaller movement late in breathing out.
    clean += traits["catch"] * depths[breath] * np.exp(-0.5 * ((share - 0.85) / 0.06) ** 2)
    heart_hz = max(rng.uniform(0.9, 1.8), 3 * rate / 60)
    clean += traits["heartbeat"] / 2 * np.sin(2 * np.pi * heart_hz * t + np.sin(0.3 * t))
    peaks = onsets + traits["inhaling"] * moving
    return _recorded(rng, "breathing", clean, peaks, tuple(pauses), rhythm, traits)


def _chosen(rng: Generator, rhythm: str | None, known: tuple[str, ...], duration_s: float) -> str:
    drawn = known[rng.integers(len(known))]
    if rhythm is not None and rhythm not in known:
        raise InputError(f"Unknown rhythm {rhythm!r}. {suggest(rhythm, known)}")
    if not 10 <= duration_s <= 86_400:
        raise InputError(f"duration_s is {duration_s:g}: give from 10 s to a day.")
    return rhythm or drawn


def _recorded(
    rng: Generator,
    kind: str,
    clean: Array,
    peaks_s: Array,
    pauses_s: tuple[Span, ...],
    rhythm: str,
    traits: dict[str, float],
) -> HardCase:
    """What a sensor makes of a signal: coupling, wander, noise, clipping and uneven sampling."""
    from scipy.signal import butter, sosfilt

    def sometimes(chance: float, low: float, high: float) -> float:
        return float(rng.uniform(low, high) * (rng.random() < chance))

    fine_hz, slow = _FINE_HZ[kind], 1.0 if kind == "pulse" else 0.08
    traits = traits | {
        "sample_rate_hz": float(rng.choice(_SAMPLE_RATES_HZ[kind])),
        "high_pass_hz": slow * sometimes(0.4, 0.1, 0.6),
        "wander": sometimes(0.6, 0, 2.0 if kind == "pulse" else 1.0),
        "noise": float(np.exp(rng.uniform(np.log(0.003), np.log(0.2)))),
        "clipped": sometimes(0.2, 0.02, 0.2),
        "jitter": sometimes(0.3, 0, 0.3),
        "gain": float(rng.choice([-1, 1, 1]) * 10 ** rng.uniform(-3, 4)),
    }
    if corner_hz := traits["high_pass_hz"]:
        coupling = butter(1, corner_hz, "high", fs=fine_hz, output="sos")
        clean = sosfilt(coupling, clean - clean.mean())
    # The samples are taken early or late by a share of their interval, and filed as if on time.
    step = 1 / traits["sample_rate_hz"]
    count = int(len(clean) / fine_hz / step)
    t = (np.arange(count) + traits["jitter"] * rng.uniform(-1, 1, count)) * step
    samples = np.interp(t, np.arange(len(clean)) / fine_hz, clean)
    for hz in slow * rng.uniform([0.02, 0.06, 0.15], [0.06, 0.15, 0.35]):
        size = traits["wander"] * min(0.05 * slow / hz, 1.0)
        samples += size * np.sin(2 * np.pi * (hz * t + rng.random()))
    # Half of the noise's power is white, and half lies in the band of the signal.
    rumble = sosfilt(butter(2, 5 * slow**0.5, fs=1 / step, output="sos"), rng.normal(size=count))
    samples += traits["noise"] * (rng.normal(size=count) + rumble / rumble.std()) / np.sqrt(2)
    if traits["clipped"]:
        ceiling = np.full(count, np.quantile(clean, 1 - traits["clipped"]))
        if traits["wander"] > 0.3:
            # The clipping then comes ahead of the wander, which would else take whole events out.
            ceiling += samples - np.interp(t, np.arange(len(clean)) / fine_hz, clean)
        samples = np.minimum(samples, ceiling)
    waveform = Waveform(traits["gain"] * (samples + rng.uniform(-50, 50)), step, "", kind)
    events = Events(peaks_s[(peaks_s >= 0) & (peaks_s < count * step)], count * step)
    return HardCase(waveform, events, pauses_s, rhythm, traits["noise"] <= _VISIBLE_NOISE, traits)
