"""The spec file: what a family needs of a station, its test conditions and its limits."""

import re
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from vitalbench import units
from vitalbench.errors import InputError, located_at, suggest
from vitalbench.limit import Bounds, Limit, Range
from vitalbench.lot_rule import LotRule, without_replaced_rule
from vitalbench.tomlfile import FORMAT, TomlTable, read_toml, validate
from vitalbench.verdict import DecisionRule

STANDARD = "standard"
"""The plan that a run takes unless it names another."""


def _name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z][\w-]*", text, re.ASCII):
        raise ValueError(f"{text!r} must be letters, digits, '_' or '-', starting with a letter.")
    return text


Name = Annotated[str, AfterValidator(_name)]


class About(TomlTable):
    name: Name
    title: str = ""
    simulator: str | None = None
    plays: list[Literal["pulse", "breathing"]] = Field(default_factory=list)
    decision_rule: DecisionRule = "guard_band"
    shared_channels: list[list[Name]] | None = None
    """Groups of signals that may be wired to one channel, because they are never used together."""
    plan: Name = STANDARD
    """The plan that is run unless another is named. In a record's spec, the plan that was run."""
    untested: dict[Name, str] = Field(default_factory=dict)
    """In a record's spec: the title of each standard limit that its plan leaves out."""
    retired_conditions: list[Name] = Field(default_factory=list)
    """Conditions that the suite no longer reads. An older `--spec` file may still give them."""


class Signal(TomlTable):
    """A connection that the station must wire to an instrument with this role."""

    role: str
    description: str = ""
    optional: bool = False
    checks: str = ""
    """Of an optional signal: what goes unchecked without it, as in "that the pad moves"."""
    side: Literal["rig", "unit"] = "rig"
    """`unit` marks the unit's own leads, where a fault of the bench can look like a defect."""
    monitor: str = ""
    """Of a stimulus: the input signal that measures it."""
    plans: list[Name] | None = None
    """The plans that have it, if not all do."""


class StatedConstant(TomlTable):
    """A calibrated property of the rig. `uncertainty` is expanded (k = 2), absolute or in %."""

    value: str | float
    uncertainty: str | float

    def in_unit(self, unit: str) -> tuple[float, float]:
        """The value and its standard uncertainty."""
        value = units.convert(self.value, unit)
        number, given = units.split(self.uncertainty)
        relative = given == "%" and unit != "%"
        expanded = value * number / 100 if relative else units.convert(self.uncertainty, unit)
        return value, abs(expanded) / 2


class Constant(TomlTable):
    """A property of the rig that the station must state, with its uncertainty."""

    unit: str
    description: str = ""
    method: str = ""
    """How a lab measures it, and with what tool."""
    optional: bool = False
    checks: str = ""
    """Of an optional or assumed constant: what goes unchecked if the station does not state it."""
    assumed: StatedConstant | None = None
    """What is used if the station does not state it. `basis` says where that comes from."""
    basis: str = ""
    plans: list[Name] | None = None
    """The plans that have it, if not all do."""

    @property
    def required(self) -> bool:
        return not self.optional and self.assumed is None


class Plan(TomlTable):
    """A set of limits and conditions. With no `limits`, it has all that name no other plan."""

    description: str = ""
    limits: list[Name] | None = None
    conditions: dict[Name, Any] = Field(default_factory=dict)
    """They change or add to the spec's own, and so do its `setups`."""
    setups: dict[Name, str] = Field(default_factory=dict)


class Ambient(TomlTable):
    """The room in which a result is valid. Outside it the verdict is `error`."""

    temperature: Range = Range()

    @model_validator(mode="after")
    def _check_unit(self) -> Self:
        try:
            self.temperature.in_unit("°C")
        except InputError as error:
            raise ValueError(f"temperature: {error}") from None
        return self

    @property
    def bounds_c(self) -> Bounds:
        return self.temperature.in_unit("°C")


