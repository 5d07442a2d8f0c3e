import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalbench.errors import InstrumentError, NoSignalError
from vitalbench.instruments.links.xbee_api import parse_frames, parse_samples
from vitalbench.sim.clock import VirtualClock
from vitalbench.sim.emulators.digi_xbee import XBeeEmulator
from vitalbench.sim.radio import corrupted, xbee_frame, xbee_samples
from vitalbench.sim.world import World

XBEE = "digi.xbee"
both_modes = pytest.mark.parametrize("api_mode", [1, 2])


def counting(size, address=1):
    """Frames whose codes are their samples' numbers, which passes through every reserved byte."""
    return lambda n: xbee_samples(address, {0: np.arange(size * (n - 1) + 1, size * n + 1) % 1024})


def codes(reception, name="adc0"):
    return np.rint(reception.waveforms[name].samples / 3.3 * 1023)


def test_the_bytes_of_opening(serial_bench, pty_to):
    bench = serial_bench(XBEE, opened=False)
    port, written = pty_to(bench)
    assert bench.another_driver(port).open().simulated
    assert written[:16].hex(" ") == "7e 00 04 08 01 41 50 65 7e 00 04 08 02 4d 4d 5b"
    assert [each[2:] for each in bench.sent() if each[2:] != "AP"] == ["MM", "SH", "SL", "VR", "NI"]


@both_modes
@pytest.mark.parametrize("size", [1, 20, 46])
def test_every_sample_arrives_at_its_own_time(serial_bench, api_mode, size):
    bench = serial_bench(XBEE, api_mode=api_mode)
    bench.around.send(size / 10, counting(size))
    bench.clock.sleep(7.03)
    reception = bench.driver.receive("", 23.0)
    assert (reception.missing.sum(), reception.corrupt_frames) == (0, 0)
    assert np.all(np.diff(codes(reception)) == 1)
    assert abs(len(reception.missing) - 230) <= size
    assert reception.waveforms["adc0"].times_s == pytest.approx(codes(reception) / 10, abs=0.1)


@both_modes
@pytest.mark.parametrize("size", [1, 40])
@pytest.mark.parametrize("clock_error", [0.97, 1.0, 1.03])
def test_each_loss_is_found_in_its_place(serial_bench, api_mode, size, clock_error):
    def frame(n):
        sound = counting(size)(n)
        spoiled = {4: b"", 5: b"", 8: corrupted(sound), 11: corrupted(sound, 2), 14: sound[:7]}
        return spoiled.get(n, sound)

    bench = serial_bench(XBEE, api_mode=api_mode)
    bench.around.send(size / 10 * clock_error, frame)
    reception = bench.driver.receive("", 20.5 * size / 10 * clock_error)
    assert list(np.flatnonzero(reception.missing[::size]) + 1) == [4, 5, 8, 11, 14]
    assert np.array_equal(codes(reception), np.arange(1, 20 * size + 1))
    assert reception.corrupt_frames == 3


@pytest.mark.parametrize("sends", [range(1, 6), range(6, 11)])
def test_silence_at_either_end_is_loss(serial_bench, sends):
    bench = serial_bench(XBEE)
    bench.around.send(4.0, lambda n: counting(40)(n) * (n in sends))
    bench.clock.sleep(2)
    missing = bench.driver.receive("", 40.0).missing
    assert list(np.flatnonzero(~missing[::40]) + 1) == list(sends)
    assert len(missing) == 400


def test_a_computer_that_stalls_does_not_make_losses(serial_bench):
    class Stalling(VirtualClock):
        def sleep(self, seconds):
            super().sleep(seconds + (0.37 if 0.5 < self.now() % 2 < 0.6 else 0))

    reception = serial_bench(XBEE, clock=Stalling()).driver.receive("", 10.0)
    assert not reception.missing.any()


@both_modes
def test_several_senders_share_a_receiver(serial_bench, api_mode):
    bench = serial_bench(XBEE, api_mode=api_mode)
    bench.around.send(2.0, counting(20, address=0x7E11))
    bench.around.senders.append((1.0, lambda n: xbee_samples(2, {1: [7] * 10, 5: [1023] * 10})))
    assert np.array_equal(codes(bench.driver.receive("0x7E11", 10.5)), np.arange(1, 101))
    second = bench.driver.receive("2", 5.0)
    assert {name: set(codes(second, name)) for name in second.waveforms} == {
        "adc1": {7},
        "adc5": {1023},
    }
    with pytest.raises(InstrumentError, match="several senders: 0x0002, 0x7E11"):
        bench.driver.receive("", 5.0)
    with pytest.raises(NoSignalError, match="no samples from 3"):
        bench.driver.receive("3", 5.0)


def test_the_rate_and_reference_are_options(serial_bench):
    bench = serial_bench(XBEE, sample_rate_hz=100, reference_v=2.5)
    bench.around.send(0.46, lambda n: xbee_samples(1, {0: [1023] * 46}))
    waveform = bench.driver.receive("", 5.0).waveforms["adc0"]
    assert (waveform.rate_hz, len(waveform), set(waveform.samples)) == (100, 460, {2.5})


def test_silence_is_the_units_fault(serial_bench):
    bench = serial_bench(XBEE)
    bench.around.senders = []
    with pytest.raises(NoSignalError, match="box answers, but heard nothing in 60 s"):
        bench.driver.receive("", 60.0)


def test_the_wrong_mode_or_firmware_is_named(serial_bench):
    bench = serial_bench(XBEE, api_mode=1)
    with pytest.raises(InstrumentError, match="api_mode = 1"):
        bench.another_driver(api_mode=2).open()
    del bench.emulator.settings[b"MM"]
    with pytest.raises(InstrumentError, match=r"802\.15\.4 firmware"):
        bench.driver.open()


def test_digital_lines_are_passed_over():
    frame = parse_samples(bytes.fromhex("83 1234 28 00 02 0208 0008 0123 0000 03ff"))
    assert (frame.address, frame.lines, frame.codes.tolist()) == (0x1234, (0,), [[0x123], [1023]])


@given(
    st.lists(st.tuples(st.binary(max_size=6), st.binary(min_size=1, max_size=100))), st.booleans()
)
def test_every_frame_is_found_among_noise(parts, escaped):
    world, options = World(VirtualClock(), 1), {"api_mode": 2 if escaped else 1}
    on_the_wire = XBeeEmulator("box", world, options).passed_on
    raw = b"".join(noise + on_the_wire(xbee_frame(data)) for noise, data in parts)
    frames, damaged = parse_frames(raw, escaped)
    assert [data for _, data in frames] == [data for _, data in parts]
    assert damaged >= sum(bool(noise) for noise, _ in parts) >= bool(damaged)


@given(st.lists(st.integers(0, 1023), min_size=1, max_size=46), st.binary(min_size=1, max_size=3))
def test_samples_are_parsed_whole_or_refused(values, extra):
    data = xbee_samples(9, {3: values})[3:-1]
    assert parse_samples(data).codes[:, 0].tolist() == values
    for wrong in (data + extra, data[: -len(extra)], data[:-2] + b"\x04\x00"):
        with pytest.raises(ValueError, match=r"^83"):
            parse_samples(wrong)
