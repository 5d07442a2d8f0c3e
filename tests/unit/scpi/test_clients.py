"""PyMeasure and QCoDeS, which were written against the real instruments, on our emulators."""

import socket
from contextlib import contextmanager
from importlib import import_module

import numpy as np
import pytest

pytest.importorskip("pymeasure")
pytest.importorskip("qcodes")


@contextmanager
def client(box, library, maker, name, **settings):
    """It must leave nothing in the emulator's error queue."""
    if library == "qcodes":
        kind = getattr(import_module(f"qcodes.instrument_drivers.{maker}"), name)
        made = kind("client", box.resource, visalib="@py", device_clear=False, **settings)
    else:
        kind = getattr(import_module(f"pymeasure.instruments.{maker}"), name)
        ends = {"read_termination": "\n", "write_termination": "\n"}
        made = kind(box.resource, visa_library="@py", **ends)
    handle = made.visa_handle if library == "qcodes" else made.adapter.connection
    # Only for speed: each write before a query would stall for 44 ms.
    connection = handle.visalib.sessions[handle.session].interface
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    handle.timeout = 30_000
    try:
        yield made
        assert made.ask("*OPC?").strip() == "1"
        assert [(error.code, error.text) for error in box.emulator.errors] == []
    finally:
        handle.close() if library == "pymeasure" else made.close()


def test_pymeasure_agilent_33500(bench):
    box = bench("keysight.33500b", opened=False)
    with client(box, "pymeasure", "agilent", "Agilent33500") as generator:
        out = generator.ch_2
        out.output_load, out.shape, out.frequency = "INF", "SIN", 2500
        out.amplitude, out.offset, out.output = 3, 0.5, True
        assert (out.shape, out.frequency, out.amplitude, out.offset) == ("SIN", 2500, 3, 0.5)
        sine = box.output(2)
        assert (sine.frequency_hz, sine.amplitude) == pytest.approx((2500, 1.5), rel=0.02)
        out.data_arb("steps", [-1.0, 0.0, 1.0, 0.5] * 2, data_format="float")
        out.arb_file, out.arb_srate, out.shape = "steps", 100, "ARB"
        assert out.arb_srate == 100 and out.output
        assert box.output(2).samples[:4] == pytest.approx([-1, 0.5, 2, 1.25], abs=0.04)


def test_qcodes_keysight_33512b(bench):
    box = bench("keysight.33500b", opened=False)
    with client(box, "qcodes", "Keysight", "Keysight33512B") as generator:
        settings = {"function_type": "SIN", "frequency": 1e4, "amplitude": 1.0, "offset": 0.25}
        for name, value in {**settings, "amplitude_unit": "VPP", "output": "ON"}.items():
            generator.ch1.parameters[name](value)
            assert generator.ch1.parameters[name]() == value
        # Set for 50 Ω, so an open circuit gets twice as much.
        assert (box.output(1).amplitude, box.output(1).offset) == pytest.approx((1, 0.5), rel=0.03)


def test_qcodes_rigol_dg1062(bench):
    box = bench("rigol.dg1000z", opened=False)
    box.emulator.least_gap_s = 0  # this client makes no pauses
    with client(box, "qcodes", "rigol", "RigolDG1062") as generator:
        out = generator.ch2
        out.impedance("HighZ")
        out.sin(freq=2e3, ampl=3.0, offset=0.5, phase=0)
        out.state("ON")
        assert (out.impedance(), out.state(), out.waveform()) == ("HighZ", "ON", "SIN")
        assert (out.freq(), out.ampl(), out.offset()) == (2e3, 3, 0.5)
        assert box.output(2).amplitude == pytest.approx(1.5, rel=0.02)
        out.burst.mode("INF")
        out.burst.source("MAN")
        out.burst.on("ON")
        assert (out.burst.mode(), out.burst.source(), out.burst.on()) == ("INF", "MAN", "ON")
        assert box.output(2).value == pytest.approx(0.5, abs=0.04)
        out.burst.trigger()
        assert out.state() == "ON" and box.output(2).frequency_hz == pytest.approx(2e3, rel=1e-5)