class Spec(TomlTable):
    """A suite's signals, constants, setups, conditions, limits and plans, from its spec file."""

    format: int = FORMAT
    suite: About | None = None
    signals: dict[Name, Signal] = Field(default_factory=dict)
    constants: dict[Name, Constant] = Field(default_factory=dict)
    setups: dict[Name, str] = Field(default_factory=dict)
    conditions: dict[Name, Any] = Field(default_factory=dict)
    ambient: Ambient = Ambient()
    limits: dict[Name, Limit] = Field(min_length=1)
    plans: dict[Name, Plan] = Field(default_factory=dict)
    lot: LotRule | None = None

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        groups = self.suite.shared_channels if self.suite else None
        named = [("suite.shared_channels", name) for group in groups or () for name in group]
        named += [(f"signals.{n}.monitor", s.monitor) for n, s in self.signals.items() if s.monitor]
        for key, name in named:
            if name not in self.signals:
                raise ValueError(f"{key}: unknown signal {name!r}. {suggest(name, self.signals)}")
        for plan, about in self.plans.items():
            for id in set(about.limits or ()) - self.limits.keys():
                remedy = suggest(id, self.limits)
                raise ValueError(f"plans.{plan}.limits: unknown limit {id!r}. {remedy}")
        known = {STANDARD, self.plan, *self.plans}
        for table in ("signals", "constants", "limits"):
            for name, each in getattr(self, table).items():
                if each.plans and known.isdisjoint(each.plans):
                    raise ValueError(f"{table}.{name}.plans: {suggest(each.plans[0], known)}")
        return self

    @property
    def plan(self) -> str:
        """The name of the plan that this spec was cut down to."""
        return self.suite.plan if self.suite else STANDARD

    @property
    def chamber(self) -> str:
        """The signal of the chamber in which the unit is kept at `temperature`, if there is one."""
        found = (name for name, signal in self.signals.items() if signal.role == "chamber")
        return next(found, "") if "temperature" in self.conditions else ""

    @property
    def decision_rule(self) -> DecisionRule:
        """`guard_band`, where U narrows the limits, or `simple`, where it plays no part."""
        return self.suite.decision_rule if self.suite else "guard_band"

    def as_table(self) -> dict[str, Any]:
        """The spec as a table to write as TOML, without the keys that have their defaults."""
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


def check_condition(value: Any, original: Any) -> None:
    """Raise `InputError` unless `value` can take the place of the suite's own condition."""
    _check_like(value, original)
    _check_sign(value, original)


def _overlay(base: Spec, changes: dict[str, Any], path: Path) -> Spec:
    merged = base.as_table()
    for section, entries in changes.items():
        if not isinstance(entries, dict) or section not in merged:
            merged[section] = entries
            continue
        if section == "lot":
            merged[section] = without_replaced_rule(merged[section], entries)
        for key, entry in entries.items():
            old = merged[section].get(key)
            both_tables = isinstance(old, dict) and isinstance(entry, dict)
            merged[section][key] = {**old, **entry} if both_tables else entry
            if section == "plans" and both_tables and isinstance(entry.get("conditions"), dict):
                merged[section][key]["conditions"] = old.get("conditions", {}) | entry["conditions"]
    if base.suite and isinstance(conditions := merged.get("conditions"), dict):
        for key in base.suite.retired_conditions:
            conditions.pop(key, None)
    _refuse_misspelt_limits(base, merged["limits"], path)
    _reconcile_limits(base, merged, changes, path)
    spec = validate(Spec, merged, path)
    if base.suite and spec.suite and spec.suite.name != base.suite.name:
        raise InputError(
            f"{path}: suite.name: this spec is for {spec.suite.name!r}, not {base.suite.name!r}. "
            f"Run it with --suite {spec.suite.name}."
        )
    _check_conditions(base, spec, path)
    setups = {*base.setups, *(name for plan in base.plans.values() for name in plan.setups)}
    for key in spec.setups.keys() - setups:
        raise InputError(f"{path}: setups.{key}: unknown setup. {suggest(key, setups)}")
    return spec


def _check_conditions(base: Spec, spec: Spec, path: Path) -> None:
    known = {k: v for plan in base.plans.values() for k, v in plan.conditions.items()}
    known |= base.conditions
    tables = {f"plans.{name}.conditions": plan.conditions for name, plan in spec.plans.items()}
    for table, conditions in {"conditions": spec.conditions, **tables}.items():
        for key, value in conditions.items():
            with located_at(f"{path}: {table}.{key}"):
                if key not in known:
                    nearest = suggest(key, known)
                    listed = f" There are: {', '.join(known)}." if nearest.startswith("Did") else ""
                    raise InputError(f"unknown condition. {nearest}{listed}")
                check_condition(value, known[key])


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
        restated = (entry.get("equals"), entry.get("matches")) != (
            original.equals,
            original.matches,
        )
        if restated and entry.get("basis", "") == original.basis:
            entry["basis"] = f"Set in {path.name}."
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
