"""Tektronix TDS1000, TDS2000, TPS2000 and TBS1000 oscilloscopes, which record 2500 points.

Commands: their common Programmer Manual, read second-hand. Figures: the specifications in the
TDS2000C and TBS1000 manuals.
"""

import re
from dataclasses import replace

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError
from vitalbench.instruments.drivers.base.oscilloscope import (
    INPUT_OHMS,
    Acquisition,
    ScpiOscilloscope,
    one_two_five,
)
from vitalbench.instruments.links.scpi_dialect import Dialect
from vitalbench.instruments.links.scpi_replies import parse_numbers

DIVISIONS, POINTS = 10, 2500
TIME_SCALES_S = [float(f"{digit}e{power}") for power in range(-9, 2) for digit in (1, 2.5, 5)][2:]
PROBES = (1, 10, 20, 50, 100, 500, 1000)
ERROR_BITS = {4: "query error", 8: "device error", 16: "execution error", 32: "command error"}


def _parse_status(reply: str) -> tuple[int, str]:
    """It has no error queue in SCPI's form, so its event status register is read."""
    found = [bit for bit in ERROR_BITS if int(reply) & bit]
    return sum(found), " and ".join(ERROR_BITS[bit] for bit in found)


def _parse_preamble(reply: str) -> list[float]:
    """Points, their interval, and the multiplier, zero and offset of the codes."""
    if len(fields := reply.split(";")) != 16:
        raise ValueError(reply)
    return parse_numbers(",".join(fields[place] for place in (5, 8, 12, 13, 14)))


class TektronixTDS2000(ScpiOscilloscope):
    family = "Tektronix TDS1000, TDS2000, TPS2000 or TBS1000"
    models = r"((TDS|TPS) ?[12]0[0-2][124][BC]?|TBS ?1\d\d[24]B?)(-EDU)?"
    example_resource = "USB0::0x0699::0x03A6::C000001::INSTR"
    dialect = Dialect("*ESR?", _parse_status)
    self_test_s = 0.0  # its *TST? always answers 0
    scales_v = one_two_five(2e-3, 5)
    longest_s = DIVISIONS * TIME_SCALES_S[-1]
    data_query = ":CURV?"
    headroom = 4.9

    def _check_probe(self, ratio: float) -> None:
        if ratio not in PROBES:
            raise InputError(f"options.probe: choose from {', '.join(map(str, PROBES))}.")

    def _adapt(self, model: str) -> None:
        digits = re.sub(r"\D", "", model)
        self.channels = ("1", "2", "3", "4")[: max(int(digits[3]), 2)]
        if model.upper().startswith("TBS"):
            self.bandwidth_hz = int(digits[1:3]) * 10e6
        else:
            self.bandwidth_hz = max(int(digits[2]) * 100e6, 40e6)

    def _prepare(self) -> None:
        self.link.send("*RST", takes_s=10.0)
        self.link.set(":HEAD", "OFF")

    def _set_up(self, channel: str, duration_s: float) -> None:
        set = self.link.set
        scale_s = next(scale for scale in TIME_SCALES_S if DIVISIONS * scale >= duration_s)
        self._record_s = DIVISIONS * scale_s
        set(f":SEL:CH{channel}", "ON")
        set(f":CH{channel}:PRO", self.probe)
        set(f":CH{channel}:COUP", "DC")
        set(f":CH{channel}:POS", 0.0, least=0.01)
        set(":TRIG:MAI:MOD", "NORM")  # in automatic mode, a slow timebase would scan
        set(":ACQ:STOPA", "SEQ")
        set(":HOR:MAI:SCA", scale_s, share=0.01)
        set(":DAT:SOU", f"CH{channel}")
        set(":DAT:ENC", "RPB")
        for setting, value in (("WID", 1), ("STAR", 1), ("STOP", POINTS)):
            set(f":DAT:{setting}", value)

    def _set_scale(self, channel: str, scale_v: float) -> None:
        self.link.set(f":CH{channel}:SCA", scale_v, share=0.01)

    def _record(self, channel: str) -> Acquisition:
        began_s, forced_s = self.clock.now(), None
        self.link.send(":ACQ:STATE ON")
        self.clock.sleep(self._record_s / 2)
        for _ in self._polls(":ACQ:STATE ON", self._record_s):
            if self.link.word(":ACQ:STATE?", "0", "1") == "0":
                break
            if self.link.ask(":TRIG:STATE?", str.upper).startswith("REA"):
                self.link.send(":TRIG FORC")
                forced_s = self.clock.now()
                self.clock.sleep(self._record_s / 2)
        ended_s = self.clock.now() if forced_s is None else forced_s + self._record_s / 2
        preamble = self.link.ask(":WFMP?", _parse_preamble)
        points, interval_s, step_v, zero_v, reference = preamble
        if not (points == POINTS and interval_s > 0 and step_v > 0):
            raise self._impossible(":WFMP?", preamble)
        # Ten bits a byte, in case the link is RS-232.
        takes_s = 10 * POINTS / self.options["baud_rate"]
        codes = np.frombuffer(self.link.block(self.data_query, POINTS, takes_s), np.uint8)
        start_s = max(ended_s - POINTS * interval_s, began_s)
        return Acquisition(codes, step_v, zero_v - reference * step_v, interval_s, start_s)

    def _accuracy(self, channel: str, scale_v: float, step_v: float) -> Accuracy:
        finest = scale_v / self.probe < 0.0049
        return Accuracy(
            self.name,
            f"CH{channel} {scale_v:g} V/div",
            gain=0.04 if scale_v / self.probe < 0.0099 else 0.03,
            offset=0.1 * scale_v + 0.001 * self.probe,
            timebase=50e-6,
            resolution=step_v,
            bandwidth_hz=min(self.bandwidth_hz, 20e6) if finest else self.bandwidth_hz,
            input_ohms=INPUT_OHMS.get(self.probe, 0.0),
        )

    def _accuracy_over(
        self, channel: str, scale_v: float, step_v: float, span_v: float
    ) -> Accuracy:
        """Tektronix states gain as a share of the reading, and adds 0.05 div to a difference."""
        sheet = self._accuracy(channel, scale_v, step_v)
        gain = sheet.gain + 0.05 / max(span_v / scale_v, 1.0)
        return replace(sheet, gain=gain, gain_of_full_scale=sheet.gain)
