"""The defects of a simulated lot."""

from collections.abc import Sequence

from vitalbench.errors import InputError
from vitalbench.sim.wiring import rig_of
from vitalbench.sim.world import seeded
from vitalbench.suite import Suite


class LotDefects:
    """Which simulated units are defective. The lot and the serial decide, so a resume agrees.

    Of the `listed` units exactly the `share` is, rounded. Any other is with that probability.
    """

    def __init__(
        self, suite: Suite, lot: str, share: float, only: str | None, listed: Sequence[str]
    ) -> None:
        self._lot, self._share = lot, share
        self._names = [only] if only else sorted(rig_of(suite).defects)
        if share and not self._names:
            raise InputError(f"The simulator of {suite.name} has no defect. Drop --defective.")
        count = int(share * len(listed) + 0.5)
        self._listed = {s: n < count for n, s in enumerate(sorted(listed, key=self._draw))}

    def _draw(self, serial: str) -> float:
        return float(seeded("defective", self._lot, serial).random())

    def of(self, serial: str) -> str | None:
        if not self._listed.get(serial, self._draw(serial) < self._share):
            return None
        return self._names[seeded("defect", self._lot, serial).integers(len(self._names))]
