"""What a test sees of the bench: roles that take signals' names, with every call on record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import GTC
import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.clock import Clock
from vitalbench.conditions import Conditions
from vitalbench.engine.declaration import Declaration
from vitalbench.errors import BenchError, InputError, VitalbenchError, suggest
from vitalbench.instruments import roles
from vitalbench.instruments.declaration import Role, built_in_roles
from vitalbench.instruments.stopping import stop_requested
from vitalbench.instruments.wiring import roles_of
from vitalbench.reading import Reading, systematic
from vitalbench.records.calls import store, summarize_argument
from vitalbench.records.writer import RecordWriter
from vitalbench.station_file import StationFile
from vitalbench.suite import Suite
from vitalbench.waveform import Waveform

_STATED = Accuracy, GTC.lib.UncertainReal
"""The results in which an instrument states how accurate a stimulus is."""


class Backend(Protocol):
    """What answers a test's calls: a station, or the record of an earlier run."""

    def begin_test(self, name: str) -> None: ...

    def call(self, role: str, method: str, signal: Any, arguments: Mapping[str, Any]) -> Any:
        """A role's method. The roles `clock` and `operator` have no signal."""

    def identify_unit(self) -> dict[str, str]:
        """What the unit says of itself, if the station has a console to ask on."""

    def by_hand(self, signal: Any) -> bool:
        """Whether a person stands in for this signal's instrument."""

    def make_safe(self, between_tests: bool = False) -> None:
        """Switch off whatever was used since the last time. Between tests, a chamber stays on."""

    def elapsed_s(self) -> float:
        """On the station's clock, since `begin_test`."""


@dataclass(eq=False)
class Usage:
    """What one test has done with the bench so far."""

    test: Declaration
    signals: set[str] = field(default_factory=set)
    setups: set[str] = field(default_factory=set)
    stimuli: list[tuple[str, Accuracy | Reading]] = field(default_factory=list)
    """For each stimulus that was set, what its instrument said of its accuracy."""
    readings: list[Reading] = field(default_factory=list)
    """What was handed to `measure`."""


class _RoleCalls:
    def __init__(self, bench: "Bench", role: Role) -> None:
        self._bench, self._role = bench, role

    def __getattr__(self, method: str) -> Callable[..., Any]:
        signature = self._role.signature(method)

        def call(*positional: Any, **named: Any) -> Any:
            bound = signature.bind(None, *positional, **named)
            bound.apply_defaults()
            _, (_, signal), *arguments = bound.arguments.items()
            signal = self._bench._known(self._role, signal)
            result = self._bench._call(self._role.name, method, signal, dict(arguments))
            # A supply only powers the unit. Other calls that set a level make a stimulus.
            sets_level = self._role.ceilings[method] and method != "source_voltage"
            if sets_level and isinstance(signal, str) and isinstance(result, _STATED):
                self._bench._usage.stimuli.append((signal, result))
            return result

        return call


class _Clock:
    def __init__(self, bench: "Bench") -> None:
        self._bench = bench

    def now(self) -> float:
        return float(self._bench._call("clock", "now", None, {}))

    def sleep(self, seconds: float) -> None:
        self._bench._call("clock", "sleep", None, {"seconds": seconds})


