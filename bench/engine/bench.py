"""What a test sees of the bench: roles that take signals' names, with every call on record."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, Protocol, cast

import numpy as np

from vitalbench.clock import Clock
from vitalbench.conditions import Conditions
from vitalbench.errors import BenchError, InputError, VitalbenchError, suggest
from vitalbench.instruments import roles
from vitalbench.instruments.stopping import stop_requested
from vitalbench.reading import Reading, systematic
from vitalbench.records.calls import store, summarize_argument
from vitalbench.records.writer import RecordWriter
from vitalbench.station_file import StationFile
from vitalbench.suite import Suite
from vitalbench.waveform import Waveform


class Backend(Protocol):
    """What answers a test's calls: a station, or the record of an earlier run."""

    def begin_test(self, name: str) -> None: ...

    def call(self, role: str, method: str, signal: Any, arguments: Mapping[str, Any]) -> Any:
        """A role's method. The roles `clock` and `operator` have no signal."""

    def by_hand(self, signal: Any) -> bool:
        """Whether a person stands in for this signal's instrument."""

    def make_safe(self) -> None:
        """Switch off whatever was used since the last time."""

    def elapsed_s(self) -> float:
        """On the station's clock, since `begin_test`."""


@cache
def _signature(role: str, method: str) -> inspect.Signature:
    function = None if method.startswith("_") else getattr(roles.ROLES[role], method, None)
    if function is None:
        methods = [name for name in dir(roles.ROLES[role]) if not name.startswith("_")]
        raise AttributeError(f"The role {role} has no {method!r}. {suggest(method, methods)}")
    return inspect.signature(function)


class _Role:
    def __init__(self, bench: "Bench", role: str) -> None:
        self._bench, self._role = bench, role

    def __getattr__(self, method: str) -> Callable[..., Any]:
        signature = _signature(self._role, method)

        def call(*positional: Any, **named: Any) -> Any:
            bound = signature.bind(None, *positional, **named)
            bound.apply_defaults()
            _, (_, signal), *arguments = bound.arguments.items()
            return self._bench._call(self._role, method, signal, dict(arguments))

        return call


class _Clock:
    def __init__(self, bench: "Bench") -> None:
        self._bench = bench

    def now(self) -> float:
        return float(self._bench._call("clock", "now", None, {}))

    def sleep(self, seconds: float) -> None:
        self._bench._call("clock", "sleep", None, {"seconds": seconds})


class Bench:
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
        self._test = ""
        self._setup = ""
        self.conditions = Conditions(suite.spec.conditions, str(suite.spec_path))
        self.clock: Clock = _Clock(self)
        self.generator = cast(roles.Generator, _Role(self, "generator"))
        self.oscilloscope = cast(roles.Oscilloscope, _Role(self, "oscilloscope"))
        self.daq = cast(roles.Daq, _Role(self, "daq"))
        self.multimeter = cast(roles.Multimeter, _Role(self, "multimeter"))
        self.supply = cast(roles.Supply, _Role(self, "supply"))
        self.source_meter = cast(roles.SourceMeter, _Role(self, "source_meter"))
        self.pump = cast(roles.Pump, _Role(self, "pump"))
        self.stage = cast(roles.Stage, _Role(self, "stage"))
        self.conductivity_meter = cast(roles.ConductivityMeter, _Role(self, "conductivity_meter"))
        self.telemetry = cast(roles.Telemetry, _Role(self, "telemetry"))

    def constant(self, name: str) -> Reading:
        """A property of the rig that the station states, in the spec's unit."""
        wanted = self._suite.spec.constants
        if name not in wanted:
            raise InputError(f"The spec has no constant {name!r}. {suggest(name, wanted)}")
        value, u = self._station.constants[self._suite.name][name].in_unit(wanted[name].unit)
        return value + systematic(name.replace("_", " "), u=u)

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
        if setup != self._setup:
            self._setup = ""
            self._call("operator", "arrange", None, {"setup": setup, "instruction": setups[setup]})
            self._writer.event("operator", text=setups[setup])
            self._setup = setup

    def _call(self, role: str, method: str, signal: Any, arguments: dict[str, Any]) -> Any:
        if stop_requested():
            raise BenchError(f"The run was stopped, so `{role}.{method}` was not carried out.")
        if self._writer.broken:
            raise self._writer.broken
        if signal is not None:
            signal = self._known(role, signal)
        entry = {
            "test": self._test,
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

    def _known(self, role: str, signal: Any) -> Any:
        several = role == "daq"
        if several == isinstance(signal, str):
            wanted = "a list of signals' names" if several else "one signal's name"
            raise InputError(f"The role {role} takes {wanted}, not {signal!r}.")
        signals = self._suite.spec.signals
        for name in signal if several else [signal]:
            if name not in signals:
                raise InputError(f"The spec has no signal {name!r}. {suggest(name, signals)}")
        return list(signal) if several else signal


def _named(result: Any, signal: Any) -> Any:
    if isinstance(result, Waveform):
        return replace(result, name=signal)
    if isinstance(result, list):
        return [_named(each, name) for each, name in zip(result, signal, strict=True)]
    return result
