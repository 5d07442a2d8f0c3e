"""Single sampling plans by attributes (MIL-STD-105E), their risks, and drawing a sample."""

import hashlib
import math
import secrets
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from vitalbench.errors import InputError
from vitalbench.lot_rule import AQLS, Inspection, Level, LotRule
from vitalbench.phrases import counted
from vitalbench.waveform import Array

CONSUMERS_RISK = 0.10
"""The chance of acceptance that defines the limiting quality."""

_LETTERS = "ABCDEFGHJKLMNPQR"
# Table I: the largest lot of each row, and its code letters from level S-1 to level III.
_CODE_LETTERS = {
    8: "AAAAAAB", 15: "AAAAABC", 25: "AABBBCD", 50: "ABBCCDE", 90: "BBCCCEF", 150: "BBCDDFG",
    280: "BCDEEGH", 500: "BCDEFHJ", 1_200: "CCEFGJK", 3_200: "CDEGHKL", 10_000: "CDFGJLM",
    35_000: "CDFHKMN", 150_000: "DEGJLNP", 500_000: "DEGJMPQ", math.inf: "DEHKNQR",
}  # fmt: skip
_SIZES = (2, 3, 5, 8, 13, 20, 32, 50, 80, 125, 200, 315, 500, 800, 1250, 2000, 3150)
_REDUCED_SIZES = (2, 2, *_SIZES[:-3])
# In tables II-A to II-C the accept and reject numbers are the same along each diagonal. Diagonal
# 0 runs through letter A at an AQL of 6.5. The diagonals that are missing here hold arrows.
_DIAGONALS: dict[Inspection, dict[int, tuple[int, int]]] = {
    "normal": {0: (0, 1)} | {d: (c, c + 1) for d, c in enumerate((1, 2, 3, 5, 7, 10, 14, 21), 3)},
    "tightened": {1: (0, 1)} | {d: (c, c + 1) for d, c in enumerate((1, 2, 3, 5, 8, 12, 18), 4)},
    "reduced": {0: (0, 1)}
    | dict(enumerate([(0, 2), (1, 3), (1, 4), (2, 5), (3, 6), (5, 8), (7, 10), (10, 13)], 3)),
}


@dataclass(frozen=True)
class SamplingPlan:
    """Test `sample_size` units, and reject the lot if `reject` or more of them fail.

    Only under reduced inspection can a count lie between `accept` and `reject`. The lot is then
    accepted, and normal inspection resumes with the next one.
    """

    sample_size: int
    accept: int
    reject: int
    lot_size: int | None = None
    aql: float | None = None
    """In percent."""
    code_letter: str = ""
    basis: str = ""
    """Where the plan comes from, in words."""

    def acceptance(self, defective: Array | float) -> Array:
        """The chance of acceptance for a process with this share of defective units (binomial)."""
        from scipy.special import bdtr

        most = min(self.reject - 1, self.sample_size)
        return np.asarray(bdtr(most, self.sample_size, defective))

    @property
    def producers_risk(self) -> float | None:
        """The chance of rejecting a lot from a process that runs at the AQL."""
        return None if self.aql is None else 1 - float(self.acceptance(self.aql / 100))

    @property
    def limiting_quality(self) -> float:
        """The share of defective units at which only 10 % of lots are accepted."""
        from scipy.special import bdtri

        if self.reject > self.sample_size:
            return 1.0
        return float(bdtri(self.reject - 1, self.sample_size, CONSUMERS_RISK))

    @property
    def text(self) -> str:
        """The plan in a sentence."""
        lot = f" from a lot of {self.lot_size}" if self.lot_size else ""
        return (
            f"A sample of {counted(self.sample_size, 'unit')}{lot}: accept with {self.accept} "
            f"failed, reject with {self.reject}" + (f" ({self.basis})." if self.basis else ".")
        )

    @property
    def risks_text(self) -> str:
        """Both risks, in a sentence each."""
        consumer = (
            f"Consumer's risk: {100 * CONSUMERS_RISK:g} % of lots are accepted when "
            f"{100 * self.limiting_quality:.3g} % of units are defective."
        )
        if (risk := self.producers_risk) is None:
            return consumer
        return (
            f"Producer's risk: {100 * risk:.2g} % of lots are rejected when {self.aql:g} % of "
            f"units are defective. {consumer}"
        )

    def summary(self) -> dict[str, Any]:
        """What `--json` prints. The risks and the limiting quality run from 0 to 1."""
        keys = ("sample_size", "accept", "reject", "lot_size", "aql", "code_letter")
        return {key: getattr(self, key) for key in keys} | {
            "producers_risk": self.producers_risk,
            "consumers_risk": CONSUMERS_RISK,
            "limiting_quality": self.limiting_quality,
        }


