"""Whether a station file gives a suite's tests the signals and constants that they use."""

from collections.abc import Collection
from datetime import date
from itertools import combinations

from vitalbench.errors import InputError, located_at, suggest
from vitalbench.instruments.declaration import Role, find_role
from vitalbench.instruments.station import Station
from vitalbench.spec import Constant
from vitalbench.station_file import StationConstant
from vitalbench.suite import Suite


def _how_to_measure(constant: Constant) -> str:
    meaning = constant.description and f"{constant.description.rstrip('.')}."
    return f"{meaning} {constant.method and f'To measure it: {constant.method}'}".strip()


def roles_of(suite: Suite) -> dict[str, Role]:
    """The role of each of the suite's signals. This imports those that are the lab's own."""
    roles = {}
    for name, signal in suite.spec.signals.items():
        with located_at(f"{suite.spec_path}: signals.{name}.role"):
            roles[name] = find_role(signal.role, suite.folder)
    return roles


class Wiring:
    """A suite on a station. Making one raises `InputError` for what is wrong whatever is run.

    Wherever a method takes `uses`, that holds names of signals and constants, and `None` stands
    for all of them.
    """

    def __init__(self, station: Station, suite: Suite) -> None:
        self._station, self._suite, self._roles = station, suite, roles_of(suite)
        self._wired = station.file.wiring.get(suite.name, {})
        self._stated = station.file.constants.get(suite.name, {})
        self._check_names()
        self._check_thermometer()
        self.warnings = self._check_sharing()

    def _place(self, table: str, name: str) -> str:
        return f"{self._station.path}: {table}.{self._suite.name}.{name}"

    def _check_names(self) -> None:
        spec = self._suite.spec
        terms = self._station.file.reproducibility.get(self._suite.name, {})
        for table, kind, given, known in (
            ("wiring", "signal", self._wired, spec.signals),
            ("constants", "constant", self._stated, spec.constants),
            ("reproducibility", "limit", terms, spec.limits),
        ):
            for name in given:
                # The spec that is stored with an older lot lacks what was added since.
                if name not in known and not self._suite.own_spec_has(name):
                    remedy = suggest(name, known)
                    raise InputError(f"{self._place(table, name)}: unknown {kind}. {remedy}")
        for name in self._stated.keys() & spec.constants.keys():
            with located_at(self._place("constants", name)):
                self._stated[name].in_unit(spec.constants[name].unit)
        for id in terms.keys() & spec.limits.keys():
            with located_at(self._place("reproducibility", id)):
                terms[id].standard(1.0, spec.limits[id].shown_unit)

    def _check_thermometer(self) -> None:
        if not (terminal := self._station.file.thermometer.removesuffix(":")):
            return
        instrument, _, channel = terminal.partition(":")
        driver = self._station.drivers[instrument]
        with located_at(f"{self._station.path}: thermometer"):
            self._station.require_role(instrument, "thermometer")
            driver.check_channel("thermometer", channel)
            for signal, wired in self._wired.items():
                if wired.removesuffix(":") == terminal:
                    raise InputError(
                        f"{terminal} also carries {signal}. Give the thermometer an instrument of "
                        "its own, which may have the driver 'operator'."
                    )

    def _check_sharing(self) -> list[str]:
        about, warnings = self._suite.spec.suite, []
        groups = about.shared_channels if about else None
        signals = [name for name in self._wired if name in self._roles]
        for one, other in combinations(signals, 2):
            terminal = self._wired[one].removesuffix(":")
            if terminal != self._wired[other].removesuffix(":"):
                continue
            clash = f"{one} and {other} are both wired to {terminal}"
            if groups is None:
                warnings.append(
                    f"{clash}. If they are never used together, list them under "
                    "suite.shared_channels in the spec."
                )
            elif not any({one, other} <= set(group) for group in groups):
                place = self._place("wiring", other)
                raise InputError(f"{place}: {clash}. Give each a channel of its own.")
        return warnings

    def _signals(self, uses: Collection[str] | None) -> list[str]:
        return [name for name in self._roles if uses is None or name in uses]

    def lacking(self, uses: Collection[str] | None) -> dict[str, str]:
        """Each signal or constant that is missing or miswired, with its cause and remedy."""
        spec, problems = self._suite.spec, {}
        for name in self._signals(uses):
            role, place = self._roles[name].name, self._place("wiring", name)
            if name in self._wired:
                instrument, channel = self._station.file.terminal(self._suite.name, name)
                try:
                    self._station.require_role(instrument, role)
                    self._station.drivers[instrument].check_channel(role, channel)
                except InputError as error:
                    problems[f"signal {name}"] = f"{place}: {error}"
            elif not spec.signals[name].optional:
                problems[f"signal {name}"] = (
                    f"{place}: is missing. Wire it to an instrument with the role {role!r}. "
                    f"{spec.signals[name].description}"
                ).strip()
        for name, wanted in spec.constants.items():
            if (uses is None or name in uses) and wanted.required and name not in self._stated:
                problems[f"constant {name}"] = (
                    f"{self._place('constants', name)}: is missing. Give its value and "
                    f"uncertainty in {wanted.unit!r}. {_how_to_measure(wanted)}"
                ).strip()
        return problems

    @property
    def unstated(self) -> dict[str, str]:
        """How to measure each constant that the station may leave out, and does."""
        return {
            name: _how_to_measure(wanted)
            for name, wanted in self._suite.spec.constants.items()
            if not wanted.required and name not in self._stated
        }

    def constants(self, uses: Collection[str] | None) -> dict[str, StationConstant]:
        """Those of these constants that the station states."""
        wanted = (name for name in self._suite.spec.constants if uses is None or name in uses)
        return {name: self._stated[name] for name in wanted if name in self._stated}

    def overdue_constants(self, uses: Collection[str] | None) -> dict[str, date]:
        """When each was due, of those whose calibration no longer holds."""
        stated = self.constants(uses).items()
        return {name: c.calibration_due for name, c in stated if c.calibration_due and c.overdue}

    def instruments(self, uses: Collection[str] | None) -> list[str]:
        """The instruments that carry these signals, as far as wired, and the thermometer."""
        signals = [name for name in self._signals(uses) if name in self._wired]
        file, suite = self._station.file, self._suite.name
        names = [*(file.terminal(suite, n)[0] for n in signals), file.thermometer.partition(":")[0]]
        return list(dict.fromkeys(filter(None, names)))

    def require(self, uses: Collection[str] | None) -> None:
        """Raise `InputError`, naming all that is lacking."""
        suite, wiring = self._suite.name, self._station.file.wiring
        if not (problems := self.lacking(uses)):
            return
        if not self._wired and (signals := self._signals(uses)):
            others = ", ".join(f"[wiring.{name}]" for name in wiring if name != suite)
            raise InputError(
                f"{self._station.path}: wiring.{suite}: is missing"
                f"{others and f'; the file has {others}'}. "
                "Add it, and wire each signal to an instrument with its role: "
                f"{', '.join(f'{name} ({self._roles[name].name})' for name in signals)}."
            )
        raise InputError("\n".join(problems.values()))
