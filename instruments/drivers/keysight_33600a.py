"""Keysight 33600A waveform generators, which take the commands of the 33500B.

Figures: the 33600A data sheet, unconfirmed; see docs/instruments/scpi.md.
"""

from dataclasses import replace

from vitalbench.instruments.drivers.keysight_33500b import Keysight33500B


class Keysight33600A(Keysight33500B):
    family = "Keysight 33600A"
    models = r"336[12][12]A"
    points = 4_000_000
    fewest_points = 32
    sheet = replace(Keysight33500B.sheet, flatness_db={10e6: 0.1, 60e6: 0.2, 80e6: 0.3, 120e6: 0.4})

    def _adapt(self, model: str) -> None:
        self.channels = ("1", "2")[: int(model[4])]
        self.highest_hz, self.highest_rate_hz = (80e6, 660e6) if model[3] == "1" else (120e6, 1e9)
        self._arbitrary_is_optional = False
