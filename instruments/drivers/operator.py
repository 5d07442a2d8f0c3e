"""A person in place of an instrument, and for changes of setup."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.errors import InputError
from vitalbench.instruments import terminal
from vitalbench.instruments.driver import Connection, Driver, Identity
from vitalbench.reading import Reading, systematic, uncertain

_CONFIRMATIONS = ("", "y", "yes", "ok", "done")
_UNITS = {
    "move_to": "mm", "dispense": "ml", "stop": "ml", "conductivity": "S/m",
    "temperature": "°C", "hold": "°C", "air_temperature": "°C",
}  # fmt: skip
"""Of the number that each task asks for."""


def _wait_for_enter(question: str) -> None:
    """A barcode scanner ends with Enter too, and must not confirm a step."""
    while terminal.ask(question).casefold() not in _CONFIRMATIONS:
        terminal.tell("That does not confirm this step. Press Enter alone.")


class HumanOperator(Driver):
    """The options are the ± limits of the ruler, the measuring cylinder and hand-held meters."""

    roles = ("operator", "stage", "pump", "conductivity_meter", "thermometer", "chamber")
    defaults: ClassVar[Mapping[str, Any]] = {
        "position_limit_mm": 0.5,
        "volume_limit_percent": 2.0,
        "conductivity_limit_percent": 2.0,
        "temperature_limit_c": 1.0,
    }

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        for key, value in self.options.items():
            if type(value) not in (int, float) or not 0 < value < math.inf:
                raise InputError(f"options.{key}: got {value!r}. Give a number above zero.")
        self._pumping_ml: float | None = None
        self._holding = False

    def open(self) -> Identity:
        if not terminal.is_attended():
            raise InputError(
                f"{self.name}: a person must confirm each step, and there is no terminal to ask "
                "on. Run from a terminal, or give the station's [operator] another driver."
            )
        return Identity("", "Operator")

    def _called(self, channel: str) -> str:
        return f"{self.name} {channel}".strip()

    def load_unit(self, serial: str) -> list[str]:
        """Ask until Enter confirms the unit, or its label is scanned. Give all that was scanned."""
        question = f"Put unit {serial} on the bench. Scan it, or press Enter when done."
        scans: list[str] = []
        while True:
            answer = terminal.ask(question).removeprefix("\ufeff")
            if answer != serial and answer.casefold() in _CONFIRMATIONS:
                if not scans:  # after a wrong scan, only the right one will do
                    return scans
                continue
            scans.append(answer)
            if serial in (answer, "unidentified"):
                return scans
            question = (
                f"That is {answer[:60]}. Put unit {serial} on the bench, and scan or type it."
            )

    def arrange(self, setup: str, instruction: str) -> None:
        _wait_for_enter(f"{instruction} Press Enter when done.")

    def answer(self, question: str) -> bool:
        while True:
            word = terminal.ask(f"{question} Type yes or no:").casefold()
            if word in ("y", "yes", "n", "no"):
                return word.startswith("y")

    def _number(
        self, question: str, low: float, high: float, default: float | None, **task: Any
    ) -> float:
        """Ask for a number. `task` says the same to a simulated person."""
        return terminal.ask_number(question, low, high, default, _UNITS.get(task["do"], ""))

    def _confirm(self, question: str, **task: Any) -> None:
        _wait_for_enter(question)

    def move_to(self, channel: str, position_mm: float) -> Reading:
        question = f"Move {self._called(channel)} to {position_mm:g} mm. Position reached, in mm?"
        near = 4 * self.options["position_limit_mm"]
        task = {"do": "move_to", "channel": channel, "position_mm": position_mm}
        reached = self._number(
            question, position_mm - near, position_mm + near, position_mm, **task
        )
        u = self.options["position_limit_mm"] / math.sqrt(3)
        return uncertain(reached, u, f"{self.name} position set by hand")

    def _volume(
        self, question: str, asked_ml: float, least: float, default: bool, **task: Any
    ) -> Reading:
        size = abs(asked_ml)
        given = self._number(question, least * size, 1.2 * size, size if default else None, **task)
        u = given * self.options["volume_limit_percent"] / 100 / math.sqrt(3)
        return uncertain(math.copysign(given, asked_ml), u, f"{self.name} volume given by hand")

    def _pumping(self, channel: str, volume_ml: float, rate_ml_min: float) -> str:
        verb = "deliver" if volume_ml >= 0 else "withdraw"
        amount = f"{abs(volume_ml):.4g} ml at {rate_ml_min:.3g} ml/min"
        return f"{verb} {amount} with {self._called(channel)}"

    def dispense(self, channel: str, volume_ml: float, rate_ml_min: float) -> Reading:
        question = f"Now {self._pumping(channel, volume_ml, rate_ml_min)}. How many ml were moved?"
        task = {"do": "dispense", "channel": channel, "ml": volume_ml, "ml_min": rate_ml_min}
        return self._volume(question, volume_ml, least=0.8, default=True, **task)

    def start(self, channel: str, volume_ml: float, rate_ml_min: float) -> None:
        self._pumping_ml = volume_ml
        words = self._pumping(channel, volume_ml, rate_ml_min)
        task = {"do": "start", "channel": channel, "ml": volume_ml, "ml_min": rate_ml_min}
        self._confirm(f"Begin to {words}. Press Enter once it flows.", **task)

    def stop(self, channel: str) -> Reading:
        if self._pumping_ml is None:
            return uncertain(0.0, 0.0, f"{self.name} volume given by hand")
        question = f"Stop {self._called(channel)}. How many ml were moved?"
        moved = self._volume(
            question, self._pumping_ml, least=0.0, default=False, do="stop", channel=channel
        )
        self._pumping_ml = None
        return moved

    def conductivity(self, channel: str) -> Reading:
        question = (
            f"Read {self._called(channel)}, with temperature compensation off. "
            "Conductivity in S/m (1 S/m is 10 mS/cm)?"
        )
        limit = self.options["conductivity_limit_percent"] / 100
        return self._number(question, 0, 30, None, do="conductivity", channel=channel) * (
            1 + systematic(f"{self.name} gain", limit=limit)
        )

    def temperature(self, channel: str) -> Reading:
        question = f"Read the thermometer ({self._called(channel)}). Temperature in °C?"
        # Up to 55, so that a room's temperature in °F is refused.
        shown = self._number(question, -20, 55, None, do="temperature", channel=channel)
        return shown + systematic(f"{self.name} offset", limit=self.options["temperature_limit_c"])

    def _air(self, question: str, low: float, high: float, **task: Any) -> Reading:
        shown = self._number(question, low, high, None, **task)
        return shown + systematic(f"{self.name} offset", limit=self.options["temperature_limit_c"])

    def hold(self, channel: str, temperature_c: float) -> Reading:
        self._holding = True
        question = (
            f"Close {self._called(channel)}, set it to {temperature_c:g} °C, and wait until its "
            "air is there. Temperature shown, in °C?"
        )
        task = {"do": "hold", "channel": channel, "celsius": temperature_c}
        return self._air(question, temperature_c - 5, temperature_c + 5, **task)

    def air_temperature(self, channel: str) -> Reading:
        question = f"Read {self._called(channel)}. Temperature of its air, in °C?"
        return self._air(question, -200, 1000, do="air_temperature", channel=channel)

    def make_safe(self) -> None:
        """Say what is left to do, without waiting: other instruments are waiting their turn."""
        if self._pumping_ml is not None:
            self._pumping_ml = None
            terminal.tell(f"\n>>> STOP {self.name} NOW.")
        if self._holding:
            self._holding = False
            terminal.tell(f"\n>>> SWITCH {self.name} OFF. The unit may still be hot or cold.")

    def close(self) -> None:
        """The terminal is not ours to close."""
