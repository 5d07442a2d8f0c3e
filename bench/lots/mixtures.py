"""Telling when runs are too unlike to make one lot."""

from collections import Counter
from collections.abc import Callable

from vitalbench.errors import InputError
from vitalbench.lots.runs import Kind, Runs
from vitalbench.phrases import counted, some_of
from vitalbench.spec import Spec


def _counted(runs: Runs, name_of: Callable[[Kind], str]) -> str:
    """Such as `'A' (3 runs), 'B' (1 run)`, or nothing if all are alike."""
    counts: Counter[str] = Counter()
    for kind, count in runs.kinds.items():
        counts[name_of(kind)] += count
    parts = [f"{name} ({counted(count, 'run')})" for name, count in counts.items()]
    return ", ".join(parts[:8] + ["…"] * (len(parts) > 8)) if len(parts) > 1 else ""


def differing_keys(ours: Spec, theirs: Spec) -> list[str]:
    """The tables and keys in which two specs differ."""
    first, second, keys = ours.model_dump(), theirs.model_dump(), []
    for section, one in first.items():
        if isinstance(one, dict) and isinstance(other := second[section], dict):
            keys += [f"{section}.{key}" for key in one | other if one.get(key) != other.get(key)]
        elif one != second[section]:
            keys.append(section)
    return keys


def spec_difference(runs: Runs) -> str:
    """By content, since two releases may write the same spec in different bytes."""
    first, *others = {kind.spec_digest: each for kind, each in runs.examples.items()}.values()
    keys = [key for other in others for key in differing_keys(first.spec, other.spec)]
    return ", ".join(list(dict.fromkeys(keys))[:4])


def mixtures(runs: Runs, pool: bool, across_lots: bool = False) -> list[str]:
    """Say what unlike runs are pooled. Without `pool`, refuse them."""
    if found := _counted(runs, lambda kind: kind.suite):
        raise InputError(f"The runs are of different suites: {found}. Choose one with --suite.")
    mixed, apart = {}, "Give folders that hold one kind"
    if not across_lots and (found := _counted(runs, lambda k: repr(k.lot) if k.lot else "none")):
        mixed[f"The runs are of different lots: {found}."] = "Choose one with --lot"
    if found := _counted(runs, lambda kind: "simulated" if kind.simulated else "real"):
        mixed[f"Simulated and real runs are mixed: {found}."] = apart
    if difference := spec_difference(runs):
        found = _counted(runs, lambda kind: kind.spec_digest[:8])
        mixed[f"The runs have different specs: {found}, which differ in {difference}."] = apart
    if changed := runs.code.changed():
        mixed[f"The runs were made with different code, in {some_of(changed)}."] = apart
    for mixture, remedy in () if pool else mixed.items():
        raise InputError(f"{mixture} {remedy}, or give --pool to have them together.")
    return list(mixed)
