"""The exact commands that each driver sends, to hold against the manuals.

A setting that ends in `!` is read back at once with its own query.
"""

import numpy as np
import pytest

from vitalbench import InputError, InstrumentError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.registry import find_driver

OPENING = {
    "keysight.33500b": "*RST|:OUTP1:LOAD INF!|:OUTP2:LOAD INF!",
    "rigol.dg1000z": "*RST|:OUTP1:LOAD INF!|:OUTP2:LOAD INF!",
    "rigol.ds1000z": "*RST" + "|*OPC?" * 5,
    "keysight.infiniivision": "*RST",
    "keysight.34461a": "*RST|:TRIG:DEL 0|:SENS:VOLT:IMP:AUTO ON!|:SYST:LFR?",
    "rigol.dp832": "*RST",
    "keithley.2400": ":OUTP OFF!|:OUTP:SMOD?|*RST|:OUTP:SMOD HIMP!|:ROUT:TERM FRON!|:SYST:RSEN OFF!"
    "|:SENS:FUNC:CONC OFF|:SOUR:DEL 0|:SYST:AZER OFF|:SYST:LFR?",
}
SAFE = {
    "keysight.33500b": ":OUTP1 OFF|:OUTP2 OFF|:OUTP1?|:OUTP2?",
    "rigol.dg1000z": ":OUTP1 OFF|:OUTP2 OFF|:OUTP1?|:OUTP2?",
    "rigol.dp832": ":OUTP CH1,OFF|:OUTP CH2,OFF|:OUTP CH3,OFF|:OUTP? CH1|:OUTP? CH2|:OUTP? CH3",
    "keithley.2400": ":ABOR|:OUTP OFF!|:OUTP:SMOD?",
}
RAMP = np.array([0.0, 2.0] * 4)
K2400_READ = ":SENS:FUNC \"{0}\"!|:SENS:{0}:NPLC {1}!|:FORM:ELEM {0},STAT|:TRIG:COUN 1|:SYST:AZER ONCE|:READ?|:SOUR:FUNC?|:{2}:{0}:RANG?"  # noqa: E501  # fmt: skip
GLANCE = ":MEAS:{}? CH2|:OUTP? CH2|:OUTP:MODE? CH2"

