"""Features of a measured curve, found between its points.

Each comes from the polynomial through the nearest points. Its uncertainty is that of the readings,
plus the interpolation's: how far the answer moves when one more point is taken in, on either side.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vitalbench.analysis.lines import paired
from vitalbench.analysis.propagation import Values, propagate
from vitalbench.errors import InputError, NoSignalError
from vitalbench.reading import Reading, as_reading, uncertain
from vitalbench.waveform import Array


@dataclass(frozen=True)
class Peak:
    """The top of a curve: its `position` in the unit of x, and its `height` in that of y."""

    position: Reading
    height: Reading


@dataclass(frozen=True)
class Width:
    """Where a peak has fallen to a share of its height, on each side."""

    left: Reading
    right: Reading

    @property
    def half_width(self) -> Reading:
        """Half the distance between the left and the right crossing, in the unit of x."""
        return (self.right - self.left) / 2

    @property
    def centre(self) -> Reading:
        """The point midway between the left and the right crossing, in the unit of x."""
        return (self.right + self.left) / 2


@dataclass(frozen=True, eq=False)
class _Local:
    """A polynomial in (x - middle) / half, highest power first.

    NumPy's own class costs ten times as much, and each feature builds a hundred of them.
    """

    powers: Array
    middle: float
    half: float

    def __call__(self, x: float) -> float:
        return float(np.polyval(self.powers, (x - self.middle) / self.half))

    @property
    def slope(self) -> "_Local":
        return _Local(np.polyder(self.powers) / self.half, self.middle, self.half)

    def reaches(self, level: float, guess: float, reach: float) -> float:
        """The x nearest to `guess` at which it has this level; `guess` if none is in reach."""
        powers = np.append(self.powers[:-1], self.powers[-1] - level)
        leading = int(np.argmax(np.abs(powers) > 1e-11 * np.abs(powers).max()))
        roots = self.middle + self.half * np.roots(powers[leading:])
        real = [float(root.real) for root in roots if not root.imag and abs(root - guess) <= reach]
        return min(real, key=lambda root: abs(root - guess), default=float(guess))


class _Curve:
    def __init__(self, x: Values, y: Values, at_least: int) -> None:
        xs, ys = paired(x, y, at_least)
        if len(set(xs)) < len(xs):
            raise InputError("The sweep repeats a set point. Average its readings first.")
        order = np.argsort(xs)
        self.xs, self.ys = xs[order], ys[order]
        self.x, self.y = [x[int(i)] for i in order], [y[int(i)] for i in order]

    def around(self, at: float, points: int) -> int:
        """The first of the `points` that are centred on `at`."""
        if not self.xs[0] <= at <= self.xs[-1]:
            raise InputError(
                f"{at:g} is outside the sweep, {self.xs[0]:g} to {self.xs[-1]:g}. Widen the sweep."
            )
        return round(float(np.interp(at, self.xs, np.arange(len(self.xs)))) - (points - 1) / 2)

    def feature(
        self,
        find: Callable[[_Local, float], float],
        first: int,
        points: int,
        argument: Reading | float = 0.0,
    ) -> Reading:
        count = len(self.xs)
        points = min(points, count)
        first = min(max(first, 0), count - points)

        def evaluate(values: Array) -> float:
            xs, ys = values[:-1].reshape(2, -1)
            return find(_through(xs, ys), float(values[-1]))

        def inputs(low: int, high: int) -> list[Reading | float]:
            return [*self.x[low:high], *self.y[low:high], argument]

        last = first + points
        result = propagate(evaluate, inputs(first, last))
        others = [
            (a, b) for a, b in [(first - 1, last), (first, last + 1)] if a >= 0 and b <= count
        ]
        if not others and points > 2:
            others = [(first + 1, last), (first, last - 1)]
        squares = []
        for low, high in others:
            # Noise moves the answer too, and that part is already counted.
            change = propagate(evaluate, inputs(low, high)) - result
            squares.append(max(change.x**2 - change.u**2, 0.0))
        u = float(np.sqrt(np.mean(squares))) if squares else 0.0
        return result + uncertain(0.0, u, "interpolation")

    def crossing(self, level: Reading | float, index: int) -> Reading:
        """Where the curve passes `level` between point `index` and the next."""
        low, high = self.xs[index : index + 2]
        rise = self.ys[index + 1] - self.ys[index]
        guess = low + (high - low) * (as_reading(level).x - self.ys[index]) / rise

        def root(curve: _Local, height: float) -> float:
            return curve.reaches(height, guess, high - low)

        return self.feature(root, index - 1, 4, level)

    def crossings(self, level: Reading | float) -> list[int]:
        above = self.ys >= as_reading(level).x
        return [int(index) for index in np.flatnonzero(above[1:] != above[:-1])]


def _through(xs: Array, ys: Array) -> _Local:
    middle, half = float(xs[-1] + xs[0]) / 2, float(xs[-1] - xs[0]) / 2
    powers = np.linalg.solve(np.vander((xs - middle) / half), ys)
    return _Local(np.asarray(powers, dtype=np.float64), middle, half)


def value_at(x: Values, y: Values, at: Reading | float) -> Reading:
    """The curve's height at `at`, from the cubic through the four nearest points."""
    curve = _Curve(x, y, 2)
    return curve.feature(lambda p, a: p(a), curve.around(as_reading(at).x, 4), 4, at)


def slope_at(x: Values, y: Values, at: Reading | float, *, points: int = 5) -> Reading:
    """The curve's slope at `at`. Fewer `points` give less noise and more interpolation error."""
    curve = _Curve(x, y, 2)
    first = curve.around(as_reading(at).x, points)
    return curve.feature(lambda p, a: p.slope(a), first, points, at)


def crossing(x: Values, y: Values, level: Reading | float, *, near: float | None = None) -> Reading:
    """The lowest x at which the curve passes `level`, or the one closest to `near`."""
    curve = _Curve(x, y, 2)
    found = curve.crossings(level)
    if not found:
        raise NoSignalError(f"The response never passes {as_reading(level).x:g} within the sweep.")
    if near is not None:
        found.sort(key=lambda index: abs(curve.xs[index : index + 2].mean() - near))
    return curve.crossing(level, found[0])


def find_peak(x: Values, y: Values) -> Peak:
    """The top of the parabola through the highest point and its two neighbours."""
    curve = _Curve(x, y, 3)
    top = int(curve.ys.argmax())
    if top in (0, len(curve.xs) - 1):
        raise NoSignalError(
            f"The response has no peak: it is highest at {curve.xs[top]:g}, an end."
        )
    reach = float(np.diff(curve.xs[top - 1 : top + 2]).max())

    def position(p: _Local, _: float) -> float:
        return p.slope.reaches(0.0, curve.xs[top], reach)

    return Peak(
        curve.feature(position, top - 1, 3),
        curve.feature(lambda p, _: p(position(p, 0.0)), top - 1, 3),
    )


def peak_width(x: Values, y: Values, share: float = 0.5) -> Width:
    """Where the curve has fallen to `share` of its peak, on both sides of it."""
    curve = _Curve(x, y, 3)
    level = find_peak(x, y).height * share
    top, found = int(curve.ys.argmax()), curve.crossings(level)
    left, right = [i for i in found if i < top], [i for i in found if i >= top]
    if not (left and right):
        raise NoSignalError(f"The response does not fall to {share:.0%} on both sides of its peak.")
    return Width(curve.crossing(level, left[-1]), curve.crossing(level, right[0]))