def code_letter(lot_size: int, level: Level) -> str:
    """The sample size code letter of table I."""
    largest = list(_CODE_LETTERS)
    return _CODE_LETTERS[largest[bisect_left(largest, lot_size)]][get_args(Level).index(level)]


def table_entry(letter: str, aql: float, inspection: Inspection) -> tuple[int, int, int]:
    """The sample size, accept number and reject number of table II, with its arrows followed."""
    plans, row, shift = _DIAGONALS[inspection], _LETTERS.index(letter), AQLS.index(aql) - 14
    sizes = _REDUCED_SIZES if inspection == "reduced" else _SIZES
    # The tightened table has no plan in row A, and one in an extra row S.
    first = int(inspection == "tightened")
    last = 16 if (inspection, aql) == ("tightened", 0.025) else 15
    rows = [each for each in range(first, last + 1) if each + shift in plans]
    above, below = [r for r in rows if r < row], [r for r in rows if r >= row]
    points_up = inspection != "tightened" and row + shift == 1
    row = above[-1] if above and (points_up or not below) else below[0]
    return sizes[row], *plans[row + shift]


def plan_of(rule: LotRule, lot_size: int | None) -> SamplingPlan | None:
    """The plan of a sampling rule. `None` for another rule, or an AQL without the lot's size.

    Where the sample would be larger than the lot, the whole lot is tested. A zero-acceptance plan
    is the smallest sample whose limiting quality is no worse than that of the table's plan.
    """
    if rule.sample_size is not None and rule.accept is not None:
        size = min(rule.sample_size, lot_size or rule.sample_size)
        return SamplingPlan(size, rule.accept, rule.accept + 1, lot_size)
    if rule.aql is None or lot_size is None:
        return None
    letter = code_letter(lot_size, rule.level)
    size, accept, reject = table_entry(letter, rule.aql, rule.inspection)
    basis = (
        f"MIL-STD-105E, AQL {rule.aql:g} %, level {rule.level}, {rule.inspection} inspection, "
        f"code letter {letter}"
    )
    if rule.zero_acceptance:
        limit = SamplingPlan(size, accept, reject).limiting_quality
        size = math.ceil(math.log(CONSUMERS_RISK) / math.log1p(-limit) - 1e-6)
        accept, reject, basis = 0, 1, f"zero acceptance, with the consumer's risk of {basis}"
    return SamplingPlan(min(size, lot_size), accept, reject, lot_size, rule.aql, letter, basis)


def checked_seed(seed: int | None) -> int:
    """The given seed, or else one that nobody can foresee."""
    if seed is not None and not 0 <= seed < 2**53:
        raise InputError(f"The sample's seed, {seed}, is out of range. Give 0 to 15 digits.")
    return secrets.randbelow(10**9) if seed is None else seed


def draw(serials: Iterable[str], count: int, seed: int) -> list[str]:
    """A random sample, in the list's order: the serials with the lowest SHA-256 of `SEED:SERIAL`.

    No library's generator takes part, so an auditor can repeat the draw with any tool.
    """
    ranks = {each: hashlib.sha256(f"{seed}:{each}".encode()).digest() for each in serials}
    chosen = set(sorted(ranks, key=ranks.__getitem__)[:count])
    return [each for each in ranks if each in chosen]
