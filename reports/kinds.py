"""Measurements in groups, by what each characterizes."""

from collections.abc import Iterable

from vitalbench.records.model import Measurement

_FIRST = ("linearity", "cancellation", "displacement", "artifacts", "delay", "current")
OTHER = "Other"


def kind_title(kind: str) -> str:
    """A limit's `kind` as a heading."""
    words = kind.replace("_", " ").strip()
    return words[:1].upper() + words[1:] or OTHER


def by_kind(measurements: Iterable[Measurement]) -> dict[str, list[Measurement]]:
    """Under each heading: the six characterizations first, then other kinds as they come.

    If no measurement has a kind, as in an early record, there is one group with no heading.
    """
    found = list(measurements)
    if not any(each.kind for each in found):
        return {"": found}
    groups: dict[str, list[Measurement]] = {kind_title(kind): [] for kind in _FIRST}
    for each in sorted(found, key=lambda each: not each.kind):
        groups.setdefault(kind_title(each.kind), []).append(each)
    return {title: members for title, members in groups.items() if members}
