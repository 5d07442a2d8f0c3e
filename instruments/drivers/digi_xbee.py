"""An XBee 802.15.4 module in API mode, as the receiver of other modules' ADC samples.

Frames and commands: Digi, XBee/XBee-PRO S1 802.15.4 RF Modules User Guide.
"""

import itertools
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError, InstrumentError
from vitalbench.instruments.driver import Connection, Identity
from vitalbench.instruments.drivers.base.receiver import Heard, Receiver, bridged, missing_from
from vitalbench.instruments.links import xbee_api
from vitalbench.instruments.links.xbee_api import Samples
from vitalbench.waveform import Reception, Waveform

POLLS_PER_FRAME = 4.3
"""Enough to count the frames in a gap. Not whole, so that arrivals are timed ever more finely."""

SHORTEST_POLL_S, LONGEST_POLL_S = 0.01, 0.93
TIMED_FRAMES, TIMING_POLL_S = 5, 0.47
"""The first frames set the waveform's start, so they are awaited more closely."""

LATE_BY_FRAMES = 0.25
"""How overdue a frame must be, at either end of the listening, to count as lost."""


def _plain_ids() -> list[int]:
    """Frame ids that need no escapes, so that `AP` can be asked before the mode is known."""

    def frames(frame_id: int) -> list[bytes]:
        replies = [b"\x88%cAP\0%c" % (frame_id, mode) for mode in (1, 2)]
        return [xbee_api.build_frame(data)[1:] for data in (b"\x08%cAP" % frame_id, *replies)]

    return [n for n in range(1, 256) if set(b"".join(frames(n))).isdisjoint(xbee_api.RESERVED)]


