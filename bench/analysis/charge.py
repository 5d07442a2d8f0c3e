"""What a duty-cycled load draws: mean and peak current, charge, and battery life."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from vitalbench import units
from vitalbench.analysis.levels import indicated_mean
from vitalbench.analysis.propagation import checked, name_of, rounding_error, swing_factor
from vitalbench.errors import InputError, NoSignalError
from vitalbench.plot import Plot, Series
from vitalbench.reading import Reading, as_reading, expanded_uncertainty, mean_of, uncertain
from vitalbench.waveform import Array, Waveform

PERIOD_TOLERANCE = 0.2
"""How far a unit's own clock may put its cycle from the nominal one."""


@dataclass(frozen=True, eq=False)
class CurrentProfile:
    """Currents are in amperes, over `cycles` whole cycles that last `duration_s` in all.

    A load that does not repeat has no `period_s` and no cycles, and the whole record counts.
    """

    current: Waveform
    mean: Reading
    peak: Reading
    duration_s: float
    cycles: int

    @property
    def period_s(self) -> float | None:
        """The length of one duty cycle in seconds, or `None` if the load does not repeat."""
        return self.duration_s / self.cycles if self.cycles else None

    @property
    def charge(self) -> Reading:
        """Coulombs in one cycle, or else in the record."""
        return self.mean * (self.period_s or self.duration_s) * self.current.accuracy.time_factor

    @property
    def plot(self) -> Plot:
        """Up to three cycles, in milliamperes."""
        shown = self.current.section(0.0, 3 * self.period_s if self.period_s else None)
        series = [
            Series("Current", shown.elapsed_s, 1e3 * shown.samples),
            Series("Mean", [0.0, shown.duration_s], [1e3 * self.mean.x] * 2, "dashed"),
        ]
        return Plot("Time (s)", "Current (mA)", series)


def battery_life(capacity_mah: Reading | float, mean_a: Reading) -> Reading:
    """Days until the capacity is drawn. It ignores self-discharge and the loss under pulses."""
    if not as_reading(capacity_mah).x > 0:
        raise InputError(f"A capacity of {as_reading(capacity_mah).x:g} mAh: give one above zero.")
    if mean_a.x <= expanded_uncertainty(mean_a):
        raise NoSignalError("The unit draws no measurable current, so it has no battery life.")
    return capacity_mah / (24e3 * mean_a)


def current_profile(
    waveform: Waveform,
    period_s: float | None = None,
    *,
    shunt_ohm: Reading | float | None = None,
    zero: Waveform | None = None,
) -> CurrentProfile:
    """The profile of a current, or of the voltage that it drops across a shunt.

    The cycle is found in the signal, near the nominal `period_s` if that is given. `zero` is a
    record on the same range with no current flowing: it takes out the instrument's offset, and
    lets the peak be averaged over the instrument's noise. Else the peak is the highest sample.
    """
    samples = checked(waveform, 16)
    scale = _amperes_per_unit(waveform, shunt_ohm)
    nominal = None if period_s is None else period_s / waveform.interval_s
    if nominal is not None and not 4 <= nominal <= len(samples) / 2:
        raise InputError(
            f"The record must hold two cycles of {period_s:g} s, with four samples in each. "
            "Acquire for longer, or sample faster."
        )
    period = (_find_period(samples, nominal) if nominal else None) or _find_period(samples)
    accuracy, label = waveform.accuracy, f"{name_of(waveform)} noise"
    noise = _sample_noise(samples, accuracy.resolution)
    cycles = int((len(samples) + 1e-6) / period) if period else 0
    mean = _mean_of_cycles(samples, period, cycles, noise, label) if period else None
    mean = indicated_mean(waveform) if mean is None else mean + rounding_error(accuracy, noise**2)
    # Only scatter that the zero record shows too is the instrument's. The rest may be the load's.
    own = 0.0 if zero is None else min(noise, 2 * _sample_noise(zero.samples, accuracy.resolution))
    top = samples[samples >= samples.max() - 8 * own]
    u = math.sqrt(noise**2 / len(top) + max(top.var() - own**2, 0.0)) if own else noise
    peak = uncertain(top.mean(), u, label) + rounding_error(accuracy, noise**2)
    base = None if zero is None else indicated_mean(zero)

    def amperes(level: Reading) -> Reading:
        true = accuracy.level(level) if base is None else (level - base) * swing_factor(waveform)
        return true * scale

    current = (samples - (0.0 if base is None else base.x)) * scale.x
    return CurrentProfile(
        Waveform(current, waveform.interval_s, "A", waveform.name, waveform.start_s, accuracy),
        amperes(mean),
        amperes(peak),
        cycles * period * waveform.interval_s if period else waveform.duration_s,
        cycles,
    )


