"""Which beat of one signal is which beat of another."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vitalbench.analysis.conditioning import nearest
from vitalbench.analysis.events import Events, Mask, Span, times_of, touches
from vitalbench.errors import InputError, NoSignalError
from vitalbench.waveform import Array


@dataclass(frozen=True, eq=False)
class Pairing:
    """Two series of events, matched one to one. Each time is on its own series' clock.

    `reference_s` and `measured_s` are the pairs. `missed_s` are reference events with no partner,
    rejected spans included, and `extra_s` measured ones. An event whose partner would lie beyond
    the ends of the other's record is neither. `consecutive` says, for each two neighbouring pairs,
    that no event and no rejected span lies between them.
    """

    reference_s: Array
    measured_s: Array
    missed_s: Array
    extra_s: Array
    consecutive: Mask

    @property
    def delays_s(self) -> Array:
        """For each pair, the measured event's time minus the reference's, in seconds."""
        return self.measured_s - self.reference_s

    @property
    def lag_s(self) -> float:
        """The median of the pairs' delays, in seconds."""
        return float(np.median(self.delays_s))

    @property
    def f1(self) -> float:
        """The harmonic mean of sensitivity and precision: 1 when none is missed or extra."""
        paired = 2 * len(self.reference_s)
        return paired / (paired + len(self.missed_s) + len(self.extra_s))

    @property
    def reference_rates_per_min(self) -> Array:
        """The rate of each reference interval between two neighbouring pairs."""
        return self._rates(self.reference_s, self.missed_s)

    @property
    def measured_rates_per_min(self) -> Array:
        """The same as measured, so that a missed or extra beat shows as a large error."""
        return self._rates(self.measured_s, self.extra_s)

    @staticmethod
    def _rates(paired_s: Array, unpaired_s: Array) -> Array:
        intervals = 1 + np.diff(np.searchsorted(unpaired_s, paired_s))
        return np.asarray(60 * intervals / np.diff(paired_s))


def pair_beats(
    reference: Events | ArrayLike,
    measured: Events | ArrayLike,
    lag_range_s: Span = (-1.0, 1.0),
    tolerance_s: float = 0.15,
) -> Pairing:
    """Pairs events that lie within `tolerance_s` of each other, after one constant, unknown lag.

    The lag, measured minus reference, is the one in `lag_range_s` that leaves the least mismatch.
    A steady rhythm fits equally well a whole beat later: then the shortest lag that is not
    clearly negative wins. Raises NoSignalError when no two events pair.
    """
    ours, theirs = times_of(reference), times_of(measured)
    if not (lag_range_s[0] < lag_range_s[1] and tolerance_s > 0):
        raise InputError("Give lag_range_s as (lowest, highest), and a tolerance_s above zero.")
    if not (len(ours) and len(theirs)):
        raise NoSignalError("No beats to pair: one of the two signals has none.")
    lag = _best_lag(ours, theirs, lag_range_s, tolerance_s)
    partner = nearest(theirs, ours + lag)
    mutual = nearest(ours + lag, theirs)[partner] == np.arange(len(ours))
    first = np.flatnonzero(mutual & (np.abs(theirs[partner] - ours - lag) <= tolerance_s))
    second = partner[first]
    lone_ours, lone_theirs = np.delete(ours, first), np.delete(theirs, second)
    missed = _covers(measured, lone_ours + lag, tolerance_s)
    extra = _covers(reference, lone_theirs - lag, tolerance_s)
    consecutive = (np.diff(first) == 1) & (np.diff(second) == 1)
    for series, times in ((reference, ours[first]), (measured, theirs[second])):
        if isinstance(series, Events):
            consecutive &= ~touches(times[:-1], times[1:], series.rejected_s)
    return Pairing(ours[first], theirs[second], lone_ours[missed], lone_theirs[extra], consecutive)


def _covers(series: Events | ArrayLike, times_s: Array, tolerance_s: float) -> Mask:
    """Which times lie far enough inside the record for a whole beat. A plain list has no ends."""
    if not isinstance(series, Events):
        return np.ones(len(times_s), dtype=np.bool_)
    margin = 2 * tolerance_s
    return (times_s > margin) & (times_s < series.duration_s - margin)


def _best_lag(ours: Array, theirs: Array, lag_range_s: Span, tolerance_s: float) -> float:
    lowest, highest = lag_range_s
    fits = []
    for guess in np.linspace(
        lowest, highest, min(int((highest - lowest) / tolerance_s * 2) + 2, 4000)
    ):
        delays = theirs[nearest(theirs, ours + guess)] - ours
        near = (np.abs(delays - guess) <= tolerance_s) & (delays >= lowest) & (delays <= highest)
        if near.any():
            lag = float(np.median(delays[near]))
            misfit = np.minimum(
                np.abs(theirs[nearest(theirs, ours + lag)] - ours - lag), tolerance_s
            )
            # A shift by a whole beat loses a partner at an end, which says nothing about the lag.
            spare = min(2, (len(misfit) - 1) // 2)
            fits.append((float(np.mean(np.sort(misfit)[: len(misfit) - spare])), lag))
    if not fits:
        raise NoSignalError(f"No beats pair up at any lag from {lowest:g} to {highest:g} s.")
    least = min(misfit for misfit, _ in fits)
    good_enough = least + min(0.5 * least + 0.001, 0.2 * (tolerance_s - least))
    tied = [lag for misfit, lag in fits if misfit <= good_enough]
    return min(tied, key=lambda lag: (lag < -tolerance_s, abs(lag)))
