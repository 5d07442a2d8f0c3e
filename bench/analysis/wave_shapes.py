"""The shapes of the rises in a pulse signal, one to a row, and how they compare."""

import numpy as np

from vitalbench.analysis.conditioning import Indices, around, running_median
from vitalbench.analysis.events import Mask
from vitalbench.waveform import Array

NEIGHBOURS = 9
# The longest that a heart's pulse rises at over half of its steepest slope.
_SLOWEST_RISE_S = 0.12
_RISE_S = np.linspace(-0.12, 0.2, 17)
_FALL_S = np.linspace(0.08, 0.38, 16)
_TINY = np.finfo(np.float64).tiny


def shapes(slope: Array, at: Indices, rate_hz: float) -> Array:
    """The slope around each rise, less its mean, so that the fall beneath it does not count."""
    rows = around(slope, at, _RISE_S * rate_hz)
    return np.asarray(rows - rows.mean(axis=1, keepdims=True))


def usual(values: Array) -> Array:
    """The median of each value and its neighbours."""
    return running_median(values, NEIGHBOURS)


def mean_nearby(rows: Array) -> Array:
    """The mean of each row and its neighbours."""
    from scipy.ndimage import uniform_filter1d

    return np.asarray(uniform_filter1d(rows, NEIGHBOURS, axis=0))


def correlation(rows: Array, models: Array) -> Array:
    """Of each row with its model, from -1 to 1."""
    lengths = np.sqrt(_dot(rows, rows) * _dot(models, models))
    return np.asarray(_dot(rows, models) / np.maximum(lengths, _TINY))


def size_beside(rows: Array, models: Array) -> Array:
    """The multiple of its model that fits each row best."""
    return np.asarray(_dot(rows, models) / np.maximum(_dot(models, models), _TINY))


def sharpness_beside(rows: Array, models: Array) -> Array:
    """Below 1 where a row holds a broader wave than its model does, whatever their sizes."""
    own, others = (
        _dot(np.diff(each), np.diff(each)) / np.maximum(_dot(each, each), _TINY)
        for each in (rows, models)
    )
    return np.asarray(np.sqrt(own / np.maximum(others, 1e-9)))


def stretch(slope: Array, at: Indices, rate_hz: float) -> Array:
    """How many times slower these beats rise than any heart's, and at least 1.

    A heart keeps its waves at fixed delays, but a signal generator stretches them with the period.
    """
    reach = round(0.3 * rate_hz)
    rows = mean_nearby(around(slope, at, np.arange(-reach, reach + 1)))
    # The width of the slope's peak at half of its height. Soft edges resolve parts of a sample.
    steep = np.clip(4 * (rows / rows[:, [reach]] - 0.5) + 0.5, 0, 1)
    sides = steep[:, reach::-1], steep[:, reach + 1 :]
    width = sum(np.minimum.accumulate(side, axis=1).sum(axis=1) for side in sides)
    return np.asarray(np.maximum(width / rate_hz / _SLOWEST_RISE_S, 1))


def has_second_wave(slope: Array, at: Indices, within_s: Array, rate_hz: float) -> Mask:
    """Whether the fall that follows these rises is soon broken by a wave or a shoulder."""
    rows = mean_nearby(around(slope, at, _FALL_S * rate_hz))
    rows = np.where(within_s[:, None] > _FALL_S, rows, rows.max(axis=1, keepdims=True))
    before = np.minimum.accumulate(rows, axis=1)
    after = np.minimum.accumulate(rows[:, ::-1], axis=1)[:, ::-1]
    return usual((rows - np.maximum(before, after)).max(axis=1) / slope[at]) > 0.12


def _dot(rows: Array, others: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", rows, others))
