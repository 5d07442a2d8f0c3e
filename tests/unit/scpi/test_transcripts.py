"""A trace of each kind of link, played against its driver with no emulator behind it."""

import json
from contextlib import suppress

import numpy as np
import pytest

from vitalbench import InputError, InstrumentError
from vitalbench.instruments import play_transcript
from vitalbench.instruments.drivers.keysight_33500b import Keysight33500B
from vitalbench.instruments.links.tap import tracing

PLAY = ("generator", "play", "1", {"samples_v": np.linspace(0, 1, 9), "rate_hz": 100.0})
CASES = {
    "keysight.33500b": PLAY,
    "rigol.ds1000z": ("oscilloscope", "capture", "1", {"duration_s": 1e-6, "range_v": 1.0}),
    "rigol.dp832": ("supply", "source_voltage", "1", {"level_v": 1.0, "limit_a": 0.1}),
    "newera.ne1000": ("pump", "dispense", "", {"volume_ml": 0.2, "rate_ml_min": 2.0}),
    "zaber.ascii": ("stage", "move_to", "1", {"position_mm": 3.0}),
    "ring.receiver": ("telemetry", "receive", "", {"duration_s": 2.0}),
}


@pytest.fixture
def traced(desk, tmp_path):
    def trace(model, call, fault=None):
        with tracing(path := tmp_path / "trace.jsonl"):
            lab, result = desk({"ring": model}), None
            lab.station._private = True
            lab.station.open(["ring"])
            if fault:
                lab.emulators["ring"].inject(*fault)
            with suppress(InstrumentError):
                result = lab.station.call("ring", *call)
            lab.station.close()
        lab.emulators["ring"].stop()
        return path, result

    return trace


@pytest.mark.parametrize("model", CASES)
def test_a_trace_gives_the_driver_the_same_results_again(traced, model):
    path, result = traced(model, CASES[model])
    calls = play_transcript(path, "ring")
    assert [call.method for call in calls] == ["open", "make_safe", CASES[model][1], "make_safe"]
    assert not any(call.error for call in calls) and repr(calls[2].result) == repr(result)
    times = [json.loads(line)["t"] for line in path.read_text().splitlines()[1:]]
    assert times == sorted(times)


@pytest.mark.parametrize("fault", ["dropped_connection", "garbage"])
def test_a_failure_in_the_field_happens_again(traced, fault):
    path, _ = traced("keysight.33500b", PLAY, (fault, ":FUNC:ARB:SRAT?"))
    *_, play, safe = play_transcript(path, "ring")
    assert play.error.command == ":SOUR1:FUNC:ARB:SRAT?" and safe.error is None


def test_a_driver_that_has_changed_is_found_out(traced):
    class Hasty(Keysight33500B):
        def _confirm_safe(self):
            pass

    class Other(Keysight33500B):
        def _trigger(self, channel):
            self.link.send("*TRG")

    path, _ = traced("keysight.33500b", PLAY)
    with pytest.raises(AssertionError, match=r"left out what line \d+"):
        play_transcript(path, "ring", Hasty)
    with pytest.raises(AssertionError, match=r"sent b'\*TRG.*line \d+ of the trace has.*:TRIG1"):
        play_transcript(path, "ring", Other)


def test_what_cannot_be_played_is_refused(traced, tmp_path):
    path, _ = traced("keysight.33500b", PLAY)
    with pytest.raises(InputError, match="Did you mean 'ring'"):
        play_transcript(path, "rign")
    path.write_text(path.read_text().replace("keysight.33500b", "this:Driver"))
    with pytest.raises(InputError, match="Pass its class"):
        play_transcript(path, "ring")
    path.write_text("[1]")
    with pytest.raises(InputError, match="is not a trace"):
        play_transcript(path, "ring")
    with pytest.raises(InputError, match="would be overwritten"), tracing(path):
        pass
    with pytest.raises(InputError, match="cannot hold a trace"), tracing(tmp_path):
        pass


def test_doctor_writes_a_trace(desk, cli, tmp_path):
    lab, path = desk({"dmm": "keysight.34461a"}), tmp_path / "doctor.jsonl"
    lab.emulators["dmm"].inject("self_test")
    assert cli("doctor", "--station", lab.path, "--suite", "mpg", "--trace", path)[0] == 3
    assert "failed its self-test" in str(play_transcript(path, "dmm")[2].error)
