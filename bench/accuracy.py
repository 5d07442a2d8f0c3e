"""What an instrument's data sheet promises on one range."""

import math
from dataclasses import dataclass

from vitalbench.reading import Reading, systematic, uncertain

INPUT_TOLERANCE = 0.02
"""The ± limit that is assumed for every input resistance."""

BY_CERTIFICATE = ", by its certificate"
"""How the label of a term ends that is not from the data sheet."""


@dataclass(frozen=True)
class Accuracy:
    """The ± limits of one instrument on one range, each taken as rectangular.

    `gain` and `timebase` are fractions. `offset`, `nonlinearity` and `resolution` (one code) are
    in the signal's unit. Gain and offset errors are common to all readings on the same
    `instrument` and `range`, and the timebase error to all readings of the instrument.
    `full_scale` is the range's reach from its middle: it tells how much of the `nonlinearity` a
    small signal meets.
    """

    instrument: str
    range: str = ""
    gain: float = 0.0
    offset: float = 0.0
    timebase: float = 0.0
    resolution: float = 0.0
    nonlinearity: float = 0.0
    full_scale: float = 0.0
    gain_of_full_scale: float = 0.0
    """The gain limit as a share of full scale, if stated so. `gain` is that of this record."""

    bandwidth_hz: float = 0.0
    """Where the response may have fallen by 3 dB, or zero if its fall is negligible."""

    input_ohms: float = 0.0
    """The resistance that the input puts across its source, or zero if that is not known."""

    input_bias_v: float = 0.0
    """The voltage towards which `input_ohms` pulls the source."""

    certified: str = ""
    """Those of `gain`, `offset` and `timebase` that come from a calibration certificate."""

    def _label(self, term: str) -> str:
        on = f" on {self.range}" if self.range and term != "timebase" else ""
        return f"{self.instrument} {term}{on}" + BY_CERTIFICATE * (term in self.certified.split())

    @property
    def gain_factor(self) -> Reading:
        """One, with the gain's uncertainty: multiply an amplitude by it."""
        if not (stated := self.gain_of_full_scale):
            return 1.0 + systematic(self._label("gain"), limit=self.gain)
        return 1.0 + systematic(self._label("gain"), limit=stated) * (self.gain / stated)

    def rolloff_factor(self, frequency_hz: float) -> Reading | float:
        """What restores the amplitude of a sine, after the input's fall towards its bandwidth.

        The fall lies between none and that of a single pole, so half of that is corrected.
        """
        if not self.bandwidth_hz:
            return 1.0
        half = (math.hypot(1.0, frequency_hz / self.bandwidth_hz) - 1) / 2
        return 1.0 + half * (1.0 + systematic(self._label("roll-off"), limit=1.0))

    def loading_factor(self, source_ohms: Reading | float) -> Reading | float:
        """What restores an amplitude that the input's resistance has divided down."""
        if not self.input_ohms:
            return 1.0
        error = systematic(f"{self.instrument} input resistance", limit=INPUT_TOLERANCE)
        return 1.0 + source_ohms / (self.input_ohms * (1.0 + error))

    def open_circuit(self, level: Reading, source_ohms: Reading | float) -> Reading:
        """The level that a source of this resistance has when the input is not connected."""
        return self.input_bias_v + (level - self.input_bias_v) * self.loading_factor(source_ohms)

    @property
    def offset_error(self) -> Reading:
        """Zero, with the offset's uncertainty: add it to a level."""
        return systematic(self._label("offset"), limit=self.offset)

    @property
    def time_factor(self) -> Reading:
        """One, with the clock's uncertainty: multiply a time by it, or divide a rate."""
        return 1.0 + systematic(self._label("timebase"), limit=self.timebase)

    def level(self, value: Reading | float) -> Reading:
        """A steady level, with the gain, offset and linearity errors of this range."""
        bow = uncertain(0.0, self.nonlinearity / 3**0.5, self._label("linearity"))
        return value * self.gain_factor + self.offset_error + bow


UNKNOWN = Accuracy("unknown instrument")
"""For a signal that no instrument of the station measured, such as one read from a file."""
