"""A simulated station that runs in real time, for other processes to use."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import tomli_w

from vitalbench.clock import RealClock
from vitalbench.errors import InputError
from vitalbench.sim.simulation import Simulation
from vitalbench.sim.world import Realism
from vitalbench.station_file import InstrumentEntry
from vitalbench.suite import Suite, require_setup

_MARK = b"# Written by `vitalbench sim serve`, and good for as long as that runs.\n"


@contextmanager
def served(
    suite: Suite,
    station_path: Path,
    seed: int = 0,
    defect: str | None = None,
    template: Path | None = None,
    realism: Realism = "ordinary",
    faults: Sequence[str] = (),
    setup: str | None = None,
) -> Iterator[Simulation]:
    """Listen, and then write the station file that reaches the emulators and their operator.

    With a `setup`, the bench is left in it, and the station has no operator.
    """
    require_setup(suite, setup)
    if station_path.exists() and station_path.read_bytes()[: len(_MARK)] not in (_MARK, b""):
        raise InputError(f"{station_path}: would be overwritten. Choose another file.")
    simulation = Simulation(suite, seed, template, RealClock(), realism)
    simulation.set_faults(faults)
    with simulation:
        if simulation.unemulated:
            raise InputError(
                f"{simulation.path}: {', '.join(sorted(simulation.unemulated))} has no emulator, "
                "so the file would reach real hardware. Give its driver one, or leave it out."
            )
        simulation.bench.defect = defect
        simulation.bench.load_unit("SIM-0001")
        station = simulation.station
        if setup is not None:
            simulation.bench.arrange(setup)
            nobody = InstrumentEntry(driver="unattended", options={"simulated": True})
            station = station.model_copy(update={"operator": nobody})
        station_path.parent.mkdir(parents=True, exist_ok=True)
        # Renamed into place, so that whoever waits for the file finds it whole.
        draft = station_path.with_name(f"{station_path.name}.new")
        draft.write_bytes(_MARK + tomli_w.dumps(station.as_table()).encode())
        draft.replace(station_path)
        yield simulation
