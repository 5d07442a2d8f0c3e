"""Measuring a reference unit again and again, mounted anew each time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from vitalbench.engine.declaration import Declaration
from vitalbench.engine.engine import Engine
from vitalbench.engine.settings import Settings
from vitalbench.engine.station_check import CHECKS, reference_heading
from vitalbench.errors import InputError
from vitalbench.instruments.stopping import stop_requested
from vitalbench.records.model import Record
from vitalbench.sim.world import seeded
from vitalbench.suite import Suite
from vitalbench.verdict import Verdict

LEAST_REPEATS = 3


def require_repeats(repeats: int) -> None:
    if repeats < LEAST_REPEATS:
        raise InputError(f"Give at least {LEAST_REPEATS} --repeats: fewer show no scatter.")


def trouble_in(record: Record) -> str:
    """Why a mounting does not count, or nothing."""
    broken = [test.reason for test in record.tests if test.reason] + record.faults
    if broken or record.verdict in (Verdict.ERROR, Verdict.INCOMPLETE):
        return next(iter(broken), "A limit was not measured.")
    return ""


@dataclass(frozen=True)
class Mountings:
    """`qualify` runs the `tests` on one unit. `seed` is that of a simulated station's errors."""

    settings: Settings
    suite: Suite
    tests: Sequence[Declaration]
    qualify: Callable[..., Record]
    say: Callable[[str], None]
    seed: int
    purpose: str
    renewing: str = ""
    """The constant that is being calibrated."""

    def engine(self, mounting: object, defect: str | None = None) -> Engine:
        """In simulation, each mounting has noise of its own on the same instruments."""
        settings = replace(self.settings, fail_fast=False, baseline=None)
        if not settings.station:
            own = int(seeded("mounting", self.seed, mounting).integers(10**9))
            settings = replace(settings, seed=own)
        engine = replace(settings, defect=defect or settings.defect).engine(self.suite, False)
        if engine.simulation:
            engine.simulation.world.station_seed = self.seed
        elif engine.station_file.unattended:
            raise InputError(
                f"{settings.station}: operator: nobody is at the bench to mount the reference unit "
                "anew for each repeat. Give the station an operator."
            )
        engine.renewing = self.renewing
        engine.select(self.tests)
        return engine

    def measure(self, engine: Engine, serial: str, only: Sequence[str] | None = None) -> Record:
        heading = reference_heading(self.settings.heading(), serial, self.purpose)
        out = self.settings.out / CHECKS
        with engine:
            record = self.qualify(engine, heading, out, only, lambda x: self.say(f"    {x}"))
            if record.stopped or stop_requested():
                raise KeyboardInterrupt
        return record
