"""The disturbances of an ordinary lab, for a rig to apply where its physics feels them."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vitalbench.sim.sources import OFF, Playback, Sine, Source
from vitalbench.sim.world import World, seeded
from vitalbench.waveform import Array

MAINS_HZ = 50.07
HARMONICS = {1: 1.0, 3: 0.30, 5: 0.15}


@dataclass(frozen=True)
class Hum:
    """Mains hum with its third and fifth harmonics. `amplitude` is the fundamental's peak."""

    mains: Sine
    amplitude: float

    @cached_property
    def sines(self) -> tuple[Sine, ...]:
        """Its parts, for `Filter.respond` to take one at a time."""
        hz, peak = self.mains.frequency_hz, self.amplitude
        parts = HARMONICS.items() if peak else ()
        return tuple(replace(self.mains, frequency_hz=n * hz, amplitude=k * peak) for n, k in parts)

    def __call__(self, t: Array) -> Array:
        return sum((sine(t) for sine in self.sines), np.zeros(len(t)))


def mains_of(world: World, name: str, nominal_hz: float = 50.0) -> Sine:
    """The mains at unit size, with the phase at which the place `name` picks it up."""
    start_s = seeded(world.seed, "mains", name).random()
    return Sine(MAINS_HZ * nominal_hz / 50, 1.0, start_s=start_s)


class Lab:
    """A rig's `lab`. On the ideal bench every method gives zero.

    Each disturbance has a name, and the same name gives the same value or the same signal.
    """

    def __init__(self, world: World) -> None:
        self.ordinary = world.realism == "ordinary"
        self._world, self._loading = world, int(world.random("lab loading").integers(2**62))
        self._setup, self._arrangements = "", Counter[str]()
        self._flickers: dict[tuple[str, float, float, float], Source] = {}

    def rearrange(self, setup: str) -> None:
        """Note that the operator has handled the bench. `Rig.arrange` calls this."""
        self._setup = setup
        self._arrangements[setup] += 1

    def size(self, value: float) -> float:
        """`value` in the ordinary lab, for a disturbance that is always there."""
        return value if self.ordinary else 0.0

    def _normal(self, sd: float, *key: object) -> float:
        return sd * float(seeded("lab", *key).standard_normal()) if self.ordinary else 0.0

    def fixed(self, name: str, sd: float) -> float:
        """An error of this station that is the same in every run, such as a lead's delay."""
        return self._normal(sd, self._world.station_seed, name)

    def per_run(self, name: str, sd: float) -> float:
        """An error that is drawn anew for each unit loaded, such as a gauge's zero."""
        return self._normal(sd, self._loading, name)

    def per_setup(self, name: str, sd: float) -> float:
        """An error that is drawn anew at each change of setup, such as that of remounting."""
        return self._normal(sd, self._loading, name, self._setup, self._arrangements[self._setup])

    def hum(self, name: str, amplitude: float, nominal_hz: float = 50.0) -> Hum:
        """Hum from mains that run 0.14 % fast, with 30 % third and 15 % fifth harmonic."""
        return Hum(mains_of(self._world, name, nominal_hz), self.size(amplitude))

    def flicker(self, name: str, rms: float, low_hz: float = 0.01, high_hz: float = 10.0) -> Source:
        """1/f noise with this `rms` between two frequencies, continuous across captures."""
        if not self.ordinary:
            return OFF
        if (key := (name, rms, low_hz, high_hz)) not in self._flickers:
            rate_hz = 8 * high_hz
            count = 2 ** math.ceil(math.log2(8 * rate_hz / low_hz))
            hz = np.fft.rfftfreq(count, 1 / rate_hz)
            band = (hz >= low_hz) & (hz <= high_hz)
            draws = seeded("lab", self._loading, name).standard_normal((2, int(band.sum())))
            spectrum = np.zeros(len(hz), np.complex128)
            spectrum[band] = (draws[0] + 1j * draws[1]) / np.sqrt(hz[band])
            scale = rms * count / (2 * math.sqrt((1 / hz[band]).sum()))
            self._flickers[key] = Playback(scale * np.fft.irfft(spectrum, count), rate_hz)
        return self._flickers[key]
