"""Keeping the unit at the spec's `temperature`, in the station's chamber."""

from collections.abc import Sequence

from vitalbench import units
from vitalbench.conditions import Conditions
from vitalbench.engine.bench import Bench
from vitalbench.errors import BenchError, InputError, SetupError
from vitalbench.reading import expanded_uncertainty
from vitalbench.spec import Spec
from vitalbench.station_file import StationFile
from vitalbench.suite import Suite

ROOM_C = 23.0
"""A unit comes from a room at about this temperature, so it needs no time to soak there."""
USUAL_K_S = 2 / 60
"""How fast a chamber is taken to change, until a record shows it."""


def expected_waits_s(spec: Spec, setups: Sequence[str]) -> list[float]:
    """What the chamber adds to the time of tests with these setups, away from room temperature."""
    waits_s, number = [0.0] * len(setups), Conditions(spec.conditions).number
    apart_k = abs(number("temperature", "°C") - ROOM_C) if spec.chamber else 0.0
    if setups and apart_k and apart_k > number("temperature_tolerance", "K"):
        changes = [now != before for before, now in zip([None, *setups], setups, strict=False)]
        waits_s = [change * number("soak", "s") for change in changes]
        waits_s[0] += apart_k / USUAL_K_S
    return waits_s


def require_chamber(suite: Suite, station: StationFile) -> None:
    """Without a chamber, refuse a temperature other than the suite's own: it would be untrue."""
    spec, own = suite.spec, suite.own_spec
    if spec.chamber:
        conditions = Conditions(spec.conditions, str(suite.spec_path))
        for key, unit in (("temperature", "°C"), ("temperature_tolerance", "K"), ("soak", "s")):
            conditions.number(key, unit)
    has_one = any(signal.role == "chamber" for signal in own.signals.values())
    wired = spec.chamber in station.wiring.get(suite.name, {})
    if wired or not (has_one or spec.chamber) or "temperature" not in spec.conditions:
        return
    tables = [own.conditions, *(plan.conditions for plan in own.plans.values())]
    usual = {units.convert(each["temperature"], "°C") for each in tables if "temperature" in each}
    if units.convert(wanted := spec.conditions["temperature"], "°C") not in usual:
        remedy = f"Wire one as wiring.{suite.name}.{spec.chamber} in the station file"
        if not spec.chamber:
            remedy = "Choose a plan that has the suite's chamber"
        raise InputError(
            f"{suite.name} cannot be tested at {wanted} with no chamber. {remedy}. A chamber that "
            "is set by hand has the driver 'operator'."
        )


class Soak:
    """The chamber of one run. It stays on from the first test to the end of the run."""

    def __init__(self, bench: Bench, signal: str) -> None:
        self._bench, self._signal, self._number = bench, signal, bench.conditions.number
        self._soaked_in: str | None = None
        """The setup in which the unit has come to temperature."""

    def _is_near(self, celsius: float, wanted_c: float, expanded: float = 0.0) -> bool:
        return abs(celsius - wanted_c) + expanded <= self._number("temperature_tolerance", "K")

    def _air(self) -> tuple[float, float]:
        found = self._bench._call("chamber", "air_temperature", self._signal, {})
        return float(found.x), expanded_uncertainty(found)

    def before_test(self, setup: str, handled: bool) -> None:
        """Soak at first, and again whenever the door was opened to change or check the setup."""
        bench = self._bench
        if not (self._signal and bench._has(self._signal)):
            return
        if self._soaked_in == setup and not handled:
            return
        self._soaked_in, wanted_c = None, self._number("temperature", "°C")
        soak_s = self._number("soak", "s")
        if self._is_near(wanted_c, ROOM_C) and self._is_near(self._air()[0], wanted_c):
            soak_s = 0.0
        bench.step(f"Bring the chamber to {wanted_c:g} °C, and soak for {soak_s / 60:.3g} min")
        bench._call("chamber", "hold", self._signal, {"temperature_c": wanted_c})
        bench.clock.sleep(soak_s)
        self._soaked_in = setup
        self.confirm()

    def confirm(self) -> None:
        """Raise `SetupError` unless the air, with its uncertainty, is within the tolerance."""
        if self._soaked_in is None:
            return
        setup, self._soaked_in, wanted_c = self._soaked_in, None, self._number("temperature", "°C")
        try:
            celsius, expanded = self._air()
        except BenchError as error:  # nobody knows the temperature at which the test was made
            raise SetupError(str(error), self._signal) from error
        found = f"The chamber's air is at {celsius:.1f} ± {expanded:.1f} °C"
        if not self._is_near(celsius, wanted_c, expanded):
            raise SetupError(
                f"{found}, and must be within {self._number('temperature_tolerance', 'K'):g} K of "
                f"{wanted_c:g} °C. Check that it runs, and that its door and ports are closed.",
                self._signal,
            )
        self._bench.step(found)
        self._soaked_in = setup
