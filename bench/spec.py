"""The spec file: what a family needs of a station, its test conditions and its limits."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from vitalbench import units
from vitalbench.errors import InputError, suggest
from vitalbench.tomlfile import FORMAT, TomlTable, read_toml, validate
from vitalbench.verdict import DecisionRule


@contextmanager
def located_at(place: str) -> Iterator[None]:
    """Say which file and key an `InputError` came from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z][\w-]*", text, re.ASCII):
        raise ValueError(f"{text!r} must be letters, digits, '_' or '-', starting with a letter.")
    return text


Name = Annotated[str, AfterValidator(_name)]


class Limit(TomlTable):
    """One characteristic. With `judged = false` it is measured and reported only."""

    requirement: str = ""
    title: str = ""
    basis: str = ""
    min: Any = None
    max: Any = None
    unit: str | None = None
    judged: bool = True

    @cached_property
    def shown_unit(self) -> str:
        """The unit that results are given in: `unit`, else that of the limits."""
        if self.unit is not None:
            return self.unit
        bound = self.max if self.max is not None else self.min
        return "" if bound is None else units.split(bound)[1]

    @cached_property
    def bounds(self) -> tuple[float | None, float | None]:
        """The minimum and the maximum, in `shown_unit`."""
        low, high = (
            units.convert(bound, self.shown_unit) if self.judged and bound is not None else None
            for bound in (self.min, self.max)
        )
        return low, high

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            units.split(f"1 {self.shown_unit}")
            low, high = self.bounds
        except InputError as error:
            raise ValueError(str(error)) from None
        if self.judged and low is None and high is None:
            raise ValueError("has no limit. Give min or max, or set judged = false.")
        if low is not None and high is not None and low > high:
            raise ValueError(f"min ({self.min}) is above max ({self.max}). Swap or correct them.")
        return self


class About(TomlTable):
    name: Name
    title: str = ""
    simulator: str | None = None
    plays: list[Literal["pulse", "breathing"]] = Field(default_factory=list)
    decision_rule: DecisionRule = "guard_band"


class Signal(TomlTable):
    """A connection that the station must wire to an instrument with this role."""

    role: str
    description: str = ""


class Constant(TomlTable):
    """A property of the rig that the station must state, with its uncertainty."""

    unit: str
    description: str = ""


class LotRule(TomlTable):
    """Zero failures at a confidence and reliability, a minimum Ppk, or both."""

    confidence: float = Field(0.95, gt=0, lt=1)
    reliability: float | None = Field(None, gt=0, lt=1)
    min_ppk: float | None = Field(None, gt=0)


class Spec(TomlTable):
    format: int = FORMAT
    suite: About | None = None
    signals: dict[Name, Signal] = Field(default_factory=dict)
    constants: dict[Name, Constant] = Field(default_factory=dict)
    setups: dict[Name, str] = Field(default_factory=dict)
    conditions: dict[Name, Any] = Field(default_factory=dict)
    limits: dict[Name, Limit] = Field(min_length=1)
    lot: LotRule | None = None

    @property
    def decision_rule(self) -> DecisionRule:
        return self.suite.decision_rule if self.suite else "guard_band"

    def as_table(self) -> dict[str, Any]:
        return {"format": self.format, **self.model_dump(exclude_defaults=True)}


def _check_like(value: Any, original: Any) -> None:
    """Refuse a condition that is of another kind or dimension than the suite's own."""
    if isinstance(original, list):
        if not isinstance(value, list) or not value:
            raise InputError(f"must be a list, like {original}.")
        for item in value:
            _check_like(item, original[0])
        return
    try:
        _, unit = units.split(original)
    except InputError:
        if type(value) is not type(original):
            raise InputError(f"must be like {original!r}.") from None
    else:
        units.convert(value, unit)


