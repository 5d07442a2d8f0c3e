"""The checks that a driver makes before it says anything to its instrument."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

from vitalbench.errors import InputError, suggest
from vitalbench.instruments.driver import Connection, Driver


class CheckedDriver(Driver):
    """Each option has the type of its default, and a number is above zero."""

    example_resource: ClassVar[str]
    channels: Sequence[str] = ("",)
    structured_options: ClassVar[tuple[str, ...]] = ()
    """The options that may be tables, which the driver checks itself."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        for key, default in self.defaults.items():
            value = self.options[key]
            if key in self.structured_options and isinstance(value, Mapping):
                continue
            if type(default) is float and type(value) is int:
                value = float(value)
            if type(value) is not type(default):
                raise InputError(f"options.{key}: got {value!r}. Give a value like {default!r}.")
            if type(value) in (int, float) and not 0 < value < math.inf:
                raise InputError(f"options.{key}: got {value!r}. Give a number above zero.")
        if not connection.resource:
            raise InputError(f"resource: missing. Give one like {self.example_resource!r}.")

    def check_channel(self, role: str, channel: str) -> None:
        if channel in self.channels:
            return
        if list(self.channels) == [""]:
            raise InputError(f"{self.name} has no channels. Write {self.name!r} alone.")
        raise InputError(
            f"{self.name} has no channel {channel!r}. {suggest(channel, self.channels)}"
        )
