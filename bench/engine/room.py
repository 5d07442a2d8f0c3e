"""The room's temperature at the start and the end of a run, held to the spec's bounds."""

from collections.abc import Callable
from dataclasses import asdict, replace

from vitalbench.errors import BenchError
from vitalbench.instruments.station import Station
from vitalbench.reading import expanded_uncertainty
from vitalbench.records.model import Record, Temperature
from vitalbench.records.writer import RecordWriter
from vitalbench.reports.wording import room_bounds_text, temperature_text
from vitalbench.verdict import Verdict, judge

Thermometer = Callable[[str], Temperature | None]
"""From the moment, `start` or `end`, to a reading. One that failed has only its `problem`."""


def thermometer_of(station: Station) -> Thermometer:
    """The instrument that the station file names as its `thermometer`."""
    name, _, channel = station.file.thermometer.partition(":")

    def read(moment: str) -> Temperature:
        try:
            found = station.call(name, "thermometer", "temperature", channel, {})
        except BenchError as error:
            problem = f"The room's temperature could not be read at the {moment} of the run."
            return Temperature(moment, None, None, f"{problem} {error}")
        return Temperature(moment, float(found.x), expanded_uncertainty(found))

    return read


def thermometer_in(record: Record) -> Thermometer:
    """The readings of an earlier run, to be judged anew."""
    return {
        each.moment: each if each.celsius is None else replace(each, problem="")
        for each in record.temperatures
    }.get


class Room:
    """A run's ambient conditions. With no `thermometer`, bounds are noted as not checked."""

    def __init__(self, writer: RecordWriter) -> None:
        self.thermometer: Thermometer | None = None
        self._writer, self._bounds = writer, writer.spec.ambient.bounds_c

    def measure(self, moment: str) -> None:
        """Record a reading, and raise `BenchError` unless it shows the room within its bounds."""
        bounded, wanted = self._bounds != (None, None), room_bounds_text(self._bounds)
        if self.thermometer is None:
            if bounded and moment == "start":
                text = f"It was not checked that the room was {wanted}, because the station has no"
                self._writer.event("unchecked", text=f"{text} thermometer.")
            return
        if (found := self.thermometer(moment)) is None:
            return
        if found.celsius is None and not bounded:  # which must not cost the measurements
            self._writer.event("warning", text=found.problem)
            return
        if found.celsius is not None and found.expanded_uncertainty is not None:
            numbers = found.celsius, found.expanded_uncertainty, *self._bounds
            if judge(*numbers, self._writer.spec.decision_rule) is not Verdict.PASS:
                problem = (
                    f"The room was at {temperature_text(found)} at the {moment} of the run, and "
                    f"must be {wanted}. Bring it within those bounds, and test again."
                )
                found = replace(found, problem=problem)
        self._writer.event("temperature", **asdict(found))
        if found.problem:
            raise BenchError(found.problem)
