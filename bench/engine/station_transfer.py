"""Calibrating a constant of the rig against a reference unit whose value is known."""

import secrets
from collections.abc import Callable, Sequence

from vitalbench.engine.declaration import Declaration, measuring, share_out
from vitalbench.engine.settings import Settings
from vitalbench.engine.station_mountings import Mountings, require_repeats, trouble_in
from vitalbench.errors import BenchError, InputError, located_at, suggest
from vitalbench.qualification.transfer import Transfer, power_of, transfer
from vitalbench.records.model import Record
from vitalbench.spec import StatedConstant
from vitalbench.station_file import StationFile
from vitalbench.suite import Suite


def _check_known(suite: Suite, constant: str, id: str, known: StatedConstant) -> None:
    if constant not in suite.spec.constants:
        remedy = suggest(constant, suite.spec.constants)
        raise InputError(f"--constant: {suite.name} has no constant {constant!r}. {remedy}")
    with located_at("--known"):
        share_out([id], [suite])
        if suite.spec.limits[id].expected:
            raise InputError(f"{id} is not a number. Name the result that the method names.")
    with located_at("--known and --uncertainty"):
        if not known.in_unit(suite.spec.limits[id].shown_unit)[0]:
            raise InputError("a value of zero sets no scale. Choose another unit.")


def _check_start(station: StationFile, suite: Suite, constant: str) -> None:
    stated = station.constants.get(suite.name, {}).get(constant)
    if stated is None or not all(stated.in_unit(suite.spec.constants[constant].unit)):
        raise InputError(
            f"constants.{suite.name}.{constant}: needs a first guess in the station file, with a "
            'value and an uncertainty that are not zero, like { value = 1, uncertainty = "10 %" }.'
        )


def transfer_constant(
    settings: Settings,
    suite: Suite,
    tests: Sequence[Declaration],
    qualify: Callable[..., Record],
    say: Callable[[str], None],
    *,
    constant: str,
    id: str,
    known: StatedConstant,
    repeats: int,
) -> Transfer:
    """Measure `id` over several mountings, and find the `constant` that makes it `known`."""
    require_repeats(repeats)
    _check_known(suite, constant, id, known)
    _check_start(settings.engine(suite, gated=False).station_file, suite, constant)
    seed = secrets.randbelow(10**9) if settings.seed is None else settings.seed
    about = settings, suite, measuring([id], tests, suite), qualify, say, seed
    mountings, records = Mountings(*about, f"transfer of {constant}", renewing=constant), []
    for number in range(repeats):
        say(f"Mounting {number + 1} of {repeats}. Mount the unit anew for each.")
        record = mountings.measure(mountings.engine(number), settings.heading().serial, [id])
        if trouble := trouble_in(record):
            raise BenchError(f"The transfer is halted. {trouble} Put that right, and start again.")
        power_of(record, constant, id)  # a wrong choice of result shows after one mounting
        records.append(record)
    return transfer(records, constant, id, known)
