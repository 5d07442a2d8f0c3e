"""Means over whole mains cycles, from meters that integrate for a few cycles at a time."""

from collections.abc import Sequence

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.reading import Reading, uncertain

DEAD_TIME_S = 1e-3
"""Between two readings with auto-zero off. An estimate: the data sheets give only reading rates."""


def plan_readings(duration_s: float, mains_hz: float, choices: Sequence[int]) -> tuple[int, int]:
    """Cycles per reading, from `choices`, and the number of readings, to last `duration_s`.

    The longest aperture that comes within 1 % wins, since it leaves the fewest gaps.
    """
    cycles = max(round(duration_s * mains_hz), 1)
    plans = [(each, max(round(cycles / each), 1)) for each in sorted(choices, reverse=True)]
    return min(plans, key=lambda plan: max(abs(plan[0] * plan[1] - cycles), 0.01 * cycles))


def mean_level(values: Sequence[float], aperture_s: float, accuracy: Accuracy) -> Reading:
    """The mean of back-to-back readings, with the range's errors.

    Their scatter is mostly the signal's own course, which the mean is meant to include. So it
    counts only for the share of the time that fell between readings.
    """
    unseen = DEAD_TIME_S / aperture_s * float(np.std(values))
    u = float(np.hypot(unseen, accuracy.resolution / 12**0.5))
    label = f"{accuracy.instrument} resolution and dead time"
    return accuracy.level(uncertain(float(np.mean(values)), u, label))
