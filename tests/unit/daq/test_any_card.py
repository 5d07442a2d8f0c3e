"""The driver for any card, here on the emulators of two cards that it knows nothing about."""

import numpy as np
import pytest

from vitalbench import InputError, InstrumentError

FIGURES = {"bits": 12, "timebase_ppm": 100, "gain_ppm": 1400, "offset_ppm": 900, "linearity_ppm": 0}
OUTPUTS = {"output_gain_ppm": 200, "output_offset_ppm": 1400}


def test_ranges_and_rates_come_from_the_device_and_accuracy_from_the_station(either):
    daq = either.opened(model="ni.daqmx", **FIGURES, **OUTPUTS)
    hardware = either.emulator.hardware
    either.signals["ai1"] = lambda t: 1.5
    (record,) = daq.acquire(["ai1"], 1000, 0.1, 1.9)
    range_v = 5.0 if hardware.updates_hz else 2.0
    assert record.samples.mean() == pytest.approx(1.5, abs=0.01)
    assert (record.accuracy.gain, record.accuracy.offset) == pytest.approx((1.4e-3, 9e-4 * range_v))
    with pytest.raises(InstrumentError, match=f"to {hardware.conversions_hz / 2:g} samples/s"):
        daq.acquire(["ai0", "ai1"], hardware.conversions_hz, 0.01)
    assert (daq.memory("ao0") > 0) == (hardware.updates_hz > 0)
    daq.dc("ao1", 2.0)
    daq.make_safe()
    assert either.output_peak_v("ao1") < 0.008


def test_only_ranges_with_figures_are_used(box):
    daq = box.opened(model="ni.daqmx", **FIGURES | {"gain_ppm": {"10": 130, "1.0": 150}})
    found = [daq.acquire(["ai0"], 100, 0.1, volts)[0].accuracy for volts in (0.1, 2.0)]
    assert [each.full_scale for each in found] == [1, 10]
    assert np.array([each.gain for each in found]) == pytest.approx([150e-6, 130e-6])
    with pytest.raises(InstrumentError, match=r"no input range with stated figures.*0\.2, 1"):
        box.opened(model="ni.daqmx", **FIGURES | {"gain_ppm": {"3": 130}})


def test_a_range_that_the_device_widens_unasked_is_an_error(make_box):
    daq = make_box("ni.usb6008").opened(model="ni.daqmx", terminals="rse", **FIGURES)
    with pytest.raises(InstrumentError, match="took the range ±10 V for ±1 V"):
        daq.acquire(["ai0"], 100, 0.1, 0.5)


@pytest.mark.parametrize(
    "change",
    [
        {"gain_ppm": None},
        {"bits": 3},
        {"offset_ppm": -1},
        {"gain_ppm": {"ten": 1}},
        {"bits": {"1": 8}},
    ],
)
def test_no_figure_is_ever_guessed(box, change):
    with pytest.raises(InputError, match=f"options.{next(iter(change))}"):
        box.connect(model="ni.daqmx", **FIGURES | change)


def test_wiring_is_checked_against_the_device_as_it_opens(box):
    daq = box.connect(model="ni.daqmx", **FIGURES)
    with pytest.raises(InputError, match="output_gain_ppm: is missing"):
        daq.check_channel("generator", "ao0")
    daq.check_channel("daq", "ai16")
    with pytest.raises(InputError, match="has no input 'ai16'"):
        daq.open()
