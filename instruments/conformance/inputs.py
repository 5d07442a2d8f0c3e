"""Conformance of oscilloscopes, DAQ cards, meters, receivers and consoles."""

import numpy as np

from vitalbench.errors import InstrumentError, NoSignalError
from vitalbench.instruments.conformance.hookup import (
    RANGE_V,
    RATE_HZ,
    Check,
    Hookup,
    Skipped,
    a,
    agree,
    expect,
    mean_of_record,
    measured,
)
from vitalbench.instruments.conformance.outputs import (
    LEAKAGE_A,
    TONE_HZ,
    TONE_OFFSET_V,
    TONE_V,
    agree_with_tone,
)
from vitalbench.waveform import Reception, Waveform

LATE_S = 0.1
"""How far a record's `start_s` may be from the truth."""


def a_record_is_long_enough_and_on_the_clock(hookup: Hookup) -> None:
    clock = hookup.station.clock
    before_s = clock.now()
    record = hookup.terminal.record(0.5)
    hookup.states_accuracy(record.accuracy)
    expect(record.accuracy.timebase > 0, "its Accuracy has no timebase error.")
    expect(record.unit == "V" and np.isfinite(record.samples).all(), "its samples are not volts.")
    expect(record.duration_s >= 0.499, f"it recorded {record.duration_s:g} of 0.5 s.")
    fresh = before_s - LATE_S <= record.start_s <= clock.now() - record.duration_s + LATE_S
    expect(fresh, "its `start_s` is not within the call. Take it from the driver's `clock`.")


def reads_each_level(hookup: Hookup) -> None:
    source = hookup.loopback("generator", "supply")
    for level_v in (1.0, 0.25):
        applied = source.apply(level_v)
        agree("the reading", hookup.terminal.level(), applied, "V")


def records_a_sine(hookup: Hookup) -> None:
    accuracy = hookup.loopback("generator").call(
        "generator", "sine", TONE_HZ, TONE_V, TONE_OFFSET_V
    )
    agree_with_tone(hookup.terminal.record(0.25), accuracy)


def ranges_to_fit_the_signal(hookup: Hookup) -> None:
    source = hookup.loopback("generator", "supply")
    for level_v in (0.05, 1.0):
        applied = source.apply(level_v)
        record = a(Waveform, hookup.call("capture", 0.1))
        agree("the level", mean_of_record(record), applied, "V")
        fine = record.accuracy.resolution <= level_v / 10
        expect(fine, f"it showed {level_v:g} V in steps of {record.accuracy.resolution:.2g} V.")


def a_clipped_record_is_an_error(hookup: Hookup) -> None:
    """An instrument with no range this fine may take a wider one, and read true."""
    applied = hookup.loopback("generator", "supply").apply(1.0)
    arguments = (
        ("capture", 0.1, 0.1) if hookup.role == "oscilloscope" else ("acquire", 1e3, 0.1, 0.1)
    )
    try:
        found = hookup.call(*arguments)
    except InstrumentError:
        return
    record = a(Waveform, found if hookup.role == "oscilloscope" else found[0])
    agree("1 V on a range of 0.1 V", mean_of_record(record), applied, "V")


def capture_refuses_an_impossible_range(hookup: Hookup) -> None:
    hookup.refuses("a range of 10^9 V", "capture", 0.1, 1e9)


def acquire_refuses_an_impossible_rate(hookup: Hookup) -> None:
    hookup.refuses("10^15 samples/s", "acquire", 1e15, 1e-12, RANGE_V)


def start_returns_while_it_acquires(hookup: Hookup) -> None:
    source, clock = hookup.loopback("generator", "supply"), hookup.station.clock
    before = source.apply(0.25)
    hookup.call("start", RATE_HZ, 4.0, RANGE_V)
    clock.sleep(0.5)
    after = source.apply(1.0)
    record = a(Waveform, hookup.call("finish")[0])
    agree("its beginning", mean_of_record(record.section(0, 0.3)), before, "V")
    agree("its end", mean_of_record(record.section(3.7)), after, "V")


def finish_refuses_without_start(hookup: Hookup) -> None:
    hookup.refuses("a call with no acquisition running", "finish")


