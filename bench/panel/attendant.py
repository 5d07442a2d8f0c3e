"""The station's operator at the panel, and the connections that a setup's diagram shows."""

from collections.abc import Callable, Collection
from typing import Any

from vitalbench.engine.engine import Engine
from vitalbench.instruments.declaration import declared_roles
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.operator import HumanOperator
from vitalbench.instruments.station import ONLY_MEASURES, OPERATOR
from vitalbench.panel.desk import Desk, Message

Diagram = Callable[[str], list[Message]]


def connections(engine: Engine, uses: Collection[str] | None) -> list[Message]:
    """By instrument, the wired signals among `uses`, which is `None` for all of the suite's."""
    file, suite = engine.station_file, engine.suite
    leads: dict[str, list[Message]] = {}
    for name, signal in suite.spec.signals.items():
        if name in file.wiring.get(suite.name, {}) and (uses is None or name in uses):
            instrument, channel = file.terminal(suite.name, name)
            role = declared_roles().get(signal.role)
            lead = {"signal": name, "channel": channel, "description": signal.description}
            lead_drives = bool(role and role.stop_order < ONLY_MEASURES)
            leads.setdefault(instrument, []).append({**lead, "drives": lead_drives})
    entries = file.instruments
    return [
        {"name": name, "driver": entries[name].driver, "asset": entries[name].asset, "leads": own}
        for name, own in leads.items()
    ]


class Attendant:
    """Puts the usual questions of a person's driver, and tells the page what kind each one is.

    In a simulation the visitor is asked first, and the simulated operator then does the work.
    """

    def __init__(self, engine: Engine, desk: Desk, diagram: Diagram) -> None:
        self._desk, self._diagram = desk, diagram
        self._driver: Any = engine.station.drivers[OPERATOR]
        self._played = engine.simulation is not None
        visitor = Connection(OPERATOR, resource="", clock=engine.station.clock)
        self._person: Any = HumanOperator(visitor) if self._played else self._driver

    def __getattr__(self, name: str) -> Any:
        return getattr(self._driver, name)

    def load_unit(self, serial: str) -> Any:
        with self._desk.asking(kind="load"):
            scans = self._person.load_unit(serial)
        if self._played:
            self._driver.load_unit(serial)
        return scans

    def arrange(self, setup: str, instruction: str) -> None:
        about = {"text": instruction, "setup": setup, "diagram": self._diagram(setup)}
        with self._desk.asking(kind="setup", **about):
            self._person.arrange(setup, instruction)
        if self._played:
            self._driver.arrange(setup, instruction)

    def answer(self, question: str) -> bool:
        seen = self._driver.answer(question) if self._played else None
        with self._desk.asking(kind="yes_no", text=question, seen=seen):
            return bool(self._person.answer(question))


def attend(engine: Engine, desk: Desk, diagram: Diagram) -> None:
    """Seat an entered engine's operator at the panel. A fixture changer is left as it is."""
    drivers: dict[str, Any] = engine.station.drivers
    if engine.simulation or isinstance(drivers[OPERATOR], HumanOperator):
        drivers[OPERATOR] = Attendant(engine, desk, diagram)
