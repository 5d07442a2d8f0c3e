"""From the shared options to engines and headings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from vitalbench import units
from vitalbench.engine.engine import Engine
from vitalbench.engine.options import labels_from
from vitalbench.errors import InputError, located_at
from vitalbench.history.address import find_database
from vitalbench.instruments.locks import current_user
from vitalbench.qualification.reference import load_reference
from vitalbench.records.seal import open_verified
from vitalbench.records.writer import UNIDENTIFIED, Heading
from vitalbench.sim.faults import parse_fault
from vitalbench.sim.wiring import rig_of
from vitalbench.sim.world import Realism
from vitalbench.station_file import load_station
from vitalbench.suite import Suite, default_suites, find_suites

if TYPE_CHECKING:
    from vitalbench.captures import ReadOptions


def _seconds(wait: str) -> float:
    with located_at("--wait"):
        seconds = units.convert(f"{wait} s" if wait[-1].isdigit() else wait, "s")
        if not seconds >= 0:
            raise InputError("is negative. Give a time like 90s or 10min.")
    return seconds


@dataclass(frozen=True)
class Settings:
    serial: str | None = None
    lot: str | None = None
    operator: str | None = None
    label: Sequence[str] | None = None
    station: Path | None = None
    spec: Path | None = None
    setup: str | None = None
    wait: str | None = None
    plan: str | None = None
    reference: Path | None = None
    waive_check: str | None = None
    out: Path = Path("runs")
    seed: int | None = None
    defect: str | None = None
    fault: Sequence[str] = ()
    realism: Realism | None = None
    emulate: Path | None = None
    recording: Path | None = None
    channel: str | None = None
    read_options: "ReadOptions | None" = None
    waive_calibration: str | None = None
    baseline: Path | None = None
    fail_fast: bool = False
    database: str | None = field(default=None, repr=False)

    @classmethod
    def of(cls, namespace: Any, prefix: str = "") -> Self:
        """From parsed options, any of which may be absent."""
        given = {each.name: getattr(namespace, prefix + each.name, None) for each in fields(cls)}
        return cls(**{key: value for key, value in given.items() if value is not None})

    def heading(self) -> Heading:
        labels = labels_from(self.label or ())
        if self.serial is not None and not self.serial.strip():
            raise InputError("--serial is empty. Give the unit's serial number.")
        serial = self.serial or (UNIDENTIFIED if self.station else "SIM-0001")
        # A scanner or a paste adds white space, which would make it another unit in the history.
        lot = (self.lot or "").strip()
        return Heading(serial.strip(), lot, self.operator or current_user(), labels)

    def reference_for(self, suite: Suite) -> Path | None:
        """That of `--reference`, or else the one that the station file names."""
        if self.reference or not self.station:
            return self.reference
        entry = load_station(self.station).reference.get(suite.name)
        return (
            self.station.parent / entry.file.replace("{plan}", suite.spec.plan) if entry else None
        )

    def one_suite(self, name: str | None, preferred: Collection[str] = ()) -> Suite:
        """The suite that is named, or else the only one that the other options are for."""
        names = [name] if name else default_suites()
        names = [each for each in names if each in preferred] or names
        suites = self.fitting(find_suites(names, self.spec, self.plan))
        if len(suites) > 1:
            choices = ", ".join(suite.name for suite in suites)
            raise InputError(f"This takes one family. Give --suite, with one of: {choices}.")
        return suites[0]

    def engine(self, suite: Suite, gated: bool = True) -> Engine:
        """Without `gated`, no reference file is read, as while the station is being qualified."""
        return Engine(
            suite,
            self.station,
            seed=self.seed,
            defect=self.defect,
            faults=self.fault,
            realism=self.realism,
            recording=self.recording,
            channel=self.channel,
            read_options=self.read_options,
            emulate=self.emulate,
            setup=self.setup,
            wait_s=_seconds(self.wait or "0"),
            waiver=self.waive_calibration,
            baseline=self.baseline,
            reference=self.reference_for(suite) if gated else None,
            check_waiver=self.waive_check or "",
            database=find_database(self.database),
            fail_fast=self.fail_fast,
        )

    def fitting(self, suites: Sequence[Suite]) -> list[Suite]:
        """Of suites that nobody named, those that the other options are for; else all."""
        found = self._fitting(suites)
        if self.recording and len(found) > 1:
            plays = [(s.name, s.spec.suite.plays) for s in found if s.spec.suite]
            choices = ", ".join(f"{name} ({' or '.join(kinds)})" for name, kinds in plays if kinds)
            raise InputError(f"--recording is for one suite. Choose it: {choices or 'none plays'}.")
        return found

    def _fitting(self, suites: Sequence[Suite]) -> list[Suite]:
        if given_spec := [suite for suite in suites if suite.spec_path == self.spec]:
            return given_spec
        if self.reference and self.reference.exists() and len(suites) > 1:
            name = load_reference(self.reference).suite
            return [suite for suite in suites if suite.name == name] or list(suites)
        if self.baseline:
            name = open_verified(self.baseline).suite
            return [suite for suite in suites if suite.name == name] or list(suites)
        if station := self.station or self.emulate:
            wired = load_station(station).wiring
            return [suite for suite in suites if suite.name in wired] or list(suites)
        if self.defect:
            suites = [s for s in suites if self.defect in rig_of(s).defects] or suites
        return [suite for suite in suites if self._takes_faults(suite)] or list(suites)

    def _takes_faults(self, suite: Suite) -> bool:
        try:
            for name in self.fault:
                parse_fault(name, suite.spec, rig_of(suite).bench_faults)
        except InputError:
            return False
        return True