def logged_profile(
    waveform: Waveform,
    period_s: float | None = None,
    *,
    shunt_ohm: Reading | float | None = None,
    averaged: bool = False,
) -> CurrentProfile:
    """As `current_profile`, but a load that does not repeat gives the mean of this very record.

    The load's own changes are then part of the result, and no part of its uncertainty. That leaves
    the noise, and steps that fall between samples, unless each is `averaged` over its interval.
    """
    profile = current_profile(waveform, period_s, shunt_ohm=shunt_ohm)
    samples, accuracy = waveform.samples, waveform.accuracy
    noise = _sample_noise(samples, accuracy.resolution)
    if profile.cycles and (period_s or _repeats(samples, profile, noise)):
        return profile
    noise, density = _noise_under_a_load(samples, accuracy.resolution)
    if samples.std() < 3 * noise:
        mean = indicated_mean(waveform)
    else:
        u = math.sqrt(density / len(samples))
        mean = uncertain(samples.mean(), u, f"{name_of(waveform)} noise")
        mean += rounding_error(accuracy, noise**2)
        if not averaged and (variance := _edge_variance(samples, noise)):
            mean += uncertain(0.0, math.sqrt(variance) / len(samples), "steps between samples")
    amperes = accuracy.level(mean) * _amperes_per_unit(waveform, shunt_ohm)
    return replace(profile, mean=amperes, duration_s=waveform.duration_s, cycles=0)


def _repeats(samples: Array, profile: CurrentProfile, noise: float) -> bool:
    """Whether the cycles draw about the same charge. A few steps of a load can resemble a cycle."""
    period = profile.duration_s / profile.cycles / profile.current.interval_s
    if profile.cycles == 1:
        shift = round(period)
        unlike = np.mean(np.abs(samples[shift:] - samples[:-shift]))
        return bool(unlike < 0.1 * samples.std() + 2 * noise)
    mean = _mean_of_cycles(samples, period, profile.cycles, noise, "noise")
    least = math.sqrt(_edge_variance(samples, noise) * profile.cycles) / len(samples)
    return bool(mean.u < 0.03 * max(abs(mean.x), samples.std()) + 2 * least)


