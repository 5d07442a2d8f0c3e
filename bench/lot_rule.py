"""The [lot] table of a spec: the rule that accepts a lot, and what the protocol says of it."""

from typing import Any, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from vitalbench.tomlfile import TomlTable

Level: TypeAlias = Literal["S-1", "S-2", "S-3", "S-4", "I", "II", "III"]
Inspection: TypeAlias = Literal["normal", "tightened", "reduced"]

AQLS = (0.01, 0.015, 0.025, 0.04, 0.065, 0.1, 0.15, 0.25, 0.4, 0.65, 1.0, 1.5, 2.5, 4.0, 6.5, 10.0)
"""The columns of MIL-STD-105E that may count defective units, in percent."""

_WAYS = {
    "reliability": (),
    "aql": ("level", "inspection", "zero_acceptance"),
    "accept": ("sample_size",),
    "min_yield": (),
}
"""The ways to count failed units, each with the keys that only it takes."""


class LotRule(TomlTable):
    """At most one way to count failed units, and a minimum Ppk if one is wanted.

    The ways are zero failures (`reliability`), a plan from the standard's tables (`aql`), a plain
    accept number (`accept`), and full screening (`min_yield`).
    """

    confidence: float = Field(default=0.95, gt=0, lt=1)
    reliability: float | None = Field(default=None, gt=0, lt=1)
    min_ppk: float | None = Field(default=None, gt=0)
    aql: float | None = None
    level: Level = "II"
    inspection: Inspection = "normal"
    zero_acceptance: bool = False
    accept: int | None = Field(default=None, ge=0)
    sample_size: int | None = Field(default=None, gt=0)
    min_yield: float | None = Field(default=None, gt=0, le=1)
    size: int | None = Field(default=None, gt=0)
    """The number of units in the lot, where no list names them all."""
    objective: str = ""
    protocol: str = ""
    samples: str = ""
    sample_rationale: str = ""

    @property
    def is_sampling(self) -> bool:
        """Whether a sample stands for units that are not tested."""
        return self.aql is not None or self.sample_size is not None

    @property
    def counts_failures(self) -> bool:
        """Whether the lot may stand although a unit failed."""
        return any(each is not None for each in (self.aql, self.accept, self.min_yield))

    @property
    def decides(self) -> bool:
        """Whether the table holds a rule at all."""
        ways = (self.reliability, self.min_ppk, self.aql, self.accept, self.min_yield)
        return any(each is not None for each in ways)

    @field_validator("aql")
    @classmethod
    def _check_aql(cls, aql: float | None) -> float | None:
        if aql is not None and aql not in AQLS:
            raise ValueError(
                f"the tables have no AQL of {aql:g} % defective units. Choose from: "
                f"{', '.join(f'{each:g}' for each in AQLS)}."
            )
        return aql

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(given := [key for key in _WAYS if getattr(self, key) is not None]) > 1:
            raise ValueError(f"{given[0]} and {given[1]} are different rules. Keep one of them.")
        chosen = (self.level, self.inspection, self.zero_acceptance)
        if self.aql is None and chosen != ("II", "normal", False):
            raise ValueError("level, inspection and zero_acceptance need an AQL. Add aql.")
        if self.sample_size is not None and self.accept is None:
            raise ValueError("sample_size needs the number of units that may fail. Add accept.")
        if self.sample_size is not None and (self.accept or 0) >= self.sample_size:
            raise ValueError("accept must be below sample_size, or every lot would be accepted.")
        return self


def without_replaced_rule(table: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """What remains of a [lot] table when another file names its own way to count failed units."""
    if not changes.keys() & _WAYS.keys():
        return table
    replaced = {key for way, keys in _WAYS.items() if way not in changes for key in (way, *keys)}
    return {key: value for key, value in table.items() if key not in replaced}
