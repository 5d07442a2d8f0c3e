"""What the inputs do to a source that has resistance."""

import pytest

from vitalbench.analysis import mean_level


@pytest.mark.parametrize(
    ("model", "terminals", "shown_v"),
    [
        ("ni.usb6008", "differential", 4 * 0.983),
        ("ni.usb6008", "rse", 4 - 2.6 * 5 / 149),
        ("ni.usb6216", "differential", 4.0),
    ],
)
def test_a_source_of_five_kilohms_is_loaded_as_stated(make_box, model, terminals, shown_v):
    box = make_box(model)
    box.world.source_ohms = lambda terminal: 5e3
    box.signals["ai0"] = lambda t: 4.0
    (record,) = box.opened(terminals=terminals).acquire(["ai0"], 1e3, 0.2, 4.5)
    level = mean_level(record)
    assert abs(level.x - shown_v) < 2.5 * level.u
    level = record.accuracy.open_circuit(level, 5e3)
    assert abs(level.x - 4.0) < 2.5 * level.u < 0.03
