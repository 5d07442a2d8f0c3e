"""What a station's qualification found, and the reference file that follows from it."""

import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from vitalbench.instruments.checkup import Checkup
from vitalbench.instruments.conformance.suite import CheckResult
from vitalbench.phrases import some_of
from vitalbench.qualification.reference import LEAST_TUR, Characteristic, Reference
from vitalbench.qualification.repeats import characteristic_of, check_tests
from vitalbench.records.model import Record
from vitalbench.records.seal import unbroken_seal
from vitalbench.verdict import Verdict


@dataclass
class Study:
    """`station` is the name in the station file. `uses` holds each test's signals and constants."""

    station: str
    uses: Mapping[str, Collection[str]]
    checkups: Sequence[Checkup]
    conformance: Sequence[CheckResult]
    records: Sequence[Record]
    known_bad: Record | None = None
    simulation: Mapping[str, Any] = field(default_factory=dict)
    replaces: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def characteristics(self) -> dict[str, Characteristic]:
        """Of each limit that has a number in every repeat."""
        first, repeats = self.records[0], len(self.records)
        found = {id: [each.measurements[id] for each in self.records] for id in first.measurements}
        numeric = {id: ms for id, ms in found.items() if all(m.value is not None for m in ms)}
        basis = (
            f"Measured on {first.started:%Y-%m-%d}, from {repeats} mountings of the reference "
            f"unit {first.serial}."
        )
        limits, constants = first.spec.limits, first.spec.constants
        return {
            id: characteristic_of(measurements, limits[id], constants, len(numeric), basis)
            for id, measurements in numeric.items()
        }

    @property
    def low_tur(self) -> list[str]:
        ratios = {id: each.tur for id, each in self.characteristics.items()}
        return [id for id, tur in ratios.items() if tur is not None and tur < LEAST_TUR]

    @property
    def problems(self) -> list[str]:
        """Why the station is not qualified."""
        problems = [each.problem for each in self.checkups if each.problem]
        problems += [
            f"{each.terminal} failed the conformance check “{each.check}”: {each.detail}"
            for each in self.conformance
            if each.outcome == "fail"
        ]
        if failing := [each for each in self.records if each.verdict is Verdict.FAIL]:
            ids = [m.id for m in failing[0].measurements.values() if m.verdict is Verdict.FAIL]
            problems.append(
                f"The reference unit failed {some_of(ids) or 'a test'}. Check the station's leads "
                "and constants, or choose a unit that lies well inside its limits."
            )
        if (bad := self.known_bad) and bad.verdict is not Verdict.FAIL:
            problems.append(
                f"The known-bad unit {bad.serial} did not fail: its verdict is {bad.verdict}."
            )
        return problems

    def summary(self) -> dict[str, Any]:
        """What `--json` prints. `reproducibility` is one standard deviation."""
        first = self.records[0]
        measurements = [
            {"id": id, "mean": each.mean, "reproducibility": each.sd, "tur": each.tur}
            | {key: getattr(each, key) for key in ("unit", "expanded_uncertainty", "control_limit")}
            for id, each in self.characteristics.items()
        ]
        about = {key: getattr(first, key) for key in ("suite", "serial", "plan", "simulated")}
        return {
            "ok": not self.problems,
            **about,
            "problems": self.problems,
            "low_tur": self.low_tur,
            "runs": [each.folder for each in self.records],
            "measurements": measurements,
        }

    @cached_property
    def reference(self) -> Reference:
        last = self.records[-1]
        runs = [*self.records, *([self.known_bad] if self.known_bad else [])]
        return Reference(
            id=uuid.uuid4().hex,
            suite=last.suite,
            serial=last.serial,
            station=self.station,
            plan=last.plan,
            simulated=last.simulated,
            qualified=last.started,
            operator=last.operator,
            repeats=len(self.records),
            runs={each.folder.name: unbroken_seal(each.folder).digest for each in runs},
            replaces=dict(self.replaces),
            simulation=dict(self.simulation),
            conditions=last.spec.conditions,
            characteristics=self.characteristics,
            check=check_tests(self.records, self.uses),
        )
