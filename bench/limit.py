"""One `[limits.ID]` table of a spec: what a characteristic is judged against."""

import math
import re
from functools import cached_property
from typing import Any, Self

from pydantic import Field, StrictBool, model_validator

from vitalbench import units
from vitalbench.errors import InputError, located_at
from vitalbench.tomlfile import TomlTable

Bounds = tuple[float | None, float | None]


class Range(TomlTable):
    """A least and a greatest value, either of which may be absent."""

    min: Any = None
    max: Any = None

    def in_unit(self, unit: str) -> Bounds:
        low, high = (None if x is None else units.convert(x, unit) for x in (self.min, self.max))
        if low is not None and high is not None and low > high:
            raise InputError(f"min ({self.min}) is above max ({self.max}). Swap or correct them.")
        return low, high


class Reproducibility(TomlTable):
    """How far a result moves when the unit is mounted anew in a real room.

    `absolute` is in the limit's unit and `relative` is a share of the value. Both are expanded
    uncertainties (k = 2), and add in quadrature.
    """

    absolute: Any = None
    relative: Any = None
    dof: float | None = Field(None, ge=1)
    basis: str = Field(min_length=1)

    def standard(self, value: float, unit: str) -> float:
        """The standard uncertainty of a `value` in `unit`."""
        if self.absolute is None and self.relative is None:
            raise InputError("has no size. Give absolute, relative or both.")
        fixed = 0.0 if self.absolute is None else units.convert(self.absolute, unit)
        share = 0.0 if self.relative is None else units.convert(self.relative, "")
        return math.hypot(fixed, share * value) / 2


class Limit(TomlTable):
    """One characteristic. With `judged = false` it is measured and reported only."""

    requirement: str = ""
    title: str = ""
    basis: str = ""
    kind: str = ""
    """`linearity`, `cancellation`, `displacement`, `artifacts`, `delay`, `current` or other."""
    plans: list[str] | None = None
    """The plans that have it. By default, those that list no limits of their own."""
    min: Any = None
    max: Any = None
    unit: str | None = None
    judged: bool = True
    equals: StrictBool | str | list[str] | None = None
    """For a yes/no or text measurement: the answer that passes, or a list of such texts."""
    matches: str | None = None
    """For a text measurement: a regular expression that the whole text must match."""
    plausible: Range = Range()
    """A value outside this range is taken for a mistake in the setup, and is not judged."""
    possible: Range = Range()
    """The values that the quantity can have at all. No printed interval runs past them."""
    reproducibility: Reproducibility | None = None

    @cached_property
    def shown_unit(self) -> str:
        """The unit that results are given in: `unit`, else that of the limits."""
        if self.unit is not None:
            return self.unit
        bound = self.max if self.max is not None else self.min
        return "" if bound is None else units.split(bound)[1]

    @cached_property
    def bounds(self) -> Bounds:
        """The minimum and the maximum, in `shown_unit`."""
        if not self.judged:
            return None, None
        return Range(min=self.min, max=self.max).in_unit(self.shown_unit)

    @property
    def numeric(self) -> bool:
        """Whether it is judged against numbers, and so cannot take a text."""
        return self.min is not None or self.max is not None

    @property
    def expected(self) -> str:
        """The text or yes/no answer that passes, in words. It is empty if there is none."""
        if not self.judged:
            return ""
        if self.matches is not None:
            return f"matches {self.matches}"
        if isinstance(self.equals, bool):
            return "yes" if self.equals else "no"
        return " or ".join(f'"{text}"' for text in self._texts)

    @property
    def _texts(self) -> list[str]:
        if isinstance(self.equals, str):
            return [self.equals]
        return self.equals if isinstance(self.equals, list) else []

    def accepts(self, observed: str | bool) -> bool:
        """Whether a text or a yes/no answer passes."""
        if not self.judged:
            return True
        if isinstance(observed, bool) != isinstance(self.equals, bool):
            wanted = "True or False" if isinstance(self.equals, bool) else "a text"
            raise InputError(f"got {observed!r}, and the limit takes {wanted}.")
        if isinstance(observed, bool):
            return observed == self.equals
        if self.matches is not None:
            return re.fullmatch(self.matches, observed) is not None
        return observed in self._texts

    def _check_units(self) -> None:
        units.split(f"1 {self.shown_unit}")
        self.bounds  # noqa: B018
        for key in ("plausible", "possible"):
            with located_at(key):
                getattr(self, key).in_unit(self.shown_unit)
        if self.reproducibility:
            with located_at("reproducibility"):
                self.reproducibility.standard(1.0, self.shown_unit)

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            self._check_units()
            re.compile(self.matches or "")
        except InputError as error:
            raise ValueError(str(error)) from None
        except re.error as error:
            raise ValueError(f"matches: is not a regular expression ({error}).") from None
        kinds = self.numeric + (self.equals not in (None, [])) + (self.matches is not None)
        if self.judged and not kinds:
            raise ValueError("has no limit. Give min or max, or set judged = false.")
        if kinds > 1:
            raise ValueError("has limits of two kinds. Keep min and max, or equals, or matches.")
        return self
