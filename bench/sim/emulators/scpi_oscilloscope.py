"""The analog input of an emulated oscilloscope, up to its converter."""

import math
from typing import ClassVar

import numpy as np

from vitalbench.sim.emulators.loading import loaded
from vitalbench.sim.emulators.scpi import ScpiEmulator
from vitalbench.waveform import Array


class OscilloscopeEmulator(ScpiEmulator):
    """Its settings include each channel's `scale`, `offset`, `probe` and `coupling`.

    The probe is taken to have the ratio that is set. No edge ever triggers a record.
    """

    faults: ClassVar[tuple[str, ...]] = (*ScpiEmulator.faults, "cut_block", "overload")

    bandwidth_hz: ClassVar[float]
    clock_limit: ClassVar[float]
    offset_limit_v: ClassVar[float] = 2e-3
    # Noise is not in the data sheets. These are typical of such instruments.
    noise_floor_v: ClassVar[float] = 120e-6
    noise_divisions: ClassVar[float] = 0.025

    def position_v(self, n: int) -> float:
        """What the channel's offset adds to its input."""
        return float(self.get("offset", n))

    def gain_limit(self, stated: float, used_divisions: float) -> float:
        """As a share of the reading, for a limit that is stated as a share of full scale."""
        return float(stated * 8 / np.clip(used_divisions, 3.2, 6))

    def divisions(self, n: int, end_s: float, interval_s: float, count: int, gain: float) -> Array:
        """A channel's trace in divisions from the centre. `gain` is its stated limit."""
        scale, probe = self.get("scale", n), self.get("probe", n)
        interval_s *= 1 + self.error_within("clock", self.clock_limit)
        volts = self._band_limited(n, end_s, interval_s, count)
        volts = loaded(self, self.terminal(n), volts, 1e7 if probe >= 10 else 1e6)
        if self.get("coupling", n) != "DC":
            volts = volts - volts.mean() if self.get("coupling", n) == "AC" else np.zeros(count)
        where = f"{n} {scale / probe:.3g}"
        # As far off as its data sheet allows, which is the more so the less screen is used.
        used = np.nan_to_num(np.ptp([volts.min(), 0.0, volts.max()]) / scale)
        volts = volts * (1 + self.error_within(f"gain {where}", self.gain_limit(gain, used)))
        volts += self.position_v(n) + self.error_within(f"offset {where}", 0.1 * scale)
        volts += self.error_within(f"offset {n}", self.offset_limit_v * probe)
        noise = math.hypot(self.noise_floor_v * probe, self.noise_divisions * scale)
        volts += self.world.random(f"{self.name} noise {n}").normal(0, noise, count)
        if self.strikes("overload", ":WAV:DATA?"):
            volts[count // 2 :] = np.inf
        trace: Array = np.nan_to_num(volts / scale, nan=1e3, posinf=1e3, neginf=-1e3)
        return trace

    def _band_limited(self, n: int, end_s: float, interval_s: float, count: int) -> Array:
        """A Gaussian response, from passes of a three-point mean. Aliases pass unweakened."""
        variance = (math.sqrt(math.log(2)) / (2 * math.pi * self.bandwidth_hz * interval_s)) ** 2
        passes = math.ceil(3 * variance) if variance > 1e-4 else 0
        times = end_s - interval_s * np.arange(count + 2 * passes, 0, -1)
        volts = self.world.sense(self.terminal(n), times)
        for _ in range(passes):
            side = variance / passes / 2
            volts = np.convolve(volts, [side, 1 - 2 * side, side], "valid")
        return volts
