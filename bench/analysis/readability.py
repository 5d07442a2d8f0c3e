"""Which stretches of a series of beats or breaths can be believed.

Noise has peaks too, but they neither look alike nor keep time. Each event earns evidence for both,
and the record is then cut into readable and unreadable stretches.
"""

from dataclasses import replace

import numpy as np

from vitalbench.analysis.conditioning import Indices, running_median, running_quantile
from vitalbench.analysis.events import (
    Doubt,
    DoubtfulRateError,
    Events,
    Mask,
    Span,
    either_rate,
    runs_of,
)
from vitalbench.errors import NoSignalError
from vitalbench.waveform import Array

_NEIGHBOURS = 8
_MOST_FROM_ONE_EVENT = 5.0


def usual_intervals(at: Indices) -> Array:
    """The median interval around each event, in samples."""
    intervals = running_median(np.diff(at), 9)
    return np.append(intervals, intervals[-1])


def likeness(values: Array, at: Array | Indices, before: Array, after: Array) -> Array:
    """-ln(1 - r), where r correlates the signal around each event with its neighbours' mean."""
    ramp = np.linspace(-0.5, 0.5, 32)
    places = (at - before)[:, None] + np.outer(before + after, ramp + 0.5)
    shapes = np.interp(places, np.arange(len(values)), values)
    shapes -= shapes.mean(axis=1, keepdims=True) + np.outer(shapes @ ramp / (ramp @ ramp), ramp)
    shapes = _unit_rows(shapes)
    match = _match(shapes)
    # Where every second beat is premature, the two kinds are each other's nearest neighbours.
    if len(at) > 4 * _NEIGHBOURS:
        for kind in (slice(0, None, 2), slice(1, None, 2)):
            match[kind] = np.maximum(match[kind], 2 * _match(shapes[kind]) - 1)
    return np.asarray(-np.log(np.maximum(1 - match, 1e-4)))


def _match(shapes: Array) -> Array:
    from scipy.ndimage import uniform_filter1d

    count = 2 * _NEIGHBOURS + 1
    others = count * uniform_filter1d(shapes, count, axis=0, mode="constant") - shapes
    return np.asarray(np.sum(shapes * _unit_rows(others), axis=1))


def steadiness(at: Indices) -> Array:
    """-ln of the relative change of interval at each event. Steadier than 2 % earns no more."""
    steps = np.abs(np.diff(np.log(np.diff(at))))
    return np.asarray(-np.log(np.pad(np.minimum(steps, 1), 1, mode="edge") + 0.02))


def on_time(at: Indices) -> Array:
    """Like `steadiness`, but intervals may also repeat two or three events apart, as in bigeminy.

    Noise has more ways to repeat than to keep time, so such a pattern must last.
    """
    best = steadiness(at)
    uneven = running_median(best, 5) < 1.7
    if len(at) > _NEIGHBOURS + 3 and uneven.any():
        logs = np.log(np.diff(at))
        for lag in (2, 3):
            steps = running_quantile(np.abs(logs[lag:] - logs[:-lag]), 9, 0.7)
            repeats = -np.log(steps.take(np.arange(len(at)) - 2, mode="clip") + 0.02)
            best = np.where(uneven, np.maximum(best, repeats), best)
    return best


def restlessness(sizes: Array) -> Array:
    """Evidence against, up to 0.9, where the size of the events wanders as that of noise does.

    It is judged two events apart, so that alternating large and small ones count as calm.
    """
    changes = np.pad(np.abs(np.log(sizes[2:] / sizes[:-2])), 1, mode="edge")
    return 3 * np.clip(running_median(changes, 9) - 0.15, 0, 0.3)


def believed(evidence: Array, cost_of_a_cut: float, enough: float) -> Mask:
    """The events to keep: the choice with the most `evidence`, less a cost for each cut.

    Noise has lucky runs, so a stretch must also gather up to `enough`: the more, the longer the
    record and the more of it is noise.
    """
    evidence = np.minimum(evidence, _MOST_FROM_ONE_EVENT)
    keep = evidence > 0
    if not keep.all():
        keep = _best_path(evidence, cost_of_a_cut)
    needed = min(max(enough * (1 - keep.mean()), enough / 3), 6 + 0.6 * len(evidence))
    for first, last in runs_of(keep).tolist():
        keep[first:last] = evidence[first:last].sum() >= needed
    return keep


def _best_path(evidence: Array, cost: float) -> Mask:
    """Viterbi's algorithm, which for two states needs only the lead of one over the other."""
    leads, lead = [], 0.0
    for value in evidence.tolist():
        lead = value + (cost if lead > cost else -cost if lead < -cost else lead)
        leads.append(lead)
    # Each event takes the side of the next lead that is decisive.
    decisive = np.append(np.flatnonzero(np.abs(leads) > cost), len(leads) - 1)
    deciding = decisive[np.searchsorted(decisive, np.arange(len(leads)))]
    return np.asarray(np.array(leads)[deciding] > 0)


def spans_of(dropped: Mask, times_s: Array, duration_s: float) -> list[Span]:
    """A span over each run of `dropped` events, that reaches most of the way to the next kept."""
    shifts = 0.25 * np.diff(times_s)
    starts = np.append(0.0, times_s[:-1] + shifts)
    ends = np.append(times_s[1:] - shifts, duration_s)
    return [(starts[first], ends[last - 1]) for first, last in runs_of(dropped).tolist()]


def credible(doubts: list[Doubt], times_s: Array, keep: Mask) -> tuple[Doubt, ...]:
    """The `doubts` in which most events are believed. The others lie in noise."""
    found: list[Doubt] = []
    for doubt in sorted(doubts, key=lambda doubt: doubt.start_s):
        inside = keep[slice(*np.searchsorted(times_s, [doubt.start_s, doubt.end_s]))]
        if len(inside) < 3 or inside.mean() < 0.5:
            continue
        if found and doubt.start_s <= found[-1].end_s:
            found[-1] = replace(found[-1], end_s=max(found[-1].end_s, doubt.end_s))
        else:
            found.append(doubt)
    return tuple(found)


def with_a_rate(events: Events, what: str, event: str) -> Events:
    """The `events`, if they give a rate. Otherwise it raises NoSignalError with the reason."""
    if len(events.intervals_s) >= 2:
        return events
    if events.doubts:
        raise DoubtfulRateError(f"No {what} rate: {either_rate(events.doubts)}.")
    raise NoSignalError(
        f"No {what}: the signal does not repeat from {event} to {event}, like noise."
    )


def _unit_rows(rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.maximum(lengths, np.finfo(np.float64).tiny))
