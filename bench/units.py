"""Quantities written as text, such as `"10 us"`, and conversion between units."""

import math
import re
import unicodedata
from functools import cache
from typing import TYPE_CHECKING, Any

from vitalbench.errors import InputError

if TYPE_CHECKING:
    import pint

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_UNIT = re.compile(r"(?:[^\W\d]|[%°/]|1/)[\w%°/*^()· -]*")
# Gaussian units in pint have dimensions of their own. In air, 1 Oe goes with 1 G, or 100 µT.
_GAUSS = re.compile(r"\b([umk]?|micro|milli|kilo)(?:G|Oe|gauss|oersted)\b")


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry(on_redefinition="ignore")
    registry.define("air_gauss = 1e-4 * tesla")
    # Its own dimension: a limit in dB must never be compared with a plain ratio.
    registry.define("level_db = [level]")
    registry.define("plane_degree = [angle]")
    registry.define("plane_radian = 180 / pi * plane_degree")
    registry.define("bpm = 1 / minute")
    return registry


@cache
def _parse(unit: str) -> "pint.Unit":
    text = unicodedata.normalize("NFKC", unit.replace("²", "^2").replace("³", "^3")).strip()
    if text and not _UNIT.fullmatch(text):
        raise InputError(f"{unit!r} is not a unit. Write a number and a unit, such as '10 us'.")
    text = re.sub(r"°(?![CF])", "deg", text.replace("μ", "u"))
    text = re.sub(r"\b(m?)(?:deg|degrees?)\b", r"\1plane_degree", text)
    text = re.sub(r"\b([mu]?|milli|micro)rad(?:ians?)?\b", r"\1plane_radian", text)
    text = re.sub(r"\bdB\b", "level_db", text)
    text = _GAUSS.sub(r"\1air_gauss", text)
    try:
        return _registry().Unit("1" + text if text.startswith("/") else text)
    except Exception as error:  # pint's parser raises many unrelated types
        raise InputError(f"{unit!r} is not a known unit. Use one such as 'us' or 'mA'.") from error


@cache
def factor(source: str, target: str) -> float:
    """What to multiply a number in `source` by to have it in `target`."""
    if source == target:
        return 1.0
    import pint

    quantity = _registry().Quantity
    try:
        if quantity(0.0, _parse(source)).m_as(_parse(target)) == 0:
            return float(f"{quantity(1.0, _parse(source)).m_as(_parse(target)):.15g}")
    except pint.PintError:
        pass
    remedy = f"Give it in {target!r} or a multiple of that." if target else "Give a plain number."
    raise InputError(f"{repr(source) if source else 'A plain number'} is the wrong unit. {remedy}")


def split(quantity: str | float) -> tuple[float, str]:
    """`"10 us"` as `(10.0, "us")`. A plain number has the unit `""`."""
    match = _QUANTITY.fullmatch(str(quantity).replace("−", "-").strip())
    if match is None or isinstance(quantity, bool) or not math.isfinite(float(match[1])):
        raise InputError(f"{quantity!r} is not a quantity. Write it like '10 us' or 100.")
    number, unit = float(match[1]), match[2]
    if unit.startswith(","):
        raise InputError(f"{quantity!r} has a comma. Use a decimal point and no thousands mark.")
    if unit:
        _parse(unit)
    return number, unit


def convert(quantity: str | float, unit: str) -> float:
    """The number of `unit` in a quantity: `convert("10 us", "s")` is `1e-5`."""
    number, given = split(quantity)
    return number if given == unit else float(f"{number * factor(given, unit):.15g}")
