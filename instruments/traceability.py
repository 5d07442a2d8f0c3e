"""What a station file leaves in doubt about the traceability of its results."""

from collections.abc import Collection

from vitalbench.phrases import some_of
from vitalbench.station_file import StationFile, load_station
from vitalbench.suite import STATION_FILE, built_in_suites

_MEASURE_NOTHING = ("serial.console", "digi.xbee", "ring.receiver")
"""The drivers that only pass on what a unit says, and so have no calibration."""


def _left_from_example(
    station: StationFile, suite: str, instruments: Collection[str], constants: Collection[str]
) -> list[str]:
    # In a lab's own suite, the folder's station file may well be the real one.
    if (folder := built_in_suites().get(suite)) is None:
        return []
    example, found = load_station(folder / STATION_FILE), []
    usual = {name: (c.value, c.uncertainty) for name, c in example.constants[suite].items()}
    copied = [
        name
        for name, each in station.constants.get(suite, {}).items()
        if name in constants
        and (each.value, each.uncertainty) == usual.get(name)
        and not (each.calibrated or each.certificate)
    ]
    if copied:
        found.append(
            f"These constants still have the example station's values: {some_of(copied, 20)}. "
            "Measure each on this rig, and give the date as `calibrated`."
        )
    assets = {entry.asset for entry in example.instruments.values()} - {""}
    if copied := [name for name in instruments if station.instruments[name].asset in assets]:
        found.append(
            f"These instruments still have the example station's asset ids: {some_of(copied, 20)}. "
            "Give each its own."
        )
    return found


def traceability_warnings(
    station: StationFile, suite: str, instruments: Collection[str], constants: Collection[str]
) -> list[str]:
    """Of these instruments and constants, what was copied from the example or has no date."""
    found = _left_from_example(station, suite, instruments, constants)
    entries = {name: station.instruments[name] for name in instruments}
    undated = [
        name
        for name, entry in entries.items()
        if not entry.calibration_due and entry.driver not in _MEASURE_NOTHING
    ]
    if undated:
        found.append(
            f"These instruments have no calibration date: {some_of(undated, 20)}. Give each its "
            "`calibration_due`."
        )
    return found
