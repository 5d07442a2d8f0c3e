"""Conformance of generators, supplies and source meters."""

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.analysis import fit_tone
from vitalbench.errors import InstrumentError
from vitalbench.instruments.conformance.hookup import (
    Check,
    Hookup,
    Skipped,
    a,
    agree,
    mean_of_record,
    measured,
)
from vitalbench.waveform import Waveform

OFF_V = 0.05
"""What an output that is off may show, beyond the witness's uncertainty."""

LEAKAGE_A = 2e-6
"""1 V into the loopback's 1 MΩ, twice over."""

TONE_HZ, TONE_V, TONE_OFFSET_V = 40.0, 0.4, 0.6


def agree_with_tone(waveform: Waveform, source: Accuracy) -> None:
    """That a record shows the tone above, from a generator of this accuracy."""
    tone = fit_tone(waveform, TONE_HZ, search=0.05)
    agree("the amplitude", tone.amplitude, TONE_V * source.gain_factor, "V")
    agree("the frequency", tone.frequency_hz, TONE_HZ / source.time_factor, "Hz", 1e-3 * TONE_HZ)
    agree("the offset", tone.offset, source.level(TONE_OFFSET_V), "V")


def _need_clock(hookup: Hookup) -> None:
    if not a(int, hookup.call("memory")):
        raise Skipped("it puts out steady levels only")


def dc_states_its_accuracy(hookup: Hookup) -> None:
    hookup.states_accuracy(hookup.call("dc", 1.0))


def puts_out_each_level(hookup: Hookup) -> None:
    witness = hookup.witness
    for level_v in (1.0, 0.25):
        applied = hookup.terminal.apply(level_v)
        agree("the output", witness.level(), applied, "V")


def sine_has_its_amplitude_frequency_and_offset(hookup: Hookup) -> None:
    witness = hookup.loopback("oscilloscope", "daq")
    hookup.terminal.apply(1.0)  # nothing of an earlier shape may remain
    try:
        accuracy = hookup.call("sine", TONE_HZ, TONE_V, TONE_OFFSET_V)
    except InstrumentError:
        _need_clock(hookup)
        raise
    hookup.states_accuracy(accuracy)
    agree_with_tone(witness.record(0.25), accuracy)


def sine_refuses_an_impossible_frequency(hookup: Hookup) -> None:
    hookup.refuses("10^15 Hz", "sine", 1e15, 0.1, 0.1)


def play_begins_at_the_first_sample_and_repeats(hookup: Hookup) -> None:
    _need_clock(hookup)
    witness, steps_v = hookup.loopback("oscilloscope", "daq"), (0.2, 1.0, 0.6)
    accuracy = hookup.call("play", np.repeat(steps_v, 40), 100.0)
    began_s = hookup.station.clock.now()
    hookup.states_accuracy(accuracy)
    record = witness.record(2.4)
    steps = (record.times_s - began_s) / 0.4
    for number, level_v in enumerate(steps_v):
        # The middle half of each step, since the computer's timing is only so good.
        samples = record.samples[np.abs(steps % 3 - number - 0.5) < 0.25]
        found = mean_of_record(record.with_samples(samples))
        agree(f"step {number + 1}", found, accuracy.level(level_v), "V")


def play_refuses_more_than_its_memory(hookup: Hookup) -> None:
    memory = a(int, hookup.call("memory"))
    if memory > 1 << 24:
        raise Skipped("its memory is too long to overfill")
    hookup.refuses("more samples than `memory`", "play", np.linspace(0, 1, memory + 2), 1e3)


def off_switches_off(hookup: Hookup) -> None:
    hookup.terminal.apply(1.0)
    hookup.call("off")
    _is_off(hookup, "off")


def make_safe_switches_off(hookup: Hookup) -> None:
    witness = hookup.witness
    hookup.terminal.apply(1.0)
    hookup.terminal.make_safe()
    _is_off(hookup, "make_safe")
    applied = hookup.terminal.apply(1.0)
    agree("the output, switched on again,", witness.level(), applied, "V")


def _is_off(hookup: Hookup, method: str) -> None:
    hookup.station.clock.sleep(1.0)  # for a supply's capacitor
    agree(f"after `{method}` the output", hookup.witness.level(), 0.0, "V", OFF_V)


def source_voltage_returns_what_it_applies(hookup: Hookup) -> None:
    applied = measured(hookup.call("source_voltage", 1.0, 0.02))
    agree("what it returned", applied, 1.0, "V", slack=0.05)
    agree("its read-back", measured(hookup.call("measure_voltage")), applied, "V", slack=1e-3)


def no_load_draws_no_current(hookup: Hookup) -> None:
    hookup.call("source_voltage", 1.0, 0.02)
    with hookup.lasting("measure_current", 0.5):
        drawn = measured(hookup.call("measure_current", 0.5))
    agree("the current", drawn, 0.0, "A", LEAKAGE_A)


def source_current_returns_what_it_applies(hookup: Hookup) -> None:
    agree("what it returned", measured(hookup.call("source_current", 0.0, 1.0)), 0.0, "A", 1e-8)


def a_current_at_the_voltage_limit_is_an_error(hookup: Hookup) -> None:
    hookup.refuses("1 mA into an open circuit", "source_current", 1e-3, 1.0)
    agree("afterwards, a voltage", measured(hookup.call("source_voltage", 1.0, 0.02)), 1, "V", 0.05)


GENERATOR: list[Check] = [
    dc_states_its_accuracy,
    puts_out_each_level,
    sine_has_its_amplitude_frequency_and_offset,
    sine_refuses_an_impossible_frequency,
    play_begins_at_the_first_sample_and_repeats,
    play_refuses_more_than_its_memory,
    off_switches_off,
    make_safe_switches_off,
]
SUPPLY: list[Check] = [
    source_voltage_returns_what_it_applies,
    puts_out_each_level,
    no_load_draws_no_current,
    off_switches_off,
    make_safe_switches_off,
]
SOURCE_METER: list[Check] = [
    source_current_returns_what_it_applies,
    a_current_at_the_voltage_limit_is_an_error,
]
