"""A spec's test conditions, read in the unit that the caller names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vitalbench import units
from vitalbench.errors import InputError, located_at, suggest
from vitalbench.waveform import Array


class Conditions:
    """A spec's test conditions, each converted to the unit that a test asks for."""

    def __init__(self, table: Mapping[str, Any], source: str = "spec.toml") -> None:
        self._table = table
        self._source = source

    def __contains__(self, key: str) -> bool:
        """Whether the spec has this condition. The spec stored in an older record may not."""
        return key in self._table

    def _get(self, key: str) -> Any:
        if key not in self._table:
            raise InputError(f"is missing. Add it. {suggest(key, self._table)}")
        return self._table[key]

    def number(self, key: str, unit: str = "") -> float:
        """With `carrier = "10.7 MHz"`, `number("carrier", "Hz")` is `10.7e6`."""
        with located_at(f"{self._source}: conditions.{key}"):
            return units.convert(self._get(key), unit)

    def numbers(self, key: str, unit: str = "") -> Array:
        """A list of quantities, such as the points of a sweep."""
        with located_at(f"{self._source}: conditions.{key}"):
            values = self._get(key)
            if not isinstance(values, list):
                raise InputError(f"must be a list, like [{values!r}].")
            return np.array([units.convert(value, unit) for value in values])

    def count(self, key: str) -> int:
        """A condition that must be a whole number above 0. Any other raises `InputError`."""
        number = self.number(key)
        if number < 1 or not number.is_integer():
            raise InputError(f"{self._source}: conditions.{key}: must be a whole number above 0.")
        return int(number)

    def choice(self, key: str, choices: Sequence[str]) -> str:
        """A word that must be one of `choices`."""
        with located_at(f"{self._source}: conditions.{key}"):
            word = str(self._get(key))
            if word not in choices:
                raise InputError(f"got {word!r}. {suggest(word, choices)}")
            return word
