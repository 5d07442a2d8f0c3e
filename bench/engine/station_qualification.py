"""Qualifying a station: its instruments, then a reference unit again and again."""

import json
import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vitalbench.engine.declaration import Declaration
from vitalbench.engine.settings import Settings
from vitalbench.engine.station_mountings import Mountings, require_repeats, trouble_in
from vitalbench.errors import BenchError, InputError
from vitalbench.instruments.checkup import Checkup, check_instrument
from vitalbench.instruments.conformance.suite import CheckResult, conform_at_rest
from vitalbench.instruments.stopping import shielded
from vitalbench.qualification.logbook import Logbook
from vitalbench.qualification.reference import (
    configuration_of,
    digest_of,
    load_reference,
    save_reference,
)
from vitalbench.qualification.study import Study
from vitalbench.records.files import refuse_inside_record, write_whole
from vitalbench.records.model import Record
from vitalbench.records.seal import open_verified
from vitalbench.suite import Suite
from vitalbench.verdict import Verdict


def _replaced(path: Path, reason: str) -> dict[str, str]:
    if not path.exists():
        return {"reason": reason} if reason else {}
    if not reason:
        raise InputError(
            f'{path}: exists already. To qualify the station anew, give --replace "REASON". The '
            "old file is kept beside the new one."
        )
    try:
        old = load_reference(path)
    except InputError:  # an edited file is a reason to start anew, too
        return {"reason": reason}
    return {"id": old.id, "serial": old.serial, "reason": reason}


class Qualification:
    """Making one touches no hardware. A draft beside the reference file lets it be resumed.

    `qualify` runs the tests on one unit. `replacing` is the reason for replacing an earlier file.
    """

    def __init__(
        self,
        settings: Settings,
        suite: Suite,
        tests: Sequence[Declaration],
        qualify: Callable[..., Record],
        say: Callable[[str], None],
        replacing: str = "",
    ) -> None:
        assert settings.reference
        self.path, self._suite, self._tests = settings.reference, suite, tests
        self._say, self._heading = say, settings.heading()
        refuse_inside_record(self.path)
        self._replaces = _replaced(self.path, replacing.strip())
        self._settings = replace(settings, reference=None, baseline=None)
        self._draft_path = self.path.with_name(f"{self.path.name}.unfinished")
        self._station = self._settings.engine(suite, gated=False).station_file
        self._draft = self._open_draft()
        about = self._settings, suite, tests, qualify, say, self._draft["seed"]
        self._mountings = Mountings(*about, "station qualification")
        self._mountings.engine("inspection")  # a station that lacks something leaves no draft

    def _open_draft(self) -> dict[str, Any]:
        settings = self._settings
        about = [self._heading.serial, self._suite.spec.as_table(), self._station.as_table()]
        begun_with = digest_of([*about, bool(settings.station), settings.realism])
        seed = secrets.randbelow(10**9) if settings.seed is None else settings.seed
        if not self._draft_path.exists():
            return {"begun_with": begun_with, "seed": seed, "runs": []}
        try:
            draft: dict[str, Any] = json.loads(self._draft_path.read_bytes())
            if draft["begun_with"] == begun_with and settings.seed in (None, draft["seed"]):
                return draft
        except (ValueError, KeyError, TypeError):
            pass
        raise InputError(
            f"{self._draft_path}: was begun with another unit, spec, station file or seed. Give "
            "the same again, or delete that file to start anew."
        )

    def _save_draft(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(self._draft_path, json.dumps(self._draft, indent=1).encode())

    def _inspect(self) -> tuple[list[Checkup], list[CheckResult]]:
        with self._mountings.engine("inspection") as engine:
            station, wired = engine.station, self._station.wiring.get(self._suite.name, {})
            checkups = [check_instrument(station, name) for name in station.identities]
            roles = {wired[n]: s.role for n, s in self._suite.spec.signals.items() if n in wired}
            pairs = [p for p in roles.items() if p[0].partition(":")[0] in station.identities]
            found = [each for pair in pairs for each in conform_at_rest(station, *pair)]
        if self._settings.waive_calibration:  # each record then carries the deviation
            for each in checkups:
                each.problem = "" if each.self_test else each.problem
        return [each for each in checkups if each.instrument != "operator"], found

    def _repeats(self, count: int) -> list[Record]:
        records = [open_verified(Path(each)) for each in self._draft["runs"]]
        if records:
            self._say(f"Going on after {len(records)} of {count} mountings.")
        while len(records) < count:
            self._say(f"Mounting {len(records) + 1} of {count}. Mount the unit anew for each.")
            record = self._mountings.measure(
                self._mountings.engine(len(records)), self._heading.serial
            )
            if trouble := trouble_in(record):
                raise BenchError(
                    f"The qualification is halted, and this mounting does not count. {trouble} "
                    "Put that right, and give the same command to go on."
                )
            records.append(record)
            self._draft["runs"].append(str(record.folder))
            self._save_draft()
        return records

    def measure(
        self,
        repeats: int,
        bad_serial: str | None = None,
        bad_defect: str | None = None,
        conformance: Sequence[CheckResult] = (),
    ) -> Study:
        """Take the mountings that are still due, and then the known-bad unit if there is one."""
        require_repeats(repeats)
        if bad_serial == self._heading.serial:
            raise InputError("--bad-serial names the reference unit. Give another unit.")
        bad_engine = self._mountings.engine("known bad", bad_defect) if bad_serial else None
        self._save_draft()  # an unwritable folder shows before hours of work
        checkups, at_rest = self._inspect()
        records, bad = self._repeats(repeats), None
        if bad_engine and bad_serial:
            self._say(f"The known-bad unit {bad_serial}")
            bad = self._mountings.measure(bad_engine, bad_serial)
        every = frozenset({*self._suite.spec.signals, *self._suite.spec.constants})
        uses = {
            test.name: every if test.uses is None else every & test.uses for test in self._tests
        }
        simulation = {
            "station_seed": self._draft["seed"],
            "realism": self._settings.realism or "ordinary",
        }
        return Study(
            self._station.name,
            uses,
            checkups,
            [*at_rest, *conformance],
            records,
            bad,
            {} if self._settings.station else simulation,
            self._replaces,
        )

    def conclude(self, study: Study) -> None:
        """Write the reference file of a study that has no problems."""
        if study.problems:
            # After a failure of the reference unit, no mounting so far can be trusted.
            if any(each.verdict is Verdict.FAIL for each in study.records):
                self._draft_path.unlink()
            return
        reference = study.reference
        with shielded():
            if self.path.exists():
                kept = f"{self.path.stem}.before-{reference.id[:8]}{self.path.suffix}"
                write_whole(self.path.with_name(kept), self.path.read_bytes())
            save_reference(reference, self.path)
            Logbook(self.path).enter(
                "qualification",
                reference=reference.id,
                configuration=configuration_of(self._station, self._suite.name),
                ok=True,
                serial=reference.serial,
                operator=reference.operator,
                replaces=reference.replaces,
            )
            self._draft_path.unlink()
