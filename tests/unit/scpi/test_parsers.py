"""Both ends of the wire, on whatever text and bytes come."""

import math
import re
import string
from contextlib import suppress

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from vitalbench import InstrumentError
from vitalbench.instruments.drivers.base.mains_cycles import plan_readings
from vitalbench.instruments.links.scpi_replies import parse_error, parse_identity, parse_numbers
from vitalbench.sim.clock import VirtualClock
from vitalbench.sim.emulators.registry import find_emulator
from vitalbench.sim.emulators.scpi import _commands
from vitalbench.sim.emulators.scpi_syntax import Call, Number, ScpiError, as_block, split_at
from vitalbench.sim.world import World

MODELS = [
    "keysight.33500b",
    "rigol.dg1000z",
    "rigol.ds1000z",
    "keysight.infiniivision",
    "keithley.2400",
    "keysight.34461a",
    "rigol.dp832",
]
finite = st.floats(-1e300, 1e300)
numberish = st.text("0123456789+-.eE, _nainf١", max_size=12)


def emulator_of(model):
    return find_emulator(model)("box", World(VirtualClock(), 1))


@given(st.lists(finite, min_size=1), st.sampled_from(["+.16E", ".17g", ""]))
def test_numbers_come_back(values, style):
    assert parse_numbers(", ".join(format(value, style) for value in values)) == values


@given(numberish)
@example("nan")
@example("1e999")
@example("1_0")
@example("1,")
@example("١")
def test_only_plain_finite_numbers_are_numbers(text):
    with suppress(ValueError):
        values = parse_numbers(text)
        assert all(map(math.isfinite, values)) and len(values) == text.count(",") + 1
        assert set(text) <= set("0123456789+-.eE, ")


@given(st.integers(-32768, 32767), st.text(string.printable[:95]))
def test_errors_come_back(code, text):
    assert parse_error(f'{code:+d},"{text}"') == (code, text)


@given(st.binary().map(lambda data: data.decode("latin-1")) | numberish)
def test_other_text_raises_only_value_error(text):
    for parse in (parse_numbers, parse_error, parse_identity):
        with suppress(ValueError):
            assert parse(text) is not None


def test_a_block_is_exact_or_an_error(bench):
    box = bench("rigol.ds1000z")
    respond, link = box.emulator.respond, box.driver.link

    @given(
        st.binary(max_size=40) | st.text("\n#19", max_size=9).map(str.encode), st.integers(-1, 1)
    )
    def check(data, miscount):
        reply = as_block(data, 4) + b"\n"
        box.emulator.respond = lambda ask: reply if ask == b"DATA?" else respond(ask)
        if miscount:
            with pytest.raises(InstrumentError, match="makes no sense"):
                link.block("DATA?", len(data) + miscount)
        else:
            assert link.block("DATA?", len(data)) == data
        assert link.number(":CHAN1:PROB?") == 10

    check()


@given(st.binary(max_size=60) | st.text(';,\n"#1', max_size=9).map(str.encode))
def test_a_block_hides_its_separators(data):
    parameters = split_at(b"name," + as_block(data, 3) + b",1", b",")
    assert len(parameters) == 3 and Call("", 1, parameters).block(1) == data


@given(numberish | st.sampled_from(["MAX", "1KHZ", "5 MV", "1E", "INF"]))
def test_a_setting_is_in_range_or_refused(text):
    with suppress(ScpiError):
        assert -5 <= Number(-5, 5, 0, "V").parse(text.upper()) <= 5


@given(st.floats(0, 100), st.sampled_from([50, 60]), st.sampled_from([(1, 10, 100), range(1, 11)]))
def test_readings_fill_the_time(duration_s, mains_hz, choices):
    cycles, count = plan_readings(duration_s, mains_hz, choices)
    assert abs(cycles * count - duration_s * mains_hz) <= 1 + 0.0101 * duration_s * mains_hz


@pytest.mark.parametrize("model", MODELS)
def test_no_bytes_crash_an_emulator(model):
    emulator = emulator_of(model)

    @given(st.binary(max_size=30))
    def check(request):
        emulator.respond(request)
        assert emulator.respond(b"*IDN?") == emulator.identity.encode() + b"\n"

    check()


@pytest.mark.parametrize("model", MODELS)
def test_no_parameter_crashes_a_command(model):
    emulator = emulator_of(model)
    for pattern, handler in _commands(type(emulator)):
        if not pattern.search(":WAV:DATA?"):  # too slow to repeat, and it takes no parameter
            for parameter in ([], [b""], [b"0"], [b"-1E30"], [b"CH1", b"#10"], [b"1"] * 9):
                with suppress(ScpiError):
                    handler(emulator, Call(header_for(pattern), 1, parameter))
    assert emulator.respond(b"*RST;*IDN?") == f"{emulator.identity}\n".encode()


def header_for(pattern):
    """The long form of a header, from its pattern."""
    text = re.sub(r"\(\?:(\w+)\|\w*\)", r"\1", pattern.pattern.replace(r"(\d{1,3})?", ""))
    return text.replace("(?:", "").replace(")?", "").replace("\\", "")


@pytest.mark.parametrize(
    ("model", "command", "code"),
    [
        ("keysight.33500b", ":SOUR1:DATA:DAC16 VOLATILE,END,#10", -113),
        ("keysight.33500b", ":SOUR3:FREQ 1", -114),
        ("keysight.33500b", ":FREQU 1", -113),
        ("keysight.33500b", ":FREQ 1 V", -131),
        ("rigol.dg1000z", ":SOUR1:DATA:VOL:CLE", -113),
        ("rigol.dg1000z", ":SOUR1:DATA:DAC16 VOLATILE,END,#14abcd", -161),
        ("rigol.dg1000z", "*TST?", -113),
        ("rigol.ds1000z", ":DIG CHAN1", -113),
        ("rigol.ds1000z", ":WAV:MODE RAW;DATA?", -221),
        ("keysight.infiniivision", ":TFOR", -113),
        ("keysight.infiniivision", ":CHAN1:COUP GND", -224),
        ("keithley.2400", ":READ?", 803),
        ("keithley.2400", ":SAMP:COUN 2", -113),
        ("keysight.34461a", ":OUTP ON", -113),
        ("keysight.34461a", ":FETC?", -230),
        ("rigol.dp832", ":SOUR3:VOLT 6", -222),
        ("rigol.dp832", ":OUTP1 ON", -113),
    ],
)
def test_an_emulator_refuses_what_its_manual_lacks(model, command, code):
    emulator = emulator_of(model)
    assert emulator.respond(command.encode()) == b""
    assert [error.code for error in emulator.errors] == [code]