def make_safe_ends_an_acquisition(hookup: Hookup) -> None:
    hookup.call("start", RATE_HZ, 30.0, RANGE_V)
    hookup.terminal.make_safe()
    record = hookup.terminal.record(0.1)
    expect(record.duration_s < 1, "it gave the record that `make_safe` should have ended.")


def a_voltage_takes_its_time_and_has_an_uncertainty(hookup: Hookup) -> None:
    with hookup.lasting("measure_voltage", 0.5):
        measured(hookup.call("measure_voltage", 0.5))


def no_source_gives_no_current(hookup: Hookup) -> None:
    if not hasattr(hookup.terminal.driver, "measure_current"):
        raise Skipped("it is a voltmeter only")
    with hookup.lasting("measure_current", 0.5):
        found = measured(hookup.call("measure_current", 0.5))
    agree("the current", found, 0.0, "A", LEAKAGE_A)


def conductivity_is_in_siemens_per_metre(hookup: Hookup) -> None:
    found = measured(hookup.call("conductivity"))
    expect(0 < found.x < 100, f"it read {found.x:g}, which no liquid has in S/m.")


def conductivity_repeats(hookup: Hookup) -> None:
    first, second = (measured(hookup.call("conductivity")) for _ in range(2))
    agree("the second reading", second, first, "S/m", slack=0.01 * first.x)


def the_temperature_is_that_of_a_room_in_celsius(hookup: Hookup) -> None:
    first, second = (measured(hookup.call("temperature")) for _ in range(2))
    expect(0 < first.x < 50, f"it read {first.x:g}, which no laboratory has in °C.")
    agree("the second reading", second, first, "°C", slack=0.5)


def a_reception_has_a_sample_for_each_that_was_sent(hookup: Hookup) -> None:
    try:
        with hookup.lasting("receive", 3.0):
            heard = a(Reception, hookup.call("receive", 3.0))
    except NoSignalError:
        raise Skipped("needs a unit that is sending") from None
    expect(heard.waveforms and heard.raw, "silence must raise NoSignalError.")
    expect(heard.missing.dtype == np.bool_, "`missing` is not an array of booleans.")
    for name, waveform in heard.waveforms.items():
        expect(len(waveform) == len(heard.missing), f"{name} and `missing` differ in length.")
        expect(np.isfinite(waveform.samples).all(), f"{name} has gaps that are not bridged.")
        expect(2 <= waveform.duration_s <= 4, f"{name} lasts {waveform.duration_s:.3g} of 3 s.")


def receive_refuses_a_negative_time(hookup: Hookup) -> None:
    hookup.refuses("a duration of -1 s", "receive", -1.0)


def the_unit_says_the_same_of_itself_twice(hookup: Hookup) -> None:
    first, second = (a(dict, hookup.call("identify")) for _ in range(2))
    if not first:
        raise Skipped("the station does not say how to ask the unit")
    expect(first.keys() <= {"serial", "firmware"}, f"it returned the keys {sorted(first)}.")
    expect(first == second, f"it said {first}, and then {second}.")


_RECORDERS: list[Check] = [
    a_record_is_long_enough_and_on_the_clock,
    reads_each_level,
    records_a_sine,
    a_clipped_record_is_an_error,
]
OSCILLOSCOPE = [*_RECORDERS, ranges_to_fit_the_signal, capture_refuses_an_impossible_range]
DAQ = [
    *_RECORDERS,
    acquire_refuses_an_impossible_rate,
    start_returns_while_it_acquires,
    finish_refuses_without_start,
    make_safe_ends_an_acquisition,
]
MULTIMETER: list[Check] = [
    a_voltage_takes_its_time_and_has_an_uncertainty,
    reads_each_level,
    no_source_gives_no_current,
]
CONDUCTIVITY_METER: list[Check] = [conductivity_is_in_siemens_per_metre, conductivity_repeats]
THERMOMETER: list[Check] = [the_temperature_is_that_of_a_room_in_celsius]
TELEMETRY: list[Check] = [
    a_reception_has_a_sample_for_each_that_was_sent,
    receive_refuses_a_negative_time,
]
CONSOLE: list[Check] = [the_unit_says_the_same_of_itself_twice]
