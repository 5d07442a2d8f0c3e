"""Faults of the bench: how `--fault` writes them, and which ones a suite can have."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, TypeAlias

from vitalbench import units
from vitalbench.errors import InputError, located_at, suggest
from vitalbench.spec import Spec

Side: TypeAlias = Literal["rig", "unit"]
Place: TypeAlias = Literal["signal", "setup", "constant", "computer", "rig"]

COMPUTER = "computer"
PASSIVE_ROLES = (
    "daq",
    "oscilloscope",
    "multimeter",
    "conductivity_meter",
    "thermometer",
    "telemetry",
)
GROSS_GAINS = {
    0.5: "is halved, as by a 50 Ω load",
    10.0: "is ten times too large, as with the wrong probe or range",
    -1.0: "is reversed",
}


@dataclass(frozen=True)
class Fault:
    """One physical change to the bench. `size` is in volts, seconds, hertz, mm, ml or S/m."""

    name: str
    description: str
    place: Place
    target: str
    kind: str = ""
    size: float = 0.0
    other: str = ""
    """The second signal of a swap."""
    side: Side = "rig"

    @property
    def gross(self) -> bool:
        """Whether it is a blunder, which the bench must survive without a reference unit."""
        blunder = self.kind == "gain" and self.size in GROSS_GAINS and self.place == "signal"
        return blunder or self.kind in ("open", "swap", "skipped")


@dataclass(frozen=True)
class _Carrier:
    """What a role's signals carry: the unit, and a typical size of each lesser kind of fault."""

    unit: str
    lesser: Mapping[str, str]
    scalable: bool = True


_LEAD = _Carrier("V", {"offset": "5mV", "delay": "2ms", "lowpass": "6Hz", "hum": "1mV"})
_CARRIERS = {
    **dict.fromkeys(("generator", "daq", "oscilloscope", "multimeter"), _LEAD),
    **dict.fromkeys(("supply", "source_meter"), _LEAD),
    "stage": _Carrier("mm", {"offset": "0.5mm", "delay": "2ms"}),
    "pump": _Carrier("ml", {"delay": "2ms"}),
    "conductivity_meter": _Carrier("S/m", {"offset": "0.05S/m", "delay": "2ms", "lowpass": "6Hz"}),
    "telemetry": _Carrier("", {"delay": "2ms"}, scalable=False),
}
_OWN_ROLE = _Carrier("", {"delay": "2ms"})
_OPEN = {
    "pump": "moves nothing",
    "stage": "stays at home, because its coupling slips",
    "telemetry": "receives nothing",
}
_LESSER = {
    "offset": "has an offset of {}",
    "delay": "is delayed by {}",
    "lowpass": "passes through a first-order low-pass filter at {}",
    "hum": "picks up {} of mains hum",
}


def _size(kind: str, text: str, unit: str = "") -> float:
    if not text:
        example = "0.5" if kind == "gain" else _LEAD.lesser[kind]
        raise InputError(f"needs a size, as in {kind}={example}.")
    size = units.convert(text, {"gain": "", "delay": "s", "lowpass": "Hz"}.get(kind, unit))
    if kind in ("delay", "lowpass") and size <= 0:
        raise InputError(f"the {kind} must be above zero.")
    if kind == "delay" and size > 10:
        raise InputError("the delay must be 10 s at most.")
    return size


def _on_signal(name: str, spec: Spec, target: str, kind: str, text: str) -> Fault:
    signal = spec.signals[target]
    carrier = _CARRIERS.get(signal.role, _OWN_ROLE)
    kinds = ["open", *carrier.lesser, *(("gain", "swap") if carrier.scalable else ())]
    if kind not in kinds:
        raise InputError(f"a {signal.role} signal has no fault {kind!r}. {suggest(kind, kinds)}")
    side, size, other = signal.side, 0.0, ""
    if kind == "open":
        if text:
            raise InputError(f"open takes no size. Write {target}:open.")
        what = _OPEN.get(signal.role, "has a loose lead")
    elif kind == "swap":
        alike = [n for n, each in spec.signals.items() if each.role == signal.role and n != target]
        if text not in alike:
            raise InputError(
                f"{target} can be swapped with another {signal.role} signal. {suggest(text, alike)}"
            )
        other, what = text, f"is swapped with {text}"
        side = "unit" if spec.signals[other].side == "unit" else side
    else:
        size = _size(kind, text, carrier.unit)
        scaled = GROSS_GAINS.get(size, f"is multiplied by {size:g}")
        what = scaled if kind == "gain" else _LESSER[kind].format(text)
    return Fault(name, f"The signal {target} {what}.", "signal", target, kind, size, other, side)


