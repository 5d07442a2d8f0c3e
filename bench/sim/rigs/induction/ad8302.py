"""The AD8302 gain and phase detector in measurement mode.

Its laws are equations 4.3 and 4.4 of Mahdavi's thesis. How it meets its ends is an estimate.
"""

import numpy as np
from numpy.typing import ArrayLike

from vitalbench import Array

CENTRE_V = 0.9
VOLTS_PER_DB = 0.030
VOLTS_PER_DEGREE = 0.010
FLOOR = 10 ** (-30 / 20)
"""The smallest ratio of the two inputs that it can tell from none."""

ROUNDING_DEGREES = 2.0


def magnitude_v(ratio: ArrayLike, slope: float = 1.0) -> Array:
    """For a complex ratio of the inputs. `slope` is the part's own over the nominal one."""
    level_db = 20 * np.log10(np.clip(np.abs(ratio), FLOOR, 1 / FLOOR))
    return np.asarray(np.clip(CENTRE_V + slope * VOLTS_PER_DB * level_db, 0.0, 2 * CENTRE_V))


def phase_v(ratio: ArrayLike, slope: float = 1.0) -> Array:
    """It has no sign, and folds with rounded corners at 0° and 180°."""
    apart = np.abs(np.angle(np.asarray(ratio, dtype=np.complex128), deg=True))
    swing = np.hypot(180 - apart, ROUNDING_DEGREES) - np.hypot(apart, ROUNDING_DEGREES)
    limited = np.minimum(np.abs(ratio) / FLOOR, 1.0)  # a lost input leaves the output centred
    return np.asarray(CENTRE_V + slope * VOLTS_PER_DEGREE * limited * swing / 2)