def test_qcodes_rigol_ds1074z(bench):
    box = bench("rigol.ds1000z", opened=False)
    box.signals["box:1"] = lambda t: 1.0 + np.sin(2 * np.pi * 1e6 * t)
    with client(box, "qcodes", "rigol", "RigolDS1074Z") as scope:
        scope.channels[0].vertical_scale(0.5)
        scope.trigger_edge_source("ch2")
        scope.trigger_level(0.25)
        assert (scope.channels[0].vertical_scale(), scope.trigger_edge_source()) == (0.5, "ch2")
        assert (float(scope.trigger_level()), scope.waveform_xincrem()) == (0.25, 1e-8)
        # Its `trace` parameter first asks :WAV:POIN?, which the DS1000Z's guide does not have.
        volts = scope.channels[0]._get_full_trace()
        assert len(volts) == 1200
        assert (volts.mean(), volts.std()) == pytest.approx((1.0, 0.707), abs=0.1)


def test_pymeasure_keysight_dsox1102g(bench):
    box = bench("keysight.infiniivision", opened=False)
    box.signals["box:2"] = lambda t: 1.0 + np.sin(2 * np.pi * 1e3 * t)
    with (
        pytest.warns(FutureWarning),
        client(box, "pymeasure", "keysight", "KeysightDSOX1102G") as scope,
    ):
        scope.ch2.setup(probe_attenuation=1, coupling="dc", display=True, offset=1.0, scale=0.5)
        scope.timebase_setup(mode="main", scale=1e-3)
        assert (scope.ch2.scale, scope.ch2.offset, scope.ch2.coupling) == (0.5, 1.0, "dc")
        scope.digitize("channel2")
        volts, preamble = scope.download_data("channel2", points=1000)
        assert (len(volts), preamble["points"], preamble["xincrement"]) == (1000, 1000, 1e-5)
        assert (volts.mean(), volts.std()) == pytest.approx((1.0, 0.707), abs=0.1)


def test_pymeasure_keithley_2400(bench):
    box = bench("keithley.2400", opened=False)
    box.signals["box"] = lambda t: box.output()(t) / 1e3
    with client(box, "pymeasure", "keithley", "Keithley2400") as smu:
        smu.source_mode, smu.compliance_current, smu.source_voltage = "voltage", 0.01, 3
        smu.enable_source()
        assert (smu.source_voltage, smu.compliance_current, smu.source_enabled) == (3, 0.01, True)
        assert smu.current == pytest.approx(3e-3, rel=0.002)
        smu.disable_source()
        assert not smu.source_enabled and box.output().value == 0


def test_qcodes_keithley_2400(bench):
    box = bench("keithley.2400", opened=False)
    box.signals["box"] = lambda t: box.output()(t) * 1e3
    with client(box, "qcodes", "Keithley", "Keithley2400") as smu:
        smu.mode("CURR")
        smu.compliancev(5)
        smu.sense("VOLT")
        smu.curr(2e-3)
        smu.output(True)
        assert (smu.mode(), smu.compliancev()) == ("CURR", 5)
        assert (smu.volt(), smu.curr()) == pytest.approx((2.0, 2e-3), rel=0.002)


def test_qcodes_keysight_34461a(bench):
    box = bench("keysight.34461a", opened=False)
    box.signals["box"] = lambda t: np.full(len(t), 2.5)
    with client(box, "qcodes", "Keysight", "Keysight34461A") as meter:
        meter.NPLC(1)
        meter.range(10)
        assert (meter.NPLC(), meter.range(), meter.resolution()) == (1, 10, 3e-5)
        assert (meter.volt(), meter.curr()) == pytest.approx((2.5, 2.5), rel=0.003)
        meter.sample.count(3)
        meter.init_measurement()
        assert meter.fetch() == pytest.approx([2.5] * 3, rel=1e-4)
        meter.range(1)
        assert meter.volt() == np.inf


def test_qcodes_rigol_dp832(bench):
    box = bench("rigol.dp832", opened=False)
    box.signals["box:2"] = lambda t: box.output(2)(t) / 10
    with client(box, "qcodes", "rigol", "RigolDP832", terminator="\n") as supply:
        out = supply.ch2
        out.set_voltage(5)
        out.set_current(1)
        out.state("on")
        assert (out.set_voltage(), out.set_current(), out.state()) == (5, 1, "ON")
        assert (out.voltage(), out.current()) == pytest.approx((5, 0.5), abs=0.04)
        assert (out.mode(), supply.ch1.state()) == ("ConstantVoltage", "OFF")
        out.set_current(0.2)
        assert out.mode() == "ConstantCurrent"


