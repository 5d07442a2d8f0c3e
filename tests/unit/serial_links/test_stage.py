import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalbench.errors import InstrumentError
from vitalbench.instruments.drivers.zaber_ascii import Reply, checksum, parse_reply
from vitalbench.reading import expanded_uncertainty

STAGE = "zaber.ascii"


def commands(bench):
    return [request[8:-3] for request in bench.sent()]


def test_the_bytes_of_a_first_move(serial_bench, pty_to):
    bench = serial_bench(STAGE, opened=False, mm_per_microstep=0.001)
    port, written = pty_to(bench)
    stage = bench.another_driver(port)
    stage.open()
    stage.move_to("1", 12.5)
    lines = written.decode().split("\n")
    assert lines[0] == "/1 0 00 get deviceid:42"
    assert [line[:-3] for line in lines[1:-1]] == [
        "/1 0 01 set comm.checksum 1",
        "/1 0 02 get system.axiscount",
        "/1 0 03 get limit.max",
        "/1 0 04 get version",
        "/1 0 05 get system.serial",
        "/1 0 06 get maxspeed",
        "/1 0 07 warnings",
        "/1 0 08 warnings clear",
        "/1 0 09 get limit.approach.maxspeed",
        "/1 0 10 home",
        "/1 0 11",
        "/1 0 12 get pos",
        "/1 0 13 move abs 12500",
        "/1 0 14",
        "/1 0 15 get pos",
    ]


def test_each_device_homes_once_and_moves_its_own_terminal(serial_bench):
    bench = serial_bench(STAGE)
    for channel, position_mm in (("1", 300.0), ("2", 40.0), ("1", 100.0)):
        bench.driver.move_to(channel, position_mm)
    assert commands(bench).count("home") == 2
    assert (bench.true(1), bench.true(2)) == pytest.approx((100.0, 40.0), abs=0.05)
    assert bench.clock.now() == pytest.approx(540 / 20, abs=0.2)


def test_the_stated_uncertainty_covers_the_true_position(serial_bench):
    errors, bounds = [], []
    for seed in range(10):
        bench = serial_bench(STAGE, seed=seed)
        for position_mm in np.linspace(3.3, 290, 10):
            reading = bench.driver.move_to("1", position_mm)
            errors.append(abs(reading.x - bench.true(1)))
            bounds.append(expanded_uncertainty(reading))
    assert np.mean(np.less(errors, bounds)) >= 0.93
    assert max(bounds) < 3 * np.percentile(errors, 95)


@pytest.mark.parametrize("position_mm", [-0.01, 300.01, math.nan])
def test_a_position_outside_the_travel_is_never_sent(serial_bench, position_mm):
    bench = serial_bench(STAGE)
    with pytest.raises(InstrumentError, match="0 to 300 mm"):
        bench.driver.move_to("1", position_mm)
    assert bench.sent() == []


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_wrong_scale_is_found_on_opening(serial_bench, factor):
    stage = serial_bench(STAGE).another_driver(mm_per_microstep=0.00049609375 * factor)
    with pytest.raises(InstrumentError, match="mm_per_microstep"):
        stage.open()


def test_after_a_limit_it_homes_again_even_if_that_is_cut_short(serial_bench):
    bench = serial_bench(STAGE)
    bench.emulator.inject("stage_limit", on="move")
    with pytest.raises(InstrumentError, match=r"box: device 1 ran into a limit .*`move abs \d+`"):
        bench.driver.move_to("1", 100.0)
    bench.emulator.inject("dropped_connection", on="home")
    with pytest.raises(InstrumentError, match="home"):
        bench.driver.move_to("1", 20.0)
    bench.sent()
    assert bench.driver.move_to("1", 20.0).x == pytest.approx(bench.true(1), abs=0.05)
    assert "home" in commands(bench)


def test_a_fault_flag_fails_the_self_test_and_the_move(serial_bench):
    bench = serial_bench(STAGE)
    assert bench.driver.self_test() == "reports no fault"
    bench.emulator.devices[0].flags.add("FD")
    for action in (bench.driver.self_test, lambda: bench.driver.move_to("1", 1.0)):
        with pytest.raises(InstrumentError, match="flag FD"):
            action()


