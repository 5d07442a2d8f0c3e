"""Lines and polynomials through readings, and how far the readings stray from them."""

import math
from dataclasses import dataclass

import GTC
import numpy as np
from numpy.polynomial import Polynomial

from vitalbench.analysis.propagation import (
    Values,
    errors_of_one_fit,
    largest,
    linearized,
    size_of,
    values_of,
)
from vitalbench.errors import InputError, NoSignalError
from vitalbench.reading import Reading, as_reading, expanded_uncertainty
from vitalbench.waveform import Array


@dataclass(frozen=True)
class Fit:
    """A least-squares polynomial. `coefficients` start with the constant."""

    coefficients: tuple[Reading, ...]
    residuals: tuple[float, ...]
    residual_sd: float
    r_squared: float

    @property
    def intercept(self) -> Reading:
        """The constant term of the fit, in the unit of y."""
        return self.coefficients[0]

    @property
    def slope(self) -> Reading:
        """The linear term of the fit, in the unit of y for each unit of x."""
        return self.coefficients[1]

    def at(self, x: Reading | float) -> Reading:
        """The fitted value at `x`."""
        value = self.coefficients[-1]
        for coefficient in self.coefficients[-2::-1]:
            value = value * as_reading(x) + coefficient
        return value


@dataclass(frozen=True)
class PowerLaw:
    """y = coefficient × x ** exponent. `r_squared` is that of the logarithms."""

    coefficient: Reading
    exponent: Reading
    r_squared: float

    def at(self, x: Reading | float) -> Reading:
        """The fitted law's value at `x`: the coefficient times `x` to the exponent."""
        return self.coefficient * GTC.exp(self.exponent * GTC.log(x))


def paired(x: Values, y: Values, at_least: int) -> tuple[Array, Array]:
    """The values of a sweep, once it is known to have enough different points."""
    if len(x) != len(y):
        raise InputError(f"The sweep has {len(x)} set points but {len(y)} readings.")
    xs, ys = values_of(x), values_of(y)
    if len(set(xs)) < at_least:
        raise InputError(
            f"The sweep has {len(set(xs))} different points, and this analysis needs {at_least}. "
            "Add points."
        )
    return xs, ys


def fit_polynomial(x: Values, y: Values, degree: int, *, scatter: bool | None = None) -> Fit:
    """Ordinary least squares, carrying the uncertainties of readings in `x` and `y`.

    `scatter` adds the uncertainty that the residuals imply (GUM H.3). By default it does so only
    when `y` holds plain numbers: readings bring their own noise, which would count twice.
    """
    if scatter is None:
        scatter = not any(GTC.uncertainty(reading) for reading in y)
    xs, ys = paired(x, y, degree + 1)
    dof = len(xs) - degree - 1
    if scatter and dof < 1:
        raise InputError(f"{len(xs)} points leave no scatter to judge this fit by. Add a point.")
    middle, half = float(xs.mean()), float(np.ptp(xs)) / 2 or 1.0
    design = np.vander((xs - middle) / half, degree + 1, increasing=True)
    q, r = np.linalg.qr(design)
    scaled = np.linalg.solve(r, q.T @ ys)
    residuals = ys - design @ scaled
    sd = math.sqrt(residuals @ residuals / dof) if dof else 0.0
    # From the independent coordinates of the orthogonal basis to powers of x.
    powers = np.zeros((degree + 1, degree + 1))
    for order in range(degree + 1):
        powers[: order + 1, order] = (Polynomial([-middle / half, 1 / half]) ** order).coef
    mapping = powers @ np.linalg.inv(r)
    tilt = np.zeros_like(design)
    tilt[:, 1:] = design[:, :-1] * np.arange(1, degree + 1) / half
    by_x = np.linalg.solve(r.T, tilt.T * residuals) - q.T * (tilt @ scaled)
    errors = errors_of_one_fit(degree + 1, sd if scatter else 0.0, "scatter about the fit", dof)
    coordinates = [
        linearized(0.0, [*by_x[order], *q[:, order]], [*x, *y]) + error
        for order, error in enumerate(errors)
    ]
    coefficients = [
        linearized(value, row, coordinates)
        for value, row in zip(powers @ scaled, mapping, strict=True)
    ]
    total = float(((ys - ys.mean()) ** 2).sum())
    r_squared = 1 - float(residuals @ residuals) / total if total else 0.0
    return Fit(tuple(coefficients), tuple(residuals.tolist()), sd, r_squared)


def fit_line(x: Values, y: Values, *, scatter: bool | None = None) -> Fit:
    """A straight line: see `fit_polynomial`."""
    return fit_polynomial(x, y, 1, scatter=scatter)


def fit_power_law(x: Values, y: Values, *, scatter: bool | None = None) -> PowerLaw:
    """A straight line through the logarithms."""
    xs, ys = paired(x, y, 2)
    if xs.min() <= 0:
        raise InputError("A power law needs set points above zero. Drop the others.")
    if ys.min() <= 0:
        raise NoSignalError("The response is zero or negative, so it follows no power law.")
    line = fit_line([GTC.log(each) for each in x], [GTC.log(each) for each in y], scatter=scatter)
    return PowerLaw(GTC.exp(line.intercept), line.slope, line.r_squared)


def nonlinearity(x: Values, y: Values) -> Reading:
    """The worst distance from the least-squares line, as a fraction of that line's span.

    What noise adds to the worst of several residuals is taken out: see `largest`.
    Plain numbers count as exact.
    """
    xs, _ = paired(x, y, 3)
    line = fit_line(x, y, scatter=False)
    first, last = int(xs.argmin()), int(xs.argmax())
    span = _span(line.slope * (as_reading(x[last]) - as_reading(x[first])), y)
    residuals = [(as_reading(b) - line.at(a)) / span for a, b in zip(x, y, strict=True)]
    return size_of(largest(residuals))


def hysteresis(rising: Values, falling: Values) -> Reading:
    """The widest gap between two sweeps, as a fraction of the span.

    Both list the same set points in the same order, so reverse the falling sweep first.
    """
    if len(rising) != len(falling) or len(rising) < 3:
        raise InputError("Hysteresis needs the same three or more set points in both directions.")
    both = [as_reading(reading) for reading in [*rising, *falling]]
    middle = (values_of(rising) + values_of(falling)) / 2
    top, bottom, count = int(middle.argmax()), int(middle.argmin()), len(rising)
    span = _span((both[top] + both[top + count] - both[bottom] - both[bottom + count]) / 2, both)
    return size_of(largest([(both[i + count] - both[i]) / span for i in range(count)]))


def _span(change: Reading, y: Values) -> Reading:
    if abs(change.x) <= max(2 * expanded_uncertainty(change), 1e-12 * np.abs(values_of(y)).max()):
        raise NoSignalError("The response does not change over the sweep by more than its noise.")
    return size_of(change)
