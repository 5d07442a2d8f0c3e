"""How a role is declared and found. The built-in roles and a lab's own are declared alike."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, get_args, get_type_hints

from vitalbench.errors import InputError, suggest
from vitalbench.lookup import load_extension

Methods = TypeVar("Methods", bound=type)

RESERVED = ("bench", "measure", "clock", "conditions", "search", "operator", "request")
"""Names that fixtures already have."""


@dataclass(frozen=True)
class Ceiling:
    """Marks an argument of a role's method as guarded: `Annotated[float, Ceiling("heat", "W")]`.

    The station file sets the ceiling under the key `kind`, and the argument is in `unit`. The
    magnitudes of a call's arguments of one kind are added, as a sine's amplitude and offset are.
    With `cumulative`, the ceiling also bounds the sum of all positive values in one run. A ceiling
    above `credible` is refused as a slip of the pen, such as MV for mV.

    A quantity with a `floor` is signed, and the station file sets its least value under that key.
    """

    kind: str
    unit: str
    cumulative: bool = False
    credible: float = math.inf
    floor: str = ""


@dataclass(frozen=True, eq=False)
class Role:
    """A protocol under its name. See `role` for the other fields."""

    name: str
    protocol: type
    stop_order: int
    several: bool

    @cached_property
    def methods(self) -> dict[str, inspect.Signature]:
        found = inspect.getmembers(self.protocol, inspect.isfunction)
        return {name: inspect.signature(each) for name, each in found if not name.startswith("_")}

    @cached_property
    def ceilings(self) -> dict[str, dict[str, Ceiling]]:
        """For each method, the ceiling of each guarded argument."""
        return {method: _guarded_in(getattr(self.protocol, method)) for method in self.methods}

    def signature(self, method: str) -> inspect.Signature:
        if method not in self.methods:
            remedy = suggest(method, self.methods)
            raise AttributeError(f"The role {self.name} has no {method!r}. {remedy}")
        return self.methods[method]


def _ceiling_in(hint: Any) -> Ceiling | None:
    if isinstance(hint, Ceiling):
        return hint
    return next(filter(None, map(_ceiling_in, get_args(hint))), None)


def _guarded_in(method: Callable[..., Any]) -> dict[str, Ceiling]:
    hints = get_type_hints(method, include_extras=True)
    hints.pop("return", None)
    return {name: found for name, hint in hints.items() if (found := _ceiling_in(hint))}


_declared: dict[str, Role] = {}


def role(name: str, *, stop_order: int = 35, several: bool = False) -> Callable[[Methods], Methods]:
    """Declare a protocol as the role `name`, which is also the name of its fixture.

    The first argument of each method is the channel, or with `several` a list of channels.
    Instruments are made safe in rising `stop_order`: pumps have 10, stages 20, generators 30,
    source meters 40, supplies 50, chambers 60, and instruments that only measure 100.
    """

    def declare(protocol: Methods) -> Methods:
        taken = name in built_in_roles()
        if taken or name in RESERVED or not name.isidentifier() or name.startswith("_"):
            raise InputError(f"{name!r} cannot name a role: it is taken, or is no Python name.")
        declared = Role(name, protocol, stop_order, several)
        for method, signature in declared.methods.items():
            kinds = [each.kind for each in signature.parameters.values()]
            if len(kinds) < 2 or set(kinds) != {inspect.Parameter.POSITIONAL_OR_KEYWORD}:
                raise InputError(
                    f"{name}.{method} must take self, the channel, and then plain arguments, "
                    "with no * or / among them."
                )
        _declared[name] = protocol.__role__ = declared  # type: ignore[attr-defined]
        return protocol

    return declare


def _is_built_in(declared: Role) -> bool:
    return declared.protocol.__module__ == "vitalbench.instruments.roles"


def declared_roles() -> Mapping[str, Role]:
    """Every role that has been imported so far."""
    import_module("vitalbench.instruments.roles")
    return _declared


def built_in_roles() -> dict[str, Role]:
    return {name: each for name, each in declared_roles().items() if _is_built_in(each)}


def find_role(reference: str, beside: Path | None = None) -> Role:
    """A built-in name, an installed entry point, or `module:Class`."""
    if reference in (built_in := built_in_roles()):
        return built_in[reference]
    protocol = load_extension("role", reference, built_in, beside)
    declared = vars(protocol).get("__role__") if isinstance(protocol, type) else None
    if not isinstance(declared, Role):
        raise InputError(f"{reference!r} is not a role. Mark it with vitalbench.instruments.role.")
    _declared[declared.name] = declared
    return declared
