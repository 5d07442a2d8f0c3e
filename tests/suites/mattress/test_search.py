"""The search for the heartbeat whose rate the sensor gets most wrong."""

import pytest

from vitalbench.fixtures.devices.mattress_checks import mounted
from vitalbench.fixtures.devices.mattress_search import RHYTHMS, heart_rate_at


@pytest.mark.setup("medium")
@pytest.mark.measures("worst_heart_rate_error")
@pytest.mark.uses("deflector", "deflector_travel", "deflector_drive", "output")
@pytest.mark.uses("pad_position", "position_gain", "mattress_pressure", "pressure_gain")
def test_worst_heart_rate(bench, bed, conditions, measure, search):
    """Search the heartbeat's rate, size and rhythm for the largest error of the mean rate."""
    from hypothesis import given, settings, strategies  # only the design plan pays for the import

    def between(key, unit):
        ends = conditions.numbers(key, unit)
        return strategies.integers(round(ends.min()), round(ends.max()))

    @settings(max_examples=conditions.count("search_examples"))
    @given(
        rate_per_min=between("search_rates", "/min"),
        size_um=between("search_sizes", "um"),
        rhythm=strategies.sampled_from(list(RHYTHMS)),
    )
    def play(rate_per_min, size_um, rhythm):
        with mounted(bench, "medium"):
            beats = heart_rate_at(bed, rate_per_min, size_um, rhythm)
        measure("worst_heart_rate_error", beats.mean_error, "/min", beats.plot)

    search(play)