class XBeeReceiver(Receiver):
    """The channel is the sender's 16-bit address in hexadecimal, or empty if there is one sender.

    Frames are not numbered, so a lost one shows only as a gap in their arrivals.
    """

    needs = "It must be in API mode: AP set to 1 or 2."
    defaults: ClassVar[Mapping[str, Any]] = {
        "baud_rate": 9600,
        "api_mode": 2,
        "sample_rate_hz": 10.0,
        "reference_v": 3.3,
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if self.options["api_mode"] not in (1, 2):
            raise InputError("options.api_mode: give the module's AP setting, 1 or 2 (escaped).")
        self._escaped = self.options["api_mode"] == 2
        self._rate_hz = float(self.options["sample_rate_hz"])
        self._ids = itertools.cycle(_plain_ids())
        self._frame_s = np.inf

    def check_channel(self, role: str, channel: str) -> None:
        if not re.fullmatch(r"((0x)?[0-9a-f]{1,4})?", channel, re.IGNORECASE):
            raise InputError(
                f"{self.name}: {channel!r} is not a 16-bit address. "
                f"Give the sender's MY in hexadecimal, as in '{self.name}:0x0001'."
            )

    def open(self) -> Identity:
        self._poll()
        self._read("MM")  # Zigbee firmware, which never sends 0x83, lacks it
        serial = (self._read("SH").rjust(4, b"\0") + self._read("SL").rjust(4, b"\0")).hex()
        firmware, simulated = self._read("VR").hex(), self._read("NI") == b"SIMULATED"
        return Identity("Digi", "XBee 802.15.4", serial.upper(), firmware.upper(), simulated)

    def receive(self, channel: str, duration_s: float) -> Reception:
        """`adc0` and so on, in volts. The first frame holds samples from before the call."""
        self.check_channel("telemetry", channel)
        self._frame_s = np.inf
        heard = self._listen(duration_s)
        found, corrupt = self._samples(bytes(heard.raw))
        senders = sorted({frame.address for _, frame in found})
        if not channel and len(senders) > 1:
            problem = f"hears several senders: {', '.join(f'0x{n:04X}' for n in senders)}"
            remedy = f"Name one in the wiring, as in '{self.name}:0x{senders[0]:04X}'."
            raise InstrumentError(self.name, "receive", problem, remedy)
        found = [each for each in found if not channel or each[1].address == int(channel, 16)]
        if not found:
            raise self._silence(heard, "samples" + (f" from {channel}" if channel else ""))
        lines = Counter(frame.lines for _, frame in found).most_common(1)[0][0]
        found = [(offset, frame) for offset, frame in found if frame.lines == lines]
        polls = np.array([heard.poll_of(offset) for offset, _ in found])
        sizes = np.array([len(frame.codes) for _, frame in found])
        positions, length, start_s = self._placed(heard, polls, sizes)

        code_v = self.options["reference_v"] / 1023
        volts = np.concatenate([frame.codes for _, frame in found]) * code_v
        accuracy = Accuracy(self.name, resolution=code_v)
        waveforms = {}
        for line, column in zip(lines, volts.T, strict=True):
            name, samples = f"adc{line}", bridged(positions, column, length)
            waveforms[name] = Waveform(samples, 1 / self._rate_hz, "V", name, start_s, accuracy)
        return Reception(waveforms, missing_from(positions, length), corrupt, bytes(heard.raw))

    def _placed(
        self, heard: Heard, polls: NDArray[np.int64], sizes: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], int, float]:
        """Each sample's place, the number that were sent, and the time of the first."""
        rate_hz, size = self._rate_hz, int(np.median(sizes))
        polls_s = np.array(heard.polls_s)
        polls, batch = np.unique(polls, return_inverse=True)
        counts = np.bincount(batch, sizes).astype(np.int64)
        # How far the count of samples lags behind the clock grows by a frame at each loss. It also
        # seems to grow when a frame is only seen late, but then the next ones take that back.
        lag = np.pad(polls_s[polls] * rate_hz - np.cumsum(counts), (0, 2), "edge")
        lag = np.lib.stride_tricks.sliding_window_view(lag, 3).min(axis=1)
        lost = size * np.rint(np.diff(lag, prepend=lag[0]) / size).clip(0).astype(np.int64)
        positions = np.arange(counts.sum()) + np.repeat(np.cumsum(lost), counts)

        # Bounds on when the first sample was taken: a frame leaves with its last sample.
        ages_s = positions[np.cumsum(counts) - 1] / rate_hz
        latest_s, earliest_s = polls_s[polls] - ages_s, polls_s[polls - 1] - ages_s
        start_s = float(latest_s[:TIMED_FRAMES].min() + earliest_s[:TIMED_FRAMES].max()) / 2
        first_s = latest_s[:3].min() + (sizes[0] - 1) / rate_hz
        last_s = latest_s[-3:].min() + ages_s[-1]
        before, after = (
            size * max(int(silent_s * rate_hz / size - LATE_BY_FRAMES), 0)
            for silent_s in (first_s - polls_s[0], polls_s[-1] - last_s)
        )
        length = int(before + positions[-1] + 1 + after)
        return positions + before, length, start_s - before / rate_hz

    def _samples(self, raw: bytes) -> tuple[list[tuple[int, Samples]], int]:
        frames, corrupt = xbee_api.parse_frames(raw, self._escaped)
        found = []
        for offset, data in frames:
            if data[0] == xbee_api.IO_SAMPLES_16:
                try:
                    found.append((offset, xbee_api.parse_samples(data)))
                except ValueError:
                    corrupt += 1
        return [(offset, frame) for offset, frame in found if frame.lines], corrupt

    def _pause_s(self, heard: Heard, left_s: float) -> float:
        for _, frame in self._samples(bytes(heard.raw[heard.ends[-2:][0] :]))[0]:
            self._frame_s = min(self._frame_s, len(frame.codes) / self._rate_hz)
        # Until a frame has come, frames are at least as long as the wait so far, or are being lost.
        waited_s = max(heard.polls_s[-1] - heard.polls_s[0], 1 / self._rate_hz)
        frame_s = waited_s if self._frame_s == np.inf else self._frame_s
        longest_s = TIMING_POLL_S if waited_s < TIMED_FRAMES * frame_s else LONGEST_POLL_S
        return min(max(frame_s / POLLS_PER_FRAME, SHORTEST_POLL_S), longest_s)

    def _poll(self) -> bytes:
        frame_id = next(self._ids)
        answers = [xbee_api.build_frame(b"\x88%cAP\0%c" % (frame_id, mode)) for mode in (1, 2)]
        with self._exchange("ATAP"):
            self.link.write(xbee_api.build_frame(b"\x08%cAP" % frame_id))
            reply = self.link.read_until(b"|".join(map(re.escape, answers)))
        if (mode := answers.index(reply[0]) + 1) != self.options["api_mode"]:
            remedy = f"Set `options.api_mode = {mode}` in the station file."
            raise InstrumentError(self.name, "ATAP", f"is in API mode {mode}", remedy)
        return reply.string[: reply.start()]

    def _read(self, setting: str) -> bytes:
        """A setting of the module. The poll that follows the question marks the answer's end."""
        requests = (xbee_api.build_frame(b"\x08%c%b" % (n, setting.encode())) for n in self._ids)
        request = next(each for each in requests if each[-1] not in xbee_api.RESERVED)
        with self._exchange(f"AT{setting}"):
            self.link.write(request)
        frames, _ = xbee_api.parse_frames(self._poll(), self._escaped)
        answer = next((data[4:] for _, data in frames if data[:4] == b"\x88" + request[4:7]), b"")
        if not answer:
            remedy = "Check its cable and `options.baud_rate`."
            raise InstrumentError(self.name, f"AT{setting}", "gave no valid reply", remedy)
        if answer[0]:
            raise self._wrong_model(f"AT{setting}", "another XBee", "one with 802.15.4 firmware")
        return answer[1:]
