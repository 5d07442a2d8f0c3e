"""What the names and units at the head of a column say."""

import re
import unicodedata
from functools import lru_cache

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(
        ("us", "μs", "usec", "micros", "microsec", "microsecond", "microseconds"), 1e-6
    ),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
    **dict.fromkeys(("day", "days"), 86400.0),
    "ps": 1e-12,
}
_SPELLED = {
    "V": r"v|volts?( ?[ad]c)?|v ?[ad]c",
    "A": r"amps?( ?[ad]c)?|amperes?|a [ad]c",
    "W": r"watts?( ?dc)?",
    "ohm": r"ohms?",
}
_SYMBOL = re.compile(
    r"[pnuµμmkM]?(?:V|A|W|Hz|Pa|T|Ω|ohm|N|g|m)|cm|dB\w?|deg[CF]?|°[CF]?|%|mmHg|bpm|rad"
)
_NO_UNIT = ("-", "*", "a.u.", "au", "unit", "units", "no_units", "counts", "sequence", "value")
_LONGEST_LABEL = 200
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_TIME = re.compile(
    r"(rel|relative|elapsed|sample|date|unix|epoch)?"
    r"(t|times?|timer|timestamps?|elapsed|zeit|temps|tiempo|tempo|tijd|tid|czas|время|时间|時間)"
)
_COUNTER = re.compile(
    r"x|(samples?|reading|scan|point|frame|row)?(index|idx|number|no|nr|n|count|n?seq|sequence|counter)?"
)


def words(name: str) -> list[str]:
    """The lower-case words and numbers of a name: `"rawPPG_2"` gives raw, ppg, 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


@lru_cache(maxsize=1 << 14)
def key(name: str) -> str:
    """A name without its case, spaces and punctuation, to compare it by."""
    return "".join(words(name))


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time, or None for any other unit."""
    microsiemens = unit.strip() in ("µS", "μS")
    return None if microsiemens else _SECONDS.get(unit.strip().casefold())


def seconds_per_count(unit: str) -> float | None:
    """The length of a unit such as `0.008 sec`, in which row numbers are times."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d{1,20})?) (\w+)", unit)
    return (match and float(match[1]) * (seconds_in(match[2]) or 0)) or None


def symbol(unit: str) -> str:
    """A unit as its symbol: `"(Volt DC)"` is `"V"`."""
    unit = "".join(filter(str.isprintable, " ".join(unit.split())))
    if (match := _BRACKETED.fullmatch(unit[:_LONGEST_LABEL])) and not match[1]:
        unit = match[2].strip()
    if unit.casefold() in _NO_UNIT:
        return ""
    spelled = (short for short, long in _SPELLED.items() if re.fullmatch(long, unit, re.I))
    return next(spelled, unit)


def is_unit(text: str) -> bool:
    unit = symbol(text)
    bracketed = text[:1] in "([" and text[-1:] in ")]"
    timed = seconds_in(unit) or seconds_per_count(unit) or unit.casefold().startswith("hh:mm")
    return bool(bracketed or not unit or timed or _SYMBOL.fullmatch(unit))


def split_unit(label: str) -> tuple[str, str]:
    """The name and unit in `"Time (s)"`, `"U/V"`, `"current_mA"` or Rigol's `"CH1V"`."""
    if len(label) > _LONGEST_LABEL:
        return label, ""
    label = label.replace("（", "(").replace("）", ")")
    if label.startswith("Time Tags"):  # Keysight puts the channel in the brackets
        return "Time", "s"
    if len(label) > 3 and symbol(label) in _SPELLED:
        return label, symbol(label)
    if match := _BRACKETED.fullmatch(label) or re.fullmatch(r"(CH\d)([VAW])", label):
        return match[1] or label, symbol(match[2])
    if label.startswith("in ") and is_unit(label[3:]):  # Rohde & Schwarz name the unit alone
        return label, symbol(label[3:])
    match = re.fullmatch(r"(.+?)\s*(_|/| in | )\s*([^\s_/]+)", label)
    if match and symbol(match[3]) and is_unit(match[3]):
        if match[2] == " " and re.fullmatch(r"[nuµμm][AVW]", match[3]):
            return label, match[3]
        if match[2] in ("/", " in ") or _TIME.fullmatch(key(match[1])):
            return (label if match[2] == "_" else match[1]), symbol(match[3])
        # "Channel A" is not in amperes.
        if match[2] == "_" and not re.fullmatch(r"ch|chan|channel|sensor", key(match[1])):
            return label, symbol(match[3])
    return label, ""


def is_time(name: str, unit: str = "") -> bool:
    """Whether a column is named as the time axis. A `T` in °C is not."""
    if unit and seconds_in(unit) is None and ":" not in unit:
        return False
    parts = words(name)
    if "timestamp" in parts or key(name) in ("millisec", "microsec"):
        return True
    if parts and seconds_in(parts[-1]) is not None:
        parts.pop()
        if not parts:
            return len(name) > 1 and key(name) not in ("min", "day", "days")
    return bool(_TIME.fullmatch("".join(parts)))


def is_counter(name: str) -> bool:
    return name.endswith("#") or (key(name) != "reading" and bool(_COUNTER.fullmatch(key(name))))
