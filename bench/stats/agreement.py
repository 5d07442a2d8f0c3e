"""How well two methods agree on the same subjects or beats.

Bland and Altman, Statistical methods for assessing agreement between two methods of clinical
measurement (1986). Differences are measured minus reference.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vitalbench.errors import InputError
from vitalbench.plot import Plot, Series
from vitalbench.reading import Reading, uncertain
from vitalbench.waveform import Array


@dataclass(frozen=True, eq=False)
class Agreement:
    """`lower` and `upper` are the limits of agreement. Readings carry their sampling error."""

    reference: Array
    measured: Array
    bias: Reading
    sd: Reading
    rms: Reading
    lower: Reading
    upper: Reading

    @property
    def differences(self) -> Array:
        """Measured minus reference for each pair, in the unit of the data."""
        return self.measured - self.reference

    @property
    def widest(self) -> Reading:
        """The limit of agreement that lies farther from zero, without its sign."""
        return self.upper if self.bias.x >= 0 else -self.lower

    def plot(self, unit: str = "") -> Plot:
        """The Bland–Altman plot."""
        means, suffix = (self.reference + self.measured) / 2, f" ({unit})" if unit else ""
        ends = [means.min(), means.max()]
        series = [
            Series("Pairs", means, self.differences, "points"),
            Series("Bias", ends, [self.bias.x] * 2),
            Series("Upper limit of agreement", ends, [self.upper.x] * 2, "dashed"),
            Series("Lower limit of agreement", ends, [self.lower.x] * 2, "dashed"),
        ]
        return Plot(f"Mean of the two{suffix}", f"Measured − reference{suffix}", series, "y")


def bland_altman(
    reference: ArrayLike, measured: ArrayLike, *, spread: float = 1.96, serial: bool = False
) -> Agreement:
    """The bias, and limits of agreement `spread` standard deviations from it.

    With `serial`, each difference may correlate with the next, as those of beat-to-beat rates do:
    a beat that is timed late lengthens one interval and shortens the other.
    """
    ours, theirs = (np.asarray(values, dtype=np.float64) for values in (reference, measured))
    if ours.ndim != 1 or ours.shape != theirs.shape:
        raise InputError(f"Got {ours.size} and {theirs.size} values. Give one of each per subject.")
    if not (np.isfinite(ours).all() and np.isfinite(theirs).all()):
        raise InputError("A value is missing or not a number. Correct or remove its pair.")
    if (count := len(ours)) < 3:
        raise InputError(f"Agreement needs at least 3 pairs, and there are {count}. Add pairs.")
    differences = theirs - ours
    bias, sd = float(differences.mean()), float(differences.std(ddof=1))
    rms, link = math.sqrt(np.mean(differences**2)), 0.0
    if serial and sd:
        scores = (differences - bias) / sd
        link = float(np.clip(scores[1:] @ scores[:-1] / (count - 1), -0.5, 0.5))
    u_bias = sd * math.sqrt((1 + 2 * link * (count - 1) / count) / count)
    u_sd = sd * math.sqrt((1 + 2 * link**2) / (2 * count))
    u_limit = math.hypot(u_bias, spread * u_sd)
    # The scatter of the squares tells of rare large errors, which a normal law would miss.
    u_squares = float(np.std(differences**2, ddof=1)) * math.sqrt((1 + 2 * link**2) / count)
    u_rms = max(math.hypot(bias * u_bias, sd * u_sd), u_squares / 2) / rms if rms else 0.0

    def estimate(value: float, u: float) -> Reading:
        return uncertain(value, u, "scatter of the differences", count - 1)

    return Agreement(
        ours,
        theirs,
        bias=estimate(bias, u_bias),
        sd=estimate(sd, u_sd),
        rms=estimate(rms, u_rms),
        lower=estimate(bias - spread * sd, u_limit),
        upper=estimate(bias + spread * sd, u_limit),
    )
