"""The grammar of SCPI as an instrument reads it (SCPI 1999 volume 1; IEEE 488.2 section 7)."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

ERRORS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -161: "Invalid block data",
    -211: "Trigger ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -240: "Hardware error",
    -350: "Queue overflow",
}

_MARK = re.compile(rb""""[^"\n]*"|'[^'\n]*'|#[1-9]|[;,\n]""")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)", re.ASCII)
_PREFIXES = {"": 1.0, "K": 1e3, "M": 1e-3, "U": 1e-6, "N": 1e-9}


class ScpiError(Exception):
    """Goes into the error queue. A maker's own code comes with its text."""

    def __init__(self, code: int, text: str = "") -> None:
        self.code, self.text = code, text or ERRORS[code]


def separators(data: bytes | bytearray) -> Iterator[int]:
    """Where `;`, `,` and line feeds stand outside strings and blocks."""
    position = 0
    while mark := _MARK.search(data, position):
        position = mark.end()
        if mark[0][:1] == b"#":
            digits = int(mark[0][1:])
            length = data[position : position + digits]
            if length.isdigit():
                position += digits + int(length)
        elif len(mark[0]) == 1:
            yield mark.start()


def split_at(data: bytes, separator: bytes) -> list[bytes]:
    cuts = [-1, *(at for at in separators(data) if data[at] == separator[0]), len(data)]
    return [data[cuts[i] + 1 : cuts[i + 1]] for i in range(len(cuts) - 1)]


def short_form(mnemonic: str) -> str:
    return re.sub("[a-z]", "", mnemonic)


def header_pattern(notation: str) -> re.Pattern[str]:
    """From a manual's notation, like `[:SOURce#]:VOLTage[:LEVel]?`, where `#` is a number."""

    def translate(token: re.Match[str]) -> str:
        marks = {"[": "(?:", "]": ")?", "#": r"(\d{1,3})?", "?": r"\?", "*": r"\*"}
        return marks.get(token[0]) or f"(?:{token[0].upper()}|{short_form(token[0])})"

    return re.compile(re.sub(r"[A-Za-z]+|[][#?*]", translate, notation), re.ASCII)


def as_block(data: bytes, digits: int) -> bytes:
    return f"#{digits}{len(data):0{digits}}".encode() + data


@dataclass(frozen=True)
class Call:
    """One command. `n` is the number in its header, and 1 if there is none."""

    header: str
    n: int = 1
    parameters: list[bytes] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.parameters)

    def text(self, index: int = 0) -> str:
        if index >= len(self):
            raise ScpiError(-109)
        return self.parameters[index].decode("latin-1").strip().upper()

    def block(self, index: int) -> bytes:
        data = self.parameters[index].lstrip() if index < len(self) else b""
        if not re.match(rb"#[1-9]", data):
            raise ScpiError(-161)
        start = 2 + int(data[1:2])
        if not data[2:start].isdigit() or len(data) < start + int(data[2:start]):
            raise ScpiError(-161)
        return data[start : start + int(data[2:start])]


class ValueKind(Protocol):
    """The values that a setting takes."""

    @property
    def default(self) -> Any: ...

    def parse(self, text: str) -> Any: ...


@dataclass(frozen=True)
class Number:
    low: float
    high: float
    default: float
    unit: str = ""
    whole: bool = False
    endless: bool = False
    clamps: bool = False
    """Whether a value beyond a limit becomes that limit, in place of an error."""

    def parse(self, text: str) -> float:
        named = {"MINimum": self.low, "MAXimum": self.high, "DEFault": self.default}
        if text[:1].isalpha():
            if self.endless and text in ("INF", "INFINITY"):
                return math.inf
            for name, value in named.items():
                if text in (name.upper(), short_form(name)):
                    return value
        if not (match := _NUMBER.fullmatch(text)):
            raise ScpiError(-104)
        prefix = match[2].removesuffix(self.unit)
        if match[2] and (prefix == match[2] or prefix not in _PREFIXES):
            raise ScpiError(-131)
        value = float(match[1]) * (1e6 if match[2] == "MHZ" else _PREFIXES[prefix])
        if self.clamps:
            value = min(max(value, self.low), self.high)
        if not self.low <= value <= self.high:
            raise ScpiError(-222)
        return round(value) if self.whole else value


class Choice:
    """One of some mnemonics, kept in its short form. The first is the default."""

    def __init__(self, *mnemonics: str) -> None:
        self.default = short_form(mnemonics[0])
        self._forms = {
            form: short_form(name)
            for name in mnemonics
            for form in (name.upper(), short_form(name))
        }

    def parse(self, text: str) -> str:
        if text not in self._forms:
            raise ScpiError(-224)
        return self._forms[text]


@dataclass(frozen=True)
class Switch:
    default: bool = False

    def parse(self, text: str) -> bool:
        return Choice("OFF", "ON", "0", "1").parse(text) in ("ON", "1")
