"""A vitalbench generator made of PyMeasure's `Agilent33500`. See docs/drivers.md."""

import numpy as np
from pymeasure.instruments.agilent import Agilent33500

from vitalbench import Accuracy, InputError, InstrumentError
from vitalbench.instruments import Driver, Identity


class Agilent33500Driver(Driver):
    roles = ("generator",)
    box = None

    def check_channel(self, role, channel):
        if channel not in ("1", "2"):
            raise InputError(f"{self.name} has no channel {channel!r}. Choose '1' or '2'.")

    def open(self):
        self.box = Agilent33500(
            self.connection.resource,
            timeout=self.connection.timeout_s * 1000,
            read_termination="\n",
            write_termination="\n",
        )
        maker, model, serial, firmware = self.box.id.split(",")
        if not model.startswith("335"):
            self.close()
            raise InstrumentError(self.name, "*IDN?", f"is a {model}", "Check its `resource`.")
        self.box.clear()
        self.box.reset()
        for output in self.box.channels.values():
            output.output_load = "INF"
        self._confirm("open")
        return Identity(maker, model, serial, firmware, simulated=serial == "SIMULATED")

    def make_safe(self):
        for output in self.box.channels.values():
            output.output = False
        self._confirm("make_safe")

    def close(self):
        if self.box:
            self.box.adapter.close()

    def sine(self, channel, frequency_hz, amplitude_v, offset_v=0.0):
        if frequency_hz > 100e3:
            remedy = "Add the data sheet's flatness to this driver."
            raise InstrumentError(self.name, "sine", "has no accuracy above 100 kHz", remedy)
        return self._put(channel, "SIN", offset_v, 2 * amplitude_v, frequency=frequency_hz)

    def dc(self, channel, level_v):
        return self._put(channel, "DC", level_v)

    def play(self, channel, samples_v, rate_hz):
        if not 8 <= len(samples_v) <= self.memory(channel):
            raise InstrumentError(self.name, "play", "cannot hold that", "Give 8 to 65536 samples.")
        self.off(channel)
        middle, vpp = (max(samples_v) + min(samples_v)) / 2, max(np.ptp(samples_v), 0.002)
        output = self.box.channels[int(channel)]
        output.data_volatile_clear()
        output.data_arb("bench", np.rint((samples_v - middle) / vpp * 65534).astype(int))
        accuracy = self._put(channel, "ARB", middle, vpp, arb_file="bench", arb_srate=rate_hz)
        self.box.write(f"SOUR{channel}:FUNC:ARB:SYNC")  # restart from the first sample
        self._confirm("play")
        return accuracy

    def memory(self, channel):
        return 65_536

    def off(self, channel):
        self.box.channels[int(channel)].output = False
        self._confirm("off")

    def _put(self, channel, shape, offset_v, vpp=0.0, **settings):
        output = self.box.channels[int(channel)]
        output.output, output.offset, output.shape = False, 0, shape
        for name, value in {**settings, "amplitude": vpp or 0.1, "offset": offset_v}.items():
            setattr(output, name, value)
        self._confirm(shape)  # before the output is on
        output.output = True
        self._confirm(shape)
        gain = 0.022 + 0.002 / vpp if vpp else 0.01  # with the flatness up to 100 kHz
        return Accuracy(self.name, f"CH{channel} {vpp:g} Vpp", gain, 0.004 + 0.0025 * vpp, 2e-6)

    def _confirm(self, command):
        if errors := self.box.check_errors():
            raise InstrumentError(self.name, command, f"reported {errors}", "Look the code up.")
