"""Gauge repeatability and reproducibility by analysis of variance, for a crossed study.

AIAG, Measurement Systems Analysis, 4th edition. Parts and operators are random effects.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from vitalbench.errors import InputError
from vitalbench.phrases import counted
from vitalbench.stats.samples import varying_sample_of
from vitalbench.waveform import Array

POOLING_LEVEL = 0.25


@dataclass(frozen=True)
class AnovaRow:
    dof: int
    sum_of_squares: float
    f: float | None = None
    p: float | None = None

    @property
    def mean_square(self) -> float:
        return self.sum_of_squares / self.dof


@dataclass(frozen=True)
class GaugeStudy:
    """`anova` is the full model, with rows part, operator, interaction, repeatability and total.

    `variances` has grr, repeatability, reproducibility, operator, interaction, part and total.
    With one operator there is no operator, interaction or reproducibility in either.
    """

    parts: int
    operators: int
    trials: int
    anova: dict[str, AnovaRow]
    interaction_pooled: bool
    variances: dict[str, float]

    def sd(self, source: str = "grr") -> float:
        """The standard deviation of one source of variation, in the unit of the data."""
        return math.sqrt(self.variances[source])

    def percent_study_variation(self, source: str = "grr") -> float:
        """A source's standard deviation as a percentage of the total standard deviation."""
        return 100 * self.sd(source) / self.sd("total")

    def percent_contribution(self, source: str = "grr") -> float:
        """A source's variance as a percentage of the total variance."""
        return 100 * self.variances[source] / self.variances["total"]

    def percent_tolerance(self, width: float, source: str = "grr") -> float:
        """Six deviations as a share of the `width` between the limits."""
        return 600 * self.sd(source) / width

    @property
    def distinct_categories(self) -> int:
        """AIAG's ndc: 1.41 times the parts' standard deviation over the gauge's, rounded down."""
        return max(math.floor(1.41 * self.sd("part") / self.sd("grr")), 1)

    @property
    def rating(self) -> str:
        """By AIAG's guide: acceptable below 10 % of the study variation, marginal up to 30 %."""
        percent = self.percent_study_variation()
        return "acceptable" if percent < 10 else "marginal" if percent <= 30 else "unacceptable"


def _crossed(values: Array, parts: Sequence[Hashable], operators: Sequence[Hashable]) -> Array:
    """The values by part, operator and trial."""
    if not len(values) == len(parts) == len(operators):
        raise InputError("Gauge R&R needs a part and an operator for each value. Add them.")
    cells = defaultdict(list)
    for part, operator, value in zip(parts, operators, values.tolist(), strict=True):
        cells[part, operator].append(value)
    rows, columns = list(dict.fromkeys(parts)), list(dict.fromkeys(operators))
    if len(rows) < 2:
        raise InputError("Gauge R&R needs at least 2 parts, and got 1. Ten are usual.")
    trials = Counter(map(len, cells.values())).most_common(1)[0][0]
    for part in rows:
        for operator in columns:
            if (count := len(cells.get((part, operator), ()))) != trials:
                by = f" by operator {operator!r}" if len(columns) > 1 else ""
                raise InputError(
                    f"The study is unbalanced: part {part!r} has {counted(count, 'value')}"
                    f"{by}, where most have {trials}. Every operator "
                    "must measure every part equally often: add or remove values."
                )
    if trials < 2:
        raise InputError(
            "Gauge R&R needs at least 2 trials of each part by each operator, and got 1. "
            "Measure each again."
        )
    return np.array([[cells[part, operator] for operator in columns] for part in rows])


def _tested(row: AnovaRow, against: AnovaRow) -> AnovaRow:
    if not against.sum_of_squares:
        return row
    f = row.mean_square / against.mean_square
    return AnovaRow(row.dof, row.sum_of_squares, f, float(fdtrc(row.dof, against.dof, f)))


def _anova(table: Array) -> dict[str, AnovaRow]:
    parts, operators, trials = table.shape
    centred = table - table.mean()
    part, operator, cell = (centred.mean(axis, keepdims=True) for axis in ((1, 2), (0, 2), 2))

    def row(effect: Array, dof: int) -> AnovaRow:
        return AnovaRow(dof, float(np.mean(effect**2)) * table.size)

    error = row(centred - cell, parts * operators * (trials - 1))
    rest = {"repeatability": error, "total": row(centred, table.size - 1)}
    if operators == 1:
        return {"part": _tested(row(part, parts - 1), error), **rest}
    interaction = row(cell - part - operator, (parts - 1) * (operators - 1))
    return {
        "part": _tested(row(part, parts - 1), interaction),
        "operator": _tested(row(operator, operators - 1), interaction),
        "interaction": _tested(interaction, error),
        **rest,
    }


def gauge_rr(
    values: ArrayLike,
    parts: Sequence[Hashable],
    operators: Sequence[Hashable] | None = None,
    *,
    pooling_level: float = POOLING_LEVEL,
) -> GaugeStudy:
    """Split the variance of a balanced study. Without `operators`, one person measured all.

    An interaction whose p is above `pooling_level` is pooled into repeatability. A variance that
    comes out below zero is taken as zero.
    """
    sample = varying_sample_of(values, 4, "Gauge R&R")
    table = _crossed(sample, parts, [""] * len(sample) if operators is None else operators)
    if not np.ptp(table, axis=2).any():
        raise InputError(
            "Every repeat gave the same value, so the gauge is too coarse to show its "
            "repeatability. Record more digits."
        )
    part_count, operator_count, trials = table.shape
    anova = _anova(table)
    error, interaction = anova["repeatability"], anova.get("interaction")
    pooled = interaction is not None and (interaction.p or 0) > pooling_level
    if interaction and pooled:
        squares = error.sum_of_squares + interaction.sum_of_squares
        error = AnovaRow(error.dof + interaction.dof, squares)
    base = interaction if interaction and not pooled else error

    def component(row: AnovaRow, below: AnovaRow, repeats: int) -> float:
        return max(row.mean_square - below.mean_square, 0.0) / repeats

    people = {}
    if interaction:
        operator = component(anova["operator"], base, part_count * trials)
        both = component(base, error, trials)
        people = {"reproducibility": operator + both, "operator": operator, "interaction": both}
    grr = error.mean_square + people.get("reproducibility", 0.0)
    part = component(anova["part"], base, operator_count * trials)
    variances = {"grr": grr, "repeatability": error.mean_square, **people}
    variances |= {"part": part, "total": grr + part}
    return GaugeStudy(part_count, operator_count, trials, anova, pooled, variances)