class Bench:
    """The roles, the clock, the spec's conditions, the station's constants and the operator.

    A role of the lab's own is an attribute too, under its name.
    """

    generator: roles.Generator
    oscilloscope: roles.Oscilloscope
    daq: roles.Daq
    multimeter: roles.Multimeter
    supply: roles.Supply
    source_meter: roles.SourceMeter
    pump: roles.Pump
    stage: roles.Stage
    chamber: roles.Chamber
    conductivity_meter: roles.ConductivityMeter
    thermometer: roles.Thermometer
    telemetry: roles.Telemetry
    console: roles.Console

    def __init__(
        self,
        suite: Suite,
        station: StationFile,
        backend: Backend,
        writer: RecordWriter,
        recordings: Mapping[str, Waveform],
    ) -> None:
        self._suite, self._station, self._backend, self._writer = suite, station, backend, writer
        self._recordings = recordings
        self._usage = Usage(Declaration(""))
        self._unchecked: set[str] = set()
        self._setup = ""
        self.conditions = Conditions(suite.spec.conditions, str(suite.spec_path))
        self.clock: Clock = _Clock(self)
        own = {role.name: role for role in roles_of(suite).values()}
        for name, role in (built_in_roles() | own).items():
            if hasattr(self, name):
                raise InputError(f"{suite.spec_path}: {name!r} cannot name a role. Choose another.")
            setattr(self, name, _RoleCalls(self, role))

    def has(self, name: str) -> bool:
        """Whether the station has an optional signal or constant of the spec.

        If the station lacks it, the record names the check that was therefore not made. A name
        that the spec lacks, as that of an older record may, gives False.
        """
        self._require_declared(name)
        return self._has(name)

    def _has(self, name: str) -> bool:
        spec, suite = self._suite.spec, self._suite.name
        kinds = (spec.signals, self._station.wiring), (spec.constants, self._station.constants)
        for wanted, given in kinds:
            if name in wanted and name not in given.get(suite, {}):
                self._note_unchecked(name, wanted[name].checks)
                return False
        return name in spec.signals or name in spec.constants

    def _note_unchecked(self, name: str, check: str) -> None:
        if name not in self._unchecked:
            self._unchecked.add(name)
            what = f"It was not checked {check.rstrip('.')}" if check else "A check was not made"
            self._writer.event("unchecked", text=f"{what}, because the station has no {name}.")

    def constant(self, name: str) -> Reading:
        """A property of the rig in the spec's unit, as stated by the station or else assumed."""
        constants = self._suite.spec.constants
        if name not in constants:
            raise InputError(f"The spec has no constant {name!r}. {suggest(name, constants)}")
        self._require_declared(name)
        wanted, stated = constants[name], self._station.constants.get(self._suite.name, {})
        if (found := stated.get(name, wanted.assumed)) is None:
            raise InputError(f"The station does not state the constant {name!r}. Add it there.")
        if name not in stated and wanted.checks:
            self._note_unchecked(name, wanted.checks)
        value, u = found.in_unit(wanted.unit)
        return value + systematic(name.replace("_", " "), u=u)

    def ask(self, question: str) -> bool:
        """Ask the operator a question that is answered with yes or no."""
        answer = bool(self._call("operator", "answer", None, {"question": question}))
        self._writer.event("operator", text=f"{question} Answered {'yes' if answer else 'no'}.")
        return answer

    def recording(self, kind: str) -> Waveform | None:
        """The `pulse` or `breathing` signal of `--recording`, if there is one."""
        return self._recordings.get(kind)

    def step(self, text: str) -> None:
        """Name the next stage of the procedure, for the reports."""
        self._writer.event("step", text=str(text))

    def arrange(self, setup: str) -> None:
        """Have the operator change to one of the spec's setups, unless it is in place."""
        setups = self._suite.spec.setups
        if setup not in setups:
            raise InputError(f"The spec has no setup {setup!r}. {suggest(setup, setups)}")
        self._usage.setups.add(setup)
        if setup != self._setup:
            self._instruct(setup, setups[setup])

    def _instruct(self, setup: str, instruction: str) -> None:
        self._setup = ""
        self._call("operator", "arrange", None, {"setup": setup, "instruction": instruction})
        self._note_instruction(instruction)
        self._setup = setup

    def _note_instruction(self, text: str) -> None:
        if self._station.unattended:
            self.step(f"Taken as done before the run, with nobody to confirm it: {text}")
        else:
            self._writer.event("operator", text=text)

    def _call(self, role: str, method: str, signal: Any, arguments: dict[str, Any]) -> Any:
        if stop_requested():
            raise BenchError(f"The run was stopped, so `{role}.{method}` was not carried out.")
        if self._writer.broken:
            raise self._writer.broken
        entry = {
            "test": self._usage.test.name,
            "role": role,
            "method": method,
            "signal": signal,
            "arguments": {name: summarize_argument(value) for name, value in arguments.items()},
        }
        try:
            result = _named(self._backend.call(role, method, signal, arguments), signal)
        except VitalbenchError as error:
            self._writer.call({**entry, "error": type(error).__name__, "message": str(error)})
            raise
        self._writer.call({**entry, "result": store(result, self._writer)})
        if signal is not None and self._backend.by_hand(signal):
            given = ", ".join(f"{name} = {value}" for name, value in entry["arguments"].items())
            answer = f", answered {result.x:g}" if hasattr(result, "x") else ""
            self._writer.event("operator", text=f"{signal}: {method}({given}){answer}")
        for each in result if isinstance(result, list) else [result]:
            if isinstance(each, Waveform) and not np.isfinite(each.samples).all():
                raise BenchError(f"{each.name} has samples that are not numbers. Check the wiring.")
        return result

    def _require_declared(self, name: str) -> None:
        uses = self._usage.test.uses
        if uses is not None and name not in uses:
            raise InputError(f"The test uses {name!r}. Add that name to its `uses` marker.")

    def _known(self, role: Role, signal: Any) -> Any:
        if role.several == isinstance(signal, str):
            wanted = "a list of signals' names" if role.several else "one signal's name"
            raise InputError(f"The role {role.name} takes {wanted}, not {signal!r}.")
        signals = self._suite.spec.signals
        for name in signal if role.several else [signal]:
            if name not in signals:
                raise InputError(f"The spec has no signal {name!r}. {suggest(name, signals)}")
            self._require_declared(name)
            self._usage.signals.add(name)
        return list(signal) if role.several else signal


def _named(result: Any, signal: Any) -> Any:
    if isinstance(result, Waveform):
        return replace(result, name=signal if isinstance(signal, str) else ", ".join(signal))
    if isinstance(result, list) and isinstance(signal, list):
        return [_named(each, name) for each, name in zip(result, signal, strict=True)]
    return result