def _parse(name: str, spec: Spec, own: Mapping[str, str]) -> Fault:
    if name in own:
        return Fault(name, own[name], "rig", name)
    if not (found := re.fullmatch(r"([^:=]+):(\w+)(?:=(.*))?", name)):
        known = f" For one of this rig's own: {suggest(name, own)}" if own else ""
        raise InputError(f"write it as TARGET:KIND, such as SIGNAL:open.{known}")
    target, kind, text = found[1], found[2], (found[3] or "").strip()
    constant = target.removeprefix("constant.")
    if target in spec.setups and (kind == "skipped" or target not in spec.signals):
        if kind != "skipped" or text:
            raise InputError(f"a setup can only be skipped. Write {target}:skipped.")
        what = f"The operator confirms the setup {target}, and changes nothing."
        return Fault(name, what, "setup", target, kind)
    if target in spec.signals:
        return _on_signal(name, spec, target, kind, text)
    if constant in spec.constants:
        if kind != "gain":
            raise InputError(f"a constant can only be scaled, as in {target}:gain=1.05.")
        size = _size(kind, text)
        what = f"The rig's {constant} is {size:g} times what the station file says."
        return Fault(name, what, "constant", constant, kind, size)
    if target == COMPUTER and kind == "delay":
        what = f"The computer stalls for up to {text} before and after each call to an instrument."
        return Fault(name, what, "computer", target, kind, _size(kind, text))
    names = {*spec.signals, *spec.setups, *spec.constants}
    raise InputError(f"there is no signal, setup or constant {target!r}. {suggest(target, names)}")


def parse_fault(name: str, spec: Spec, own: Mapping[str, str]) -> Fault:
    """Read a fault as `--fault` takes it. `own` holds the rig's own physical faults."""
    try:
        with located_at(f"--fault {name}"):
            return _parse(name.strip(), spec, own)
    except InputError as error:
        raise InputError(f"{error} `vitalbench sim faults` lists the faults.") from None


def _names(spec: Spec, wiring: Mapping[str, str], own: Mapping[str, str]) -> Iterator[str]:
    wired = {name: signal for name, signal in spec.signals.items() if name in wiring}
    carriers = {name: _CARRIERS.get(signal.role, _OWN_ROLE) for name, signal in wired.items()}
    for name, carrier in carriers.items():
        yield f"{name}:open"
        yield from (f"{name}:gain={gain:g}" for gain in GROSS_GAINS if carrier.scalable)
        yield from (f"{name}:{kind}={size}" for kind, size in carrier.lesser.items())
    for one, other in combinations(wired, 2):
        alike = wired[one].role == wired[other].role and carriers[one].scalable
        if alike and wiring[one] != wiring[other]:
            yield f"{one}:swap={other}"
    yield from (f"{name}:skipped" for name in spec.setups)
    for name in spec.constants:
        ambiguous = name in spec.signals or name in spec.setups
        yield f"{'constant.' * ambiguous}{name}:gain=1.05"
    if COMPUTER not in {*spec.signals, *spec.setups, *spec.constants}:
        yield f"{COMPUTER}:delay=300ms"
    yield from own


def every_fault(spec: Spec, wiring: Mapping[str, str], own: Mapping[str, str]) -> list[Fault]:
    """Each wired signal, setup and constant against each kind of fault, and the rig's own."""
    return [parse_fault(name, spec, own) for name in _names(spec, wiring, own)]


def routed(signal: str, faults: Iterable[Fault]) -> tuple[str, list[Fault]]:
    """The signal that really runs in this one's lead, and the other faults of that lead."""
    source, others = signal, []
    for fault in (each for each in faults if each.place == "signal"):
        if fault.kind == "swap":
            source = {fault.target: fault.other, fault.other: fault.target}.get(source, source)
        elif fault.target == signal:
            others.append(fault)
    return source, others