def test_a_move_that_never_ends_is_stopped(serial_bench):
    bench = serial_bench(STAGE)
    bench.driver.move_to("1", 0.0)
    reply_to, settings = bench.emulator.reply_to, bench.emulator.devices[0].settings

    def crawling(request):
        if b"move" in request:
            settings["maxspeed"] = 1
        return reply_to(request)

    bench.emulator.reply_to = crawling
    with pytest.raises(InstrumentError, match="did not finish in time"):
        bench.driver.move_to("1", 100.0)
    assert "stop" in commands(bench)


@pytest.mark.parametrize("state", ["in step", "closed", "new driver", "dropped"])
def test_make_safe_stops_the_whole_chain_from_any_state(serial_bench, state):
    bench = serial_bench(STAGE)
    bench.emulator.respond(b"/home")
    bench.clock.sleep(1)
    bench.emulator.respond(b"/move abs 600000")
    bench.clock.sleep(1)
    if state == "closed":
        bench.driver.close()
    if state == "dropped":
        bench.emulator.inject("dropped_connection")
    (bench.another_driver() if state == "new driver" else bench.driver).make_safe()
    bench.clock.sleep(100)
    assert (bench.true(1), bench.true(2)) == pytest.approx((20.0, 20.0), abs=0.05)


def test_identity(serial_bench):
    bench = serial_bench(STAGE)
    assert bench.identity.simulated
    bench.emulator.devices[0].settings["system.serial"] = 48213
    assert not bench.driver.open().simulated
    bench.emulator.devices[0].settings["system.axiscount"] = 2
    with pytest.raises(InstrumentError, match="2-axis"):
        bench.driver.open()


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        (b"/2", b"@02 0 OK IDLE WR 0\r\n"),
        (b"/2 1 7 fly", b"@02 1 07 RJ IDLE WR BADCOMMAND\r\n"),
        (b"/2 move abs 5", b"@02 0 RJ IDLE WR BADDATA\r\n"),
        (b"/2 2 home", b"@02 2 RJ IDLE WR BADAXIS\r\n"),
        (b"/2 home:00", b""),
        (b"/9 home", b""),
    ],
)
def test_the_emulator_refuses_as_the_manual_says(serial_bench, request_, reply):
    assert serial_bench(STAGE).emulator.respond(request_) == reply


@given(st.integers(-(2**31), 2**31), st.integers(0, 99), st.integers(0, 7))
def test_no_flipped_bit_changes_a_reply_unnoticed(position, at, bit):
    message = f"01 0 42 OK IDLE -- {position}"
    line = bytearray(f"@{message}:{checksum(message)}".encode())
    assert parse_reply(line + b"\r\n") == Reply(True, False, "--", str(position))
    line[at % len(line)] ^= 1 << bit
    with pytest.raises(ValueError, match=r"0 42|IDLE"):
        parse_reply(line + b"\r\n")


def test_backlash_is_budgeted_after_a_move_towards_home(serial_bench):
    errors = []
    for seed in range(8):
        bench = serial_bench(STAGE, seed=seed, accuracy_mm=0.002, backlash_mm=0.2)
        outward = bench.driver.move_to("1", 20.0)
        assert outward.u < 0.003 and abs(outward.x - bench.true(1)) < 0.006
        for position_mm in (10.0, 10.05):  # the second move is too short to take up the slack
            reading = bench.driver.move_to("1", position_mm)
            errors.append(abs(reading.x - bench.true(1)) / reading.u)
    assert 1 < max(errors) < 1.9


def test_a_stage_whose_firmware_has_no_serial_number_is_accepted(serial_bench):
    bench = serial_bench(STAGE)
    bench.emulator.devices[0].settings["version"] = "6.06"
    identity = bench.driver.open()
    assert (identity.firmware, identity.serial) == ("6.06", "")
