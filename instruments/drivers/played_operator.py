"""The `operator` driver under `--emulate`: its questions go to a simulated person.

At the panel the visitor is asked too, and is offered the number that this person found.
"""

from dataclasses import replace
from typing import Any

from vitalbench.instruments import terminal
from vitalbench.instruments.driver import Connection, Identity
from vitalbench.instruments.drivers.operator import HumanOperator
from vitalbench.instruments.drivers.remote_operator import RemoteOperator


class PlayedOperator(HumanOperator):
    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._person = RemoteOperator(replace(connection, options={}))

    def open(self) -> Identity:
        return self._person.open()

    def _number(
        self, question: str, low: float, high: float, default: float | None, **task: Any
    ) -> float:
        found = float(self._person.ask(**task)["number"])
        if terminal.is_replaced():
            return super()._number(question, low, high, found, **task)
        return found

    def _confirm(self, question: str, **task: Any) -> None:
        if terminal.is_replaced():
            super()._confirm(question, **task)
        self._person.ask(**task)

    def make_safe(self) -> None:
        if self._pumping_ml is not None or self._holding:
            self._pumping_ml, self._holding = None, False
            self._person.ask("stop_all")