def _check_sign(value: Any, original: Any) -> None:
    """Where the suite has a magnitude, refuse what would drive nothing and blame the unit."""
    values, originals = (each if isinstance(each, list) else [each] for each in (value, original))
    try:
        numbers = [units.split(each)[0] for each in values]
        own = [units.split(each) for each in originals]
    except InputError:
        return  # words
    if value == original or not own or any(n < 0 for n, _ in own) or not any(n for n, _ in own):
        return
    unit = own[0][1]
    # A plain number may be a polarity, and a level or an angle lies on either side of zero.
    if re.fullmatch(r"dB|°.?|m?deg\w*|m?rad", unit):
        return
    least = min(numbers) if unit else min(map(abs, numbers))
    # A sweep may have a point at zero, unless it is one of times or frequencies.
    if least < 0 or not any(numbers) or (least == 0 and unit in ("s", "ms", "min", "Hz")):
        raise InputError(f"must be above zero, like {original!r}.")


def _overlay(base: Spec, changes: dict[str, Any], path: Path) -> Spec:
    merged = base.as_table()
    for section, entries in changes.items():
        if not isinstance(entries, dict) or section not in merged:
            merged[section] = entries
            continue
        for key, entry in entries.items():
            old = merged[section].get(key)
            both_tables = isinstance(old, dict) and isinstance(entry, dict)
            merged[section][key] = {**old, **entry} if both_tables else entry
    _refuse_misspelt_limits(base, merged["limits"], path)
    _reconcile_limits(base, merged, changes, path)
    spec = validate(Spec, merged, path)
    if base.suite and spec.suite and spec.suite.name != base.suite.name:
        raise InputError(
            f"{path}: suite.name: this spec is for {spec.suite.name!r}, not {base.suite.name!r}. "
            f"Run it with --suite {spec.suite.name}."
        )
    for key, value in spec.conditions.items():
        with located_at(f"{path}: conditions.{key}"):
            if key not in base.conditions:
                raise InputError(f"unknown condition. {suggest(key, base.conditions)}")
            _check_like(value, base.conditions[key])
            _check_sign(value, base.conditions[key])
    for key in spec.setups.keys() - base.setups.keys():
        raise InputError(f"{path}: setups.{key}: unknown setup. {suggest(key, base.setups)}")
    return spec


def _refuse_misspelt_limits(base: Spec, limits: Any, path: Path) -> None:
    """A new id adds a limit, but a near miss would leave the intended one unchanged."""
    for key in limits.keys() - base.limits.keys() if isinstance(limits, dict) else ():
        plain = key.lower().replace("-", "_")
        if nearest := get_close_matches(plain, base.limits, n=1, cutoff=0.85):
            raise InputError(f"{path}: limits.{key}: unknown limit. Did you mean {nearest[0]!r}?")


def _reconcile_limits(
    base: Spec, merged: dict[str, Any], changes: dict[str, Any], path: Path
) -> None:
    """Keep each known limit in the suite's unit, and never credit a changed one to its source."""
    limits = merged["limits"]
    for key, original in base.limits.items():
        entry = limits.get(key) if isinstance(limits, dict) else None
        if not isinstance(entry, dict):
            continue
        for bound in ("min", "max"):
            if entry.get(bound) != getattr(original, bound):
                with located_at(f"{path}: limits.{key}.{bound}"):
                    units.convert(entry[bound], original.shown_unit)
                entry.setdefault("unit", original.shown_unit)
                if entry.get("basis", "") == original.basis:
                    entry["basis"] = f"Set in {path.name}."
                entry["judged"] = changes["limits"][key].get("judged", True)
        if isinstance(entry.get("unit"), str):
            with located_at(f"{path}: limits.{key}.unit"):
                units.factor(entry["unit"], original.shown_unit)


def load_spec(path: Path | str, base: Spec | None = None) -> Spec:
    """Read a spec file. Over a `base`, it need hold only the keys that it changes."""
    path = Path(path)
    table = read_toml(path)
    if not table:
        raise InputError(f"{path}: is empty. Check that it was saved.")
    return validate(Spec, table, path) if base is None else _overlay(base, table, path)
