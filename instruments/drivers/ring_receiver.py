"""The receiver of the PPG finger ring.

Rhee, Design and analysis of artifact-resistive finger photoplethysmographic sensors for vital sign
monitoring, gives the samples but no framing. This one is ours: see docs/instruments/serial.md.
"""

import itertools
import math
from binascii import crc_hqx
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.instruments.driver import Connection, Identity
from vitalbench.instruments.drivers.base.receiver import Heard, Receiver, bridged, missing_from
from vitalbench.waveform import Reception, Waveform

START, FRAME_BYTES, COUNTER = 0xA5, 6, 65536
POLL_S = 4.0
"""1,440 bytes, well within a port's buffer."""

EDGE_POLL_S = 0.25
"""The first and last polls are short, to time the ends whatever the ring's clock does."""

JITTER_S = 0.05


class Frame(NamedTuple):
    offset: int
    number: int
    code: int


def parse_frames(raw: bytes) -> tuple[list[Frame], int]:
    """The sound frames, and how many frames' worth of bytes were not."""
    frames, at = [], raw.find(START)
    while 0 <= at <= len(raw) - FRAME_BYTES:
        sound = crc_hqx(raw[at + 1 : at + FRAME_BYTES], 0xFFFF) == 0
        if sound:
            frames.append(Frame(at, int.from_bytes(raw[at + 1 : at + 3]), raw[at + 3]))
        at = raw.find(START, at + (FRAME_BYTES if sound else 1))
    starts = [frame.offset for frame in frames]
    between = sum(math.ceil((b - a) / FRAME_BYTES) - 1 for a, b in itertools.pairwise(starts))
    # Listening may begin and end in mid-frame.
    ends = [starts[0], len(raw) - starts[-1] - FRAME_BYTES] if starts else [len(raw)]
    return frames, between + sum(length // FRAME_BYTES for length in ends)


def _places(frames: list[Frame], polls: list[int], heard: Heard, rate_hz: float) -> list[int]:
    """Each frame's place in the stream, even for red. Where the counter restarts, time decides."""
    places = [frames[0].number % 2]
    for index in range(1, len(frames)):
        step = (frames[index].number - frames[index - 1].number) % COUNTER
        since_s, by_s = heard.polls_s[polls[index - 1] - 1], heard.polls_s[polls[index]]
        if step > 1.5 * (by_s - since_s + JITTER_S) * rate_hz:
            others = polls.count(polls[index - 1]) + polls.count(polls[index])
            if polls[index] == polls[index - 1]:
                others //= 2
            gap = max(round((by_s - since_s) * rate_hz) - others, 0)
            step = gap + 1 + (gap + 1 - step) % 2
        places.append(places[-1] + step)
    return places


class RingReceiver(Receiver):
    defaults: ClassVar[Mapping[str, Any]] = {"baud_rate": 9600, "sample_rate_hz": 60.0}

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._tokens = itertools.cycle(range(256))

    def open(self) -> Identity:
        _, (model, serial, firmware) = self._status()
        if model != "RING-RX":
            raise self._wrong_model("?", f"a {model}", "a RING-RX")
        return Identity("vitalbench", model, serial, firmware, simulated=serial == "SIMULATED")

    def receive(self, channel: str, duration_s: float) -> Reception:
        """`red` and `infrared` in converter counts. A pair that lacks either half is missing."""
        self.check_channel("telemetry", channel)
        heard, rate_hz = self._listen(duration_s), self.options["sample_rate_hz"]
        frames, corrupt = parse_frames(bytes(heard.raw))
        if not frames:
            raise self._silence(heard, "sound frame")
        polls = [heard.poll_of(frame.offset + FRAME_BYTES - 1) for frame in frames]
        places = _places(frames, polls, heard, rate_hz)

        # The last frame of a poll came at most one sample before it, unless the ring fell silent.
        latest = dict(zip(polls, places, strict=True))
        origins_s = [heard.polls_s[poll] - (n + 0.5) / rate_hz for poll, n in latest.items()]
        first_s = max(min(origins_s[:2]) + places[0] / rate_hz, heard.polls_s[polls[0] - 1])
        last_s = min(origins_s[-2:]) + places[-1] / rate_hz
        before = max(int((first_s - heard.polls_s[0] - JITTER_S) * rate_hz), 0)
        after = max(int((heard.polls_s[-1] - last_s - JITTER_S) * rate_hz), 0)

        first_pair, end_pair = (places[0] - before + 1) // 2, (places[-1] + after + 1) // 2
        codes = {n: frame.code for n, frame in zip(places, frames, strict=True)}
        pairs = [n for n in range(first_pair, end_pair) if 2 * n in codes and 2 * n + 1 in codes]
        if not pairs:
            raise self._silence(heard, "pair of red and infrared")
        positions, length = np.array(pairs) - first_pair, end_pair - first_pair
        accuracy = Accuracy(self.name, resolution=1.0)
        waveforms = {}
        for odd, name in enumerate(("red", "infrared")):
            samples = bridged(positions, np.array([codes[2 * n + odd] for n in pairs]), length)
            start_s = first_s + (2 * first_pair + odd - places[0]) / rate_hz
            waveforms[name] = Waveform(samples, 2 / rate_hz, "count", name, start_s, accuracy)
        return Reception(waveforms, missing_from(positions, length), corrupt, bytes(heard.raw))

    def _pause_s(self, heard: Heard, left_s: float) -> float:
        if len(heard.polls_s) == 1 or left_s < 2 * EDGE_POLL_S:
            return EDGE_POLL_S
        return min(POLL_S, left_s - EDGE_POLL_S)

    def _poll(self) -> bytes:
        return self._status()[0]

    def _status(self) -> tuple[bytes, list[str]]:
        token = b"%02X" % next(self._tokens)
        with self._exchange("?"):
            self.link.write(b"?" + token + b"\n")
            reply = self.link.read_until(rb"#(" + token + rb"(?:,[\w.-]+){3})\*([0-9A-F]{4})\n")
            if int(reply[2], 16) != crc_hqx(reply[1], 0xFFFF):
                raise ValueError(reply[0].decode())
        return reply.string[: reply.start()], reply[1].decode().split(",")[1:]
