"""Scores the beat and breath detectors on the seeded hard cases.

    uv run python benchmarks/hard_cases.py [FIRST_SEED [COUNT]]

docs/analysis.md gives the method.
"""

import sys
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from rows import Row, print_rows

from vitalbench.analysis import Events, find_beats, find_breaths, windowed_rates
from vitalbench.analysis.events import touches
from vitalbench.errors import NoSignalError
from vitalbench.stimuli import HardCase, hard_breathing, hard_pulse

KINDS = {"pulse": (hard_pulse, find_beats, 10.0), "breathing": (hard_breathing, find_breaths, 30.0)}
# Where the seeds begin that the detectors were not developed on.
UNSEEN_SEEDS = {"pulse": 200_000, "breathing": 100_000}
MOST_WRONG = 0.005
LEAST_READ = 0.9
WRONG_BY = 0.1
# An event this near a window's edge, as a share of the usual interval, may count on either side.
EDGE = 0.25


@dataclass(frozen=True)
class Tally:
    """Windows that got a rate, those of them that are wrong, those owed a rate, and those paid."""

    rated: int
    wrong: int
    owed: int
    paid: int


def tally(case: HardCase, found: Events | None, window_s: float) -> Tally:
    true = windowed_rates(case.events, window_s)
    starts = true.starts_s
    ours = np.full(len(starts), np.nan)
    if found is not None:
        ours = windowed_rates(found, window_s).rates_per_min
    edge_s = EDGE * float(np.median(case.events.intervals_s))
    right = np.zeros(len(starts), dtype=np.bool_)
    for index, start in enumerate(starts):
        for early, late in ((a, b) for a in (0, -edge_s, edge_s) for b in (0, -edge_s, edge_s)):
            intervals = case.events.between(start + early, start + window_s + late).intervals_s
            if len(intervals) and abs(ours[index] * intervals.mean() / 60 - 1) <= WRONG_BY:
                right[index] = True
                break
    rated = np.isfinite(ours)
    owed = case.visible & np.isfinite(true.rates_per_min)
    owed &= ~touches(starts, starts + window_s, case.pauses_s)
    return Tally(*(int(mask.sum()) for mask in (rated, rated & ~right, owed, owed & rated)))


def score(kind: str, seeds: Iterable[int]) -> Tally:
    make, detect, window_s = KINDS[kind]
    totals = np.zeros(4, dtype=int)
    for seed in seeds:
        case = make(seed)
        try:
            found = detect(case.waveform)
        except NoSignalError:
            found = None
        totals += list(vars(tally(case, found, window_s)).values())
    return Tally(*totals.tolist())


def rows(first_seed: int | None = None, count: int = 2000) -> list[Row]:
    result = []
    for kind in KINDS:
        first = UNSEEN_SEEDS[kind] if first_seed is None else first_seed
        total = score(kind, range(first, first + count))
        wrong, read = total.wrong / total.rated, total.paid / total.owed
        result += [
            Row(
                f"Hard {kind}: windows with a rate that is wrong by over 10 %",
                f"{100 * wrong:.2f} % of {total.rated}",
                "",
                "",
                f"≤ {100 * MOST_WRONG:g} %",
                wrong <= MOST_WRONG,
            ),
            Row(
                f"Hard {kind}: windows with a visible signal that get a rate",
                f"{100 * read:.1f} % of {total.owed}",
                "",
                "",
                f"≥ {100 * LEAST_READ:g} %",
                read >= LEAST_READ,
            ),
        ]
    return result


if __name__ == "__main__":
    print_rows(rows(*map(int, sys.argv[1:3])))
