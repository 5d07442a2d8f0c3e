"""When the samples were taken: evenly, unevenly, or at times that the file does not tell."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vitalbench.waveform import Array

GIVE_RATE = "If the samples are evenly spaced, give their rate with --rate HZ."
_BLOCK = 1 << 16
_FEWEST_TICKS = 8
# Where this share of the times repeat, a single tick says little about its own samples.
_OFTEN = 0.05
_SMOOTHED_TICKS = 16
# Stamps this close to a straight line, in sample intervals, come from a steady clock.
_JITTER = 0.02
# Many oscilloscopes work their stamps out in single precision.
_SINGLE_PRECISION = 4 * 2.0**-24


@dataclass(frozen=True, eq=False)
class Timebase:
    """`stamps_s` is kept only if sampling is uneven, and `interval_s` is then the mean step.

    With no usable times, `interval_s` is None and `problem` gives the cause and the remedy.
    `assumed` says what was taken for granted.
    """

    interval_s: float | None = None
    start_s: float = 0.0
    stamps_s: Array | None = None
    problem: str = ""
    assumed: str = ""
    doubted_s: float | None = None
    """An interval that the file states, but that no analysis should rely on."""


def unknown(cause: str, remedy: str = GIVE_RATE) -> Timebase:
    return Timebase(problem=f"{cause}. {remedy}")


def from_interval(interval_s: float, start_s: float = 0.0) -> Timebase:
    if not (1e-18 < interval_s < 1e9 and math.isfinite(start_s)):
        return unknown(f"the file gives a sample interval of {interval_s:g} s from {start_s:g} s")
    return Timebase(interval_s, start_s)


def from_stamps(stamps: Array, stated_s: float | None = None) -> Timebase:
    """Judge a column of times in seconds. Works in blocks, since it may fill much of memory.

    `stated_s` is the header's interval, which counts where the stamps are too coarse to deny it.
    """
    if len(stamps) < 2:
        return unknown("one sample has no interval", "Save a longer record.")
    if not -1e15 < stamps.min() <= stamps.max() < 1e15:
        return unknown(
            f"sample {np.argmin(np.abs(stamps) < 1e15) + 1} has no valid time",
            "Correct or delete its row.",
        )
    shortest, longest = _step_range(stamps)
    if shortest < 0:
        at = int(np.argmax(stamps[1:] < stamps[:-1]))
        return unknown(
            f"time runs backwards at sample {at + 2}, from {stamps[at]:.9g} s "
            f"to {stamps[at + 1]:.9g} s"
        )
    start, span = float(stamps[0]), float(stamps[-1] - stamps[0])
    if span < 1e-18:
        return unknown(f"every sample has the same time, {start:g} s")
    interval, wander = _straight_line(stamps)
    reach = max(abs(start), abs(start + span))
    precision = _SINGLE_PRECISION * reach if reach < 10 * span else 0.0
    if wander <= max(_JITTER * interval, precision):
        return from_interval(float(f"{interval:.12g}"), start)
    confirmed = False
    if stated_s and abs(stated_s - interval) * len(stamps) <= wander:
        interval, confirmed = stated_s, shortest == 0 and wander < 1.5 * longest
    if confirmed or _rounded(stamps, shortest, longest, wander):
        even = from_interval(float(f"{interval:.12g}"), start)
        if wander < interval / 2:
            return even
        return replace(
            even,
            assumed="The times are printed too coarsely to show a lost sample. They are taken to "
            f"be evenly spaced, at {1 / interval:.6g} Hz. --rate HZ changes that.",
        )
    if shortest == 0:
        return _from_coarse_clock(stamps, interval, wander)
    return Timebase(span / (len(stamps) - 1), start, stamps)


def _from_coarse_clock(stamps: Array, interval: float, wander: float) -> Timebase:
    """A computer stamps samples as they arrive, by a clock that may tick less often."""
    ends = np.flatnonzero(np.diff(stamps, append=np.inf))
    if len(ends) < _FEWEST_TICKS:
        at = int(np.argmax(stamps[1:] == stamps[:-1]))
        return unknown(f"samples {at + 1} and {at + 2} have the same time, {stamps[at]:.9g} s")
    ticks, counts = stamps[ends], np.diff(ends, prepend=-1)
    steps = np.diff(ticks)
    tick = float(np.median(steps))
    said = f"{len(stamps) - len(ends)} time(s) repeat, as those of a coarse clock do."
    # The samples of a tick arrived since the tick before, unless they are too few to fill the wait.
    ordinary = steps <= 1.5 * tick
    full = ordinary & np.r_[ordinary[1:], False]
    full = full if full.any() else ordinary
    usual = float(steps[full].sum() / counts[1:][full].sum())
    filled = ordinary | (steps <= 1.5 * usual * counts[1:])
    if filled.all() and wander <= 1.5 * steps.max():
        # The first and the last tick may be part filled, which would bend the line.
        interval = _straight_line(stamps[ends[0] + 1 : ends[-2] + 1])[0]
        said += f" The samples are taken to be evenly spaced, at {1 / interval:.6g} Hz."
        even = from_interval(float(f"{interval:.12g}"), float(stamps[0]))
        return replace(even, assumed=f"{said} --rate HZ changes that.")
    each = np.r_[usual, np.where(filled, steps / counts[1:], usual)]
    # The tick before a gap or the end may be part filled, so its samples follow on without delay.
    for last in np.flatnonzero(np.r_[~filled, True] & np.r_[False, filled]):
        each[last] = min(each[last], usual)
        ticks[last] = ticks[last - 1] + each[last] * counts[last]
    behind = np.repeat(ends, counts) - np.arange(len(stamps))
    spread = np.repeat(ticks, counts) - np.repeat(each, counts) * behind
    if len(ends) < (1 - _OFTEN) * len(stamps):
        spread = _smoothed(spread, ends[:-1][~filled], round(_SMOOTHED_TICKS * tick / usual))
    if np.diff(spread).min() <= 0:
        return unknown("its times repeat, and are too large to be told apart")
    said += " The samples are spread evenly between its ticks."
    mean = float(spread[-1] - spread[0]) / (len(spread) - 1)
    return Timebase(mean, float(spread[0]), spread, assumed=said)


def _smoothed(stamps: Array, gaps: NDArray[np.intp], width: int) -> Array:
    """With each step averaged over `width` of them, but for the steps at `gaps`, which stay."""
    from scipy.ndimage import uniform_filter1d

    steps = np.diff(stamps)
    ordinary = np.delete(np.arange(len(steps)), gaps)
    steps[ordinary] = uniform_filter1d(steps[ordinary], min(width, len(ordinary)) | 1)
    smoothed: Array = stamps[0] + np.r_[0, np.cumsum(steps)]
    return smoothed


def _step_range(stamps: Array) -> tuple[float, float]:
    blocks = (np.diff(stamps[at : at + _BLOCK + 1]) for at in range(0, len(stamps) - 1, _BLOCK))
    lows, highs = zip(*((steps.min(), steps.max()) for steps in blocks), strict=True)
    return float(min(lows)), float(max(highs))


def _straight_line(stamps: Array) -> tuple[float, float]:
    """The least-squares interval, and the peak-to-peak departure of the stamps from it."""
    picked = np.arange(0, len(stamps), len(stamps) // _BLOCK + 1)
    centred = picked - picked.mean()
    interval = float(np.sum(centred * (stamps[picked] - stamps[0])) / np.sum(centred**2))
    low = high = 0.0
    ramp = np.arange(min(len(stamps), _BLOCK)) * interval
    for at in range(0, len(stamps), _BLOCK):
        block = stamps[at : at + _BLOCK] - ramp[: len(stamps) - at]
        begins = stamps[0] + at * interval
        low, high = min(low, block.min() - begins), max(high, block.max() - begins)
    return interval, float(high - low)


def _rounded(stamps: Array, shortest: float, longest: float, wander: float) -> bool:
    """Whether the steps differ only because even stamps were printed with few digits.

    They then differ by one last digit, again and again, and the error never adds up to more.
    """
    if longest == shortest:
        return False
    digit = 10.0 ** round(math.log10(longest - shortest))
    coarsest = stamps[-3:] if abs(stamps[-1]) >= abs(stamps[0]) else stamps[:3]
    on_grid = np.abs(coarsest / digit - np.round(coarsest / digit)) < 0.01
    # A step across a power of ten, where a digit is lost, may differ by a little more.
    if not 0.85 < (longest - shortest) / digit < 1.6 or wander > 1.15 * digit or not on_grid.any():
        return False
    # One or two long steps are lost samples, which would fit the line as well.
    steps = np.diff(stamps)
    return int(np.count_nonzero(steps > longest - 0.8 * digit)) >= 3
