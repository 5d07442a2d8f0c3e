"""What a unit says of itself on its console, held against what the run was told."""

import re
from collections.abc import Mapping

from vitalbench.errors import BenchError
from vitalbench.instruments.station import Station
from vitalbench.records.writer import UNIDENTIFIED, Heading


def consoles_of(station: Station, suite: str) -> list[str]:
    """The consoles that are wired to this suite, and those that are wired to none."""
    file = station.file
    wired = {name: {file.terminal(name, s)[0] for s in file.wiring[name]} for name in file.wiring}
    others = set().union(*wired.values()) - wired.get(suite, set())
    consoles = [name for name in file.instruments if "console" in station.drivers[name].roles]
    return [name for name in consoles if name not in others]


def labels_from_unit(said: Mapping[str, str], heading: Heading) -> dict[str, str]:
    """The labels that the unit's own words add to a record."""
    labels = {f"reported_{key}": value for key, value in said.items()}
    if "firmware" in said and "firmware" not in heading.labels:
        labels["firmware"] = said["firmware"]
    return labels


def require_same_unit(said: Mapping[str, str], heading: Heading) -> None:
    """Each expected text must be a whole word of the reply: 1.4 is in `fw v1.4`, not in `1.4.2`."""
    serial = "" if heading.serial == UNIDENTIFIED else heading.serial
    for key, expected, remedy in (
        ("serial", serial, "Put that unit on the bench, or correct --serial."),
        ("firmware", heading.labels.get("firmware"), "Flash it again, or correct --label."),
    ):
        word = rf"(?<![\w.+-])v?{re.escape(expected or '')}(?![\w+-]|\.\w)"
        if expected and key in said and not re.search(word, said[key]):
            raise BenchError(
                f"The unit reports the {key} {said[key]!r}, not {expected!r}. {remedy}"
            )