def _noise_under_a_load(samples: Array, resolution: float) -> tuple[float, float]:
    """The noise of one sample, and the variance of a long sum for each sample in it.

    Medians of second differences pass over steps and ramps. Noise that is filtered sums to more
    than white noise does, which the means of longer blocks show, until they meet the load's steps.
    """

    def scatter(block: int) -> float:
        means = samples[: len(samples) // block * block].reshape(-1, block).mean(axis=1)
        return 1.4826 * float(np.median(np.abs(np.diff(means, 2)))) / math.sqrt(6)

    noise = max(scatter(1), resolution / math.sqrt(12))
    density, last = noise**2, noise
    for block in (2, 4, 8, 16, 32, 64):
        if len(samples) < 32 * block or (wider := scatter(block)) > 3 * last:
            break
        density, last = max(density, block * wider**2), wider
    return noise, density


def _edge_variance(samples: Array, noise: float) -> float:
    """The variance that a sum of samples gets from steps, which lie anywhere between two."""
    steps = np.diff(samples)
    return float(np.sum(steps[np.abs(steps) > 8 * noise] ** 2)) / 12


def _sample_noise(samples: Array, resolution: float) -> float:
    """The standard deviation of one sample, edges aside."""
    return max(1.0483 * float(np.median(np.abs(np.diff(samples)))), resolution / math.sqrt(12))


def _amperes_per_unit(waveform: Waveform, shunt_ohm: Reading | float | None) -> Reading:
    wanted = "A" if shunt_ohm is None else "V"
    if shunt_ohm is not None and not as_reading(shunt_ohm).x > 0:
        raise InputError("The shunt's resistance must be above zero.")
    try:
        factor = as_reading(units.factor(waveform.unit or wanted, wanted))
    except InputError:
        raise InputError(
            f"{name_of(waveform)} is in {waveform.unit}. Give a current, "
            "or a voltage together with the shunt's resistance."
        ) from None
    return factor if shunt_ohm is None else factor / shunt_ohm


def _find_period(samples: Array, nominal: float | None = None) -> float | None:
    """The shortest shift, in samples, that lays the record on itself about as well as any does."""
    count, swing = len(samples), samples - samples.mean()
    if np.ptp(samples) == 0:
        return None
    size = next_fast_len(2 * count, real=True)
    products = irfft(np.abs(rfft(swing, size)) ** 2, size)[:count]
    energy = np.cumsum(swing**2)
    overlap = energy[::-1] + energy[-1] - np.append(0.0, energy[:-1])
    # McLeod and Wyvill's normalized square difference: 1 where the overlapping parts are equal.
    likeness = 2 * products / np.maximum(overlap, 1e-9 * energy[-1])
    first, last = int(np.argmax(likeness < 0)), round(0.6 * count)
    if nominal:
        first = max(first, math.floor(nominal * (1 - PERIOD_TOLERANCE)))
        last = math.ceil(nominal * (1 + PERIOD_TOLERANCE))
    lags = np.arange(max(first, 2), last + 1)
    lags = lags[(likeness[lags] >= likeness[lags - 1]) & (likeness[lags] > likeness[lags + 1])]
    if not len(lags) or (best := likeness[lags].max()) < 0.6:
        return None
    lags = lags[likeness[lags] >= 0.95 * best]
    # Noise puts several summits on one broad hill.
    hill = lags[lags <= 1.1 * lags[0]]
    period, turns = float(hill[likeness[hill].argmax()]), 1
    while (further := min(2 * turns, int(0.75 * count / period))) > turns:
        near = np.arange(round(further * period) - 2, round(further * period) + 3)
        period, turns = float(near[likeness[near].argmax()]) / further, further
    return period


def _mean_of_cycles(
    samples: Array, period: float, cycles: int, noise: float, label: str
) -> Reading:
    """From up to 16 groups of whole cycles, which are cut where the least current flows."""
    edges = np.round(np.linspace(0, cycles, min(cycles, 16) + 1)) * period
    starts = np.linspace(0, max(len(samples) - edges[-1], 0.0), 32)
    at_cuts = samples[np.minimum(starts[:, None] + edges, len(samples) - 1).astype(np.intp)]
    edges += starts[at_cuts.sum(axis=1).argmin()]
    totals = np.interp(edges, np.arange(len(samples) + 1), np.append(0.0, np.cumsum(samples)))
    length = cycles * period
    mean, groups = (totals[-1] - totals[0]) / length, np.diff(totals) / np.diff(edges)
    scatter = mean_of(groups.tolist(), label) if cycles > 1 else as_reading(0.0)
    # A few cycles, or cycles in step with the sample clock, do not show this in their scatter.
    edge_variance = _edge_variance(samples[: math.ceil(length)], noise)
    if abs(period - round(period)) * cycles < 1:
        edge_variance *= cycles
    least = math.sqrt(edge_variance + length * noise**2) / length
    if scatter.u > least * (1 if cycles > 4 else 3):
        cause = "differences among cycles" if scatter.u > 3 * least else label
        return uncertain(mean, scatter.u, cause, scatter.df)
    return uncertain(mean, least, label)