CALLS = [
    (
        "keysight.33500b",
        ("sine", "2", 10.7e6, 1.0, 0.5),
        ":OUTP2 OFF!|:SOUR2:VOLT:OFFS 0|:SOUR2:BURS:STAT OFF!|:SOUR2:FUNC SIN!|:SOUR2:VOLT 2!"
        "|:SOUR2:FREQ 10700000!|:SOUR2:VOLT:OFFS 0.5!|:OUTP2 ON!",
    ),
    (
        "keysight.33500b",
        ("dc", "1", -1.5),
        ":OUTP1 OFF!|:SOUR1:VOLT:OFFS 0|:SOUR1:BURS:STAT OFF!|:SOUR1:FUNC DC!"
        "|:SOUR1:VOLT:OFFS -1.5!|:OUTP1 ON!",
    ),
    (
        "keysight.33500b",
        ("play", "1", RAMP, 250.0),
        ":OUTP1 OFF!|:SOUR1:VOLT:OFFS 0|:SOUR1:BURS:STAT OFF!|:SOUR1:FUNC SIN!|:SOUR1:DATA:VOL:CLE"
        "|:FORM:BORD SWAP!|:SOUR1:DATA:ARB:DAC bench,#216" + "\x01\x80\xff\x7f" * 4 +
        "|:SOUR1:FUNC:ARB bench!|:SOUR1:FUNC:ARB:FILT STEP!|:SOUR1:FUNC:ARB:SRAT 250!"
        "|:SOUR1:FUNC ARB!|:TRIG1:SOUR BUS!|:SOUR1:BURS:MODE TRIG!|:SOUR1:BURS:NCYC INF!"
        "|:SOUR1:BURS:STAT ON!|:SOUR1:VOLT 2!|:SOUR1:VOLT:OFFS 1!|:OUTP1 ON!|:TRIG1",
    ),
    (
        "rigol.dg1000z",
        ("sine", "2", 10.7e6, 1.0, 0.5),
        ":OUTP2 OFF!|:SOUR2:VOLT:OFFS 0|:SOUR2:BURS OFF!|:SOUR2:APPL:SIN 1000,0.002,0|:SOUR2:APPL?"
        "|:SOUR2:VOLT 2!|:SOUR2:FREQ 10700000!|:SOUR2:VOLT:OFFS 0.5!|:OUTP2 ON!",
    ),
    (
        "rigol.dg1000z",
        ("dc", "1", -1.5),
        ":OUTP1 OFF!|:SOUR1:VOLT:OFFS 0|:SOUR1:BURS OFF!|:SOUR1:APPL:DC 1000,0.002,0|:SOUR1:APPL?"
        "|:SOUR1:APPL:DC 1,1,-1.5|:SOUR1:APPL?|:OUTP1 ON!",
    ),
    (
        "rigol.dg1000z",
        ("play", "1", RAMP, 250.0),
        ":OUTP1 OFF!|:SOUR1:VOLT:OFFS 0|:SOUR1:BURS OFF!|:SOUR1:APPL:ARB 250,0.002,0"
        "|:SOUR1:FUNC:ARB:MODE?|:SOUR1:DATA:DAC16 VOLATILE,END,#216" + "\x00\x00\xff\x3f" * 4 +
        "|:SOUR1:FUNC:ARB:SRAT 250!|:SOUR1:BURS:MODE INF!|:SOUR1:BURS:TRIG:SOUR MAN!"
        "|:SOUR1:BURS ON!|:SOUR1:VOLT 2!|:SOUR1:VOLT:OFFS 1!|:OUTP1 ON!|:SOUR1:BURS:TRIG",
    ),
    (
        "rigol.ds1000z",
        ("capture", "2", 10e-6, 2.0),
        ":CHAN2:DISP ON|:CHAN1:DISP OFF|:CHAN3:DISP OFF|:CHAN4:DISP OFF|:TRIG:EDG:SOUR CHAN2"
        "|:CHAN2:PROB 1!|:CHAN2:COUP DC!|:CHAN2:OFFS 0!|:CHAN2:VERN ON|"
        ":TRIG:SWE AUTO|:RUN|:TRIG:STAT?"
        "|:TIM:SCAL 1e-06|:ACQ:MDEP 12000|:CHAN2:SCAL 0.5!|:TRIG:SWE AUTO|:RUN|:TRIG:STAT?"
        "|:SING|:TRIG:STAT?|:TRIG:STAT?|:TRIG:STAT?|:TFOR|:TRIG:STAT?"
        "|:WAV:SOUR CHAN2!|:WAV:MODE RAW!|:WAV:FORM BYTE|:WAV:PRE?|:WAV:STAR 1|:WAV:STOP 11968"
        "|:WAV:DATA?",
    ),
    (
        "keysight.infiniivision",
        ("capture", "2", 10e-6, 2.0),
        ":CHAN2:PROB 1!|:CHAN2:COUP DC!|:CHAN2:OFFS 0!|:CHAN2:VERN ON|:TRIG:SWE AUTO"
        "|:ACQ:TYPE NORM|:TIM:MODE MAIN"
        "|:TIM:SCAL 2e-06|:CHAN2:SCAL 0.7!|:DIG CHAN2|:WAV:SOUR CHAN2!|:WAV:FORM BYTE|:WAV:UNS ON!"
        "|:WAV:POIN:MODE RAW|:WAV:POIN 100000|:WAV:PRE?|:WAV:DATA?",
    ),
    (
        "keysight.34461a",
        ("measure_voltage", "", 0.1),
        ':SENS:FUNC "VOLT"!|:SENS:VOLT:RANG:AUTO ONCE|:SENS:VOLT:RANG?|:SENS:VOLT:RANG 0.1!'
        "|:SENS:VOLT:NPLC 1!|:SENS:VOLT:ZERO:AUTO ONCE|:SAMP:COUN 5|:READ?",
    ),
    (
        "keysight.34461a",
        ("measure_current", "", 0.4),
        ':SENS:CURR:RANG 0.1!|:SENS:FUNC "CURR"!|:SENS:CURR:NPLC 10!|:SENS:CURR:ZERO:AUTO ONCE'
        "|:SAMP:COUN 2|:READ?",
    ),
    (
        "rigol.dp832",
        ("source_voltage", "2", 3.309, 0.05),
        ":SOUR2:CURR 0.05!|:SOUR2:VOLT 3.3!|:OUTP CH2,ON|" + GLANCE.format("VOLT"),
    ),
    (
        "keithley.2400",
        ("source_voltage", "", 3.0, 0.01),
        ":OUTP OFF!|:OUTP:SMOD?|:SOUR:FUNC VOLT!|:SOUR:VOLT:RANG:AUTO ON|:SENS:CURR:RANG:AUTO ON"
        "|:SENS:CURR:PROT 0.01!|:SENS:CURR:RANG 0.01|:SOUR:VOLT 3!|:OUTP ON|"
        + K2400_READ.format("VOLT", 1, "SOUR"),
    ),
    (
        "keithley.2400",
        ("measure_voltage", "", 0.1),
        ":OUTP?|:OUTP OFF!|:OUTP:SMOD?|:SOUR:FUNC CURR!|:SOUR:CURR:RANG:AUTO ON"
        "|:SENS:VOLT:RANG:AUTO ON|:SENS:VOLT:PROT 21!|:SENS:VOLT:RANG 21|:SOUR:CURR 0!|:OUTP ON|"
        + K2400_READ.format("VOLT", 5, "SENS") + "|:ABOR|:OUTP OFF!|:OUTP:SMOD?",
    ),
]  # fmt: skip


def wire_of(box):
    shown = []
    for line in box.sent():
        if shown and line == shown[-1].partition(" ")[0] + "?":
            shown[-1] += "!"
        else:
            shown.append(line)
    return "|".join(shown)