def test_pymeasure_hp_34401a(bench):
    box = bench("keysight.34401a", opened=False)
    box.signals["box"] = lambda t: np.full(len(t), 2.5)
    with client(box, "pymeasure", "hp", "HP34401A") as meter:
        meter.function_, meter.range_, meter.nplc = "DCV", 10, 1
        meter.auto_input_impedance_enabled, meter.sample_count = True, 2
        meter.trigger_single_autozero()
        assert (meter.function_, meter.range_, meter.nplc) == ("DCV", 10, 1)
        assert meter.reading == pytest.approx([2.5] * 2, rel=1e-3)


@pytest.mark.parametrize(("name", "resolution"), [("34460A", 3e-4), ("34465A", 3e-6)])
def test_qcodes_truevolt_siblings(bench, name, resolution):
    box = bench(f"keysight.{name.lower()}", opened=False)
    box.signals["box"] = lambda t: np.full(len(t), 2.5)
    with client(box, "qcodes", "Keysight", f"Keysight{name}") as meter:
        meter.NPLC(1)
        meter.range(10)
        assert (meter.resolution(), meter.volt()) == pytest.approx((resolution, 2.5), rel=1e-3)


def test_qcodes_rigol_dp821(bench):
    box = bench("rigol.dp821", opened=False)
    with client(box, "qcodes", "rigol", "RigolDP821", terminator="\n") as supply:
        supply.ch2.set_voltage(5)
        supply.ch2.state("on")
        assert supply.ch2.voltage() == pytest.approx(5, abs=0.04)


def test_pymeasure_teledyne_t3afg_which_speaks_as_a_siglent_sdg(bench):
    box = bench("siglent.sdg", opened=False)
    with client(box, "pymeasure", "teledyne", "TeledyneT3AFG") as generator:
        out = generator.ch_2
        out.wavetype, out.frequency, out.amplitude, out.offset = "SINE", 2500, 3, 0.5
        out.output_enabled = True
        assert (out.wavetype, out.frequency, out.amplitude, out.offset) == ("SINE", 2500, 3, 0.5)
        assert out.output_enabled and box.output(2).amplitude == pytest.approx(1.5, rel=0.03)


def test_pymeasure_siglent_sds1000x_hd(bench):
    box = bench("siglent.sds", opened=False)
    box.signals["box:1"] = lambda t: 1.0 + np.sin(2 * np.pi * 1e6 * t)
    with client(box, "pymeasure", "siglenttechnologies", "SDS1000XHD") as scope:
        scope.channel_1.scale, scope.channel_1.offset, scope.timebase.scale = 0.5, -1.0, 2e-7
        # It reads up to a timeout, or to a byte that equals the terminator. So its reads are
        # given the emulator's whole reply, which checks its parsing and not its transport.
        connection, replies = scope.adapter.connection, []
        write = connection.write

        def writing(text):
            if "PRE" in text or "DATA" in text:
                connection.query("*OPC?")  # all that was written before has been carried out
                return replies.append(box.emulator.respond(text.encode()))
            return write(text)

        connection.write, scope.read_bytes = writing, lambda *_, **__: replies.pop()
        times, volts = map(np.array, scope.wf_C1.get_data())
        assert (len(volts), times[0], times[1] - times[0]) == pytest.approx((4000, -1e-6, 5e-10))
        assert (volts.mean(), volts.std()) == pytest.approx((1.0, 0.707), abs=0.1)


def test_qcodes_tektronix_tps2012(bench):
    box = bench("tektronix.tds2000", opened=False)
    box.signals["box:2"] = lambda t: 1.0 + np.sin(2 * np.pi * 1e3 * t)
    with client(box, "qcodes", "tektronix", "TektronixTPS2012", terminator="\n") as scope:
        scope.ch2.scale(0.5)
        scope.horizontal_scale(1e-3)
        scope.ch2.curvedata.prepare_curvedata()
        ask = scope.ask_raw  # it counts on the line feed, which a socket's terminator takes off
        scope.ask_raw = lambda query: ask(query) + "\n" * (query == "WAVFrm?")
        volts = scope.ch2.curvedata()
        assert (scope.ch2.state(), len(volts), scope.ch2.scale()) == ("ON", 2500, 0.5)
        assert (volts.mean(), volts.std()) == pytest.approx((1.0, 0.707), abs=0.1)
