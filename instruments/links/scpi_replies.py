"""What the replies of SCPI instruments mean. Each parser raises `ValueError` at nonsense."""

import math
import re

from vitalbench.instruments.driver import Identity

OVERLOAD = 9.9e37
"""SCPI's infinity. Its not-a-number is 9.91e37."""

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_ERROR = re.compile(r'([+-]?\d{1,6}) *, *"?(.*?)"?', re.ASCII)


def parse_numbers(reply: str) -> list[float]:
    fields = [field.strip() for field in reply.split(",")]
    if not all(_NUMBER.fullmatch(field) and math.isfinite(float(field)) for field in fields):
        raise ValueError(reply)
    return [float(field) for field in fields]


def parse_error(reply: str) -> tuple[int, str]:
    if not (match := _ERROR.fullmatch(reply)):
        raise ValueError(reply)
    return int(match[1]), match[2]


def parse_identity(reply: str) -> Identity:
    maker, model, serial, firmware = (field.strip() for field in reply.split(",", 3))
    return Identity(maker, model, serial, firmware, simulated="SIMULATED" in reply.upper())


def says(reply: str, value: str | float, share: float = 1e-6, least: float = 0.0) -> bool:
    """Whether a setting reads back as `value`, a number to within `share` of it or `least`."""
    word = reply.strip('"').upper()
    if not isinstance(value, str):
        (number,) = parse_numbers(word)
        return math.isclose(number, value, rel_tol=share, abs_tol=least)
    if _NUMBER.fullmatch(word):
        return float(word) == {"ON": 1, "OFF": 0, "INF": OVERLOAD}.get(value)
    return word.startswith(value.strip('"').upper())  # it may answer with the long form