@pytest.mark.parametrize("model", OPENING)
def test_opening_and_making_safe(bench, model):
    box = bench(model, opened=False)
    identity = box.driver.open()
    assert identity.simulated and identity.model in box.emulator.identity
    assert wire_of(box) == f"*IDN?|*CLS|{OPENING[model]}"
    box.driver.make_safe()
    assert wire_of(box) == SAFE.get(model, "")


@pytest.mark.parametrize(("model", "call", "wire"), CALLS, ids=[f"{m} {c[0]}" for m, c, _ in CALLS])
def test_commands(bench, model, call, wire):
    box = bench(model)
    getattr(box.driver, call[0])(*call[1:])
    log = list(box.emulator.log)
    assert wire_of(box) == wire
    for command, following in zip(log, [*log[1:], ""], strict=True):
        assert "?" in command.partition(" ")[0] or following == ":SYST:ERR?"


@pytest.mark.parametrize("model", OPENING)
def test_another_model_is_refused_and_told_nothing(bench, model):
    box = bench(model, opened=False)
    box.emulator.identity = "ACME,Kettle 9,1,1"
    for method in (box.driver.open, box.driver.make_safe)[: 1 + (model in SAFE)]:
        with pytest.raises(InstrumentError, match="is a ACME Kettle 9, not a"):
            method()
        assert box.sent() == ["*IDN?"]


@pytest.mark.parametrize(
    ("model", "name", "channels"),
    [
        ("keysight.33500b", "33511B", 1),
        ("rigol.ds1000z", "DS1202Z-E", 2),
        ("keysight.infiniivision", "DSO-X 1102G", 2),
        ("keysight.infiniivision", "MSO-X 3104T", 4),
        ("rigol.dg1000z", "DG1022Z", 2),
        ("rigol.dp832", "DP832A", 3),
    ],
)
def test_other_members_of_a_series(bench, model, name, channels):
    box = bench(model, opened=False)
    box.emulator.identity = f"Maker,{name},MY1234,1.0"
    assert not box.driver.open().simulated
    with pytest.raises(InputError, match="has no channel"):
        box.driver.check_channel("", str(channels + 1))
    box.driver.check_channel("", str(channels))


@pytest.mark.parametrize("model", sorted(OPENING.keys() - {"rigol.dg1000z"}))
def test_self_test(bench, model):
    box = bench(model)
    assert box.driver.self_test() == "passed its self-test"
    box.emulator.inject("self_test")
    with pytest.raises(InstrumentError, match="failed its self-test"):
        box.driver.self_test()


@pytest.mark.parametrize(
    ("model", "call"),
    [
        ("keysight.33500b", ("sine", "1", 31e6, 1.0)),
        ("keysight.33500b", ("sine", "1", 1e3, 6.0, 5.0)),
        ("keysight.33500b", ("dc", "1", np.nan)),
        ("rigol.dg1000z", ("sine", "1", 10.7e6, 5.1)),
        ("rigol.dg1000z", ("sine", "1", np.nan, 1.0)),
        ("rigol.dg1000z", ("play", "1", np.array([0, np.nan]), 1e3)),
        ("rigol.dg1000z", ("play", "1", np.zeros(0), 1e3)),
        ("rigol.ds1000z", ("capture", "1", 0.0)),
        ("keysight.infiniivision", ("capture", "1", 1.0, 21.0)),
        ("keysight.34461a", ("measure_voltage", "", -1.0)),
        ("rigol.dp832", ("source_voltage", "3", 5.1, 0.1)),
        ("rigol.dp832", ("source_voltage", "1", -1.0, 0.1)),
        ("rigol.dp832", ("source_voltage", "1", 1.0, 1e-4)),
        ("keithley.2400", ("source_current", "", 2.0, 1.0)),
    ],
)
def test_what_it_cannot_do_is_never_sent(bench, model, call):
    box = bench(model)
    with pytest.raises(InstrumentError, match="cannot do"):
        getattr(box.driver, call[0])(*call[1:])
    assert box.sent() == []


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("rigol.ds1000z", {"max_points": 1000}),
        ("rigol.ds1000z", {"probe": 3}),
        ("keysight.infiniivision", {"max_points": 3000}),
        ("keysight.infiniivision", {"probe": "10;*RST"}),
        ("keysight.34461a", {"range_a": 0.2}),
        ("rigol.dp832", {"baud": 9600}),
    ],
)
def test_bad_options(model, options):
    with pytest.raises(InputError, match=f"options.{next(iter(options))}"):
        find_driver(model)(Connection("box", "TCPIP::127.0.0.1::1::SOCKET", options=options))


@pytest.mark.parametrize("model", ["rigol.dg1000z", "rigol.dp832", "keysight.infiniivision"])
def test_a_channel_name_is_never_sent_as_a_command(bench, model):
    box = bench(model)
    call = {
        "generator": lambda where: box.driver.dc(where, 1.0),
        "supply": lambda where: box.driver.source_voltage(where, 1.0, 0.1),
        "oscilloscope": lambda where: box.driver.capture(where, 1e-3),
    }[box.driver.roles[0]]
    with pytest.raises(InputError, match="has no channel"):
        call("1;*RST")
    assert box.sent() == []
