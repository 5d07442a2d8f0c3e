"""A sample rate or interval that a header states in words of its own."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from vitalbench.captures.labels import seconds_in
from vitalbench.captures.timebase import Timebase, from_interval, unknown

_PER_SECOND = r"(?:samples?|points?|scans?|sa|s) ?(?:/|per) ?s(?:ec(?:ond)?)?|sps"
_SAMPLES_PER_SECOND = r"samples ?(?:/|per) ?s(?:ec(?:ond)?)?|sa/s|sps"
_HERTZ = re.compile(rf"([kKMG]?) ?(?i:hz|hertz|1/s|{_PER_SECOND})")
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_UNIT = rf"[kmg]? ?(?:{_PER_SECOND})\b|1/s|[^\W\d_]+(?:/\w+)?"
# Not part of a longer number, a date or a range.
_NUMBER = r"(?<![\d.:/-])(?P<number>\+?\d{1,12}(?:[.,]\d{1,20})?(?:e[-+]?\d{1,3})?)(?![-:/., ]?\d)"
_RATE = (
    r"sampl\w{1,3} ?(?:rate|freq\w{0,6}|speed)|fs|srate|sfreq|sps|samples ?(?:per|/) ?sec(?:ond)?"
    r"|abtast(?:rate|frequenz)|fr[ée]quence d.[ée]chantillonnage|frecuencia de muestreo"
    r"|frequenza di campionamento|taxa de amostragem|采样频?率|サンプリング周波数"
    r"|частота дискретизации"
)
# These words settle it only together with a unit.
_TAKING = r"(?:sampl\w{1,3}|scan|acq\w{0,8}|data|log\w{0,4}|record\w{0,3}|measur\w{1,5}|frame)"
_WITH_UNIT = (
    rf"{_TAKING} ?(?:rate|freq\w{{0,6}}|interval)|sampl\w{{1,3}} ?period|sampl(?:ed|ing)|sr|odr"
    r"|(?:recorded|acquired|logged|digiti[sz]ed) (?:at|every)|(?:time|x) ?(?:step|increment)"
    r"|(?:time|horiz\w{0,5}) ?interval|delta ?t|^\W{0,3}interval|abtast(?:intervall|zeit)"
)
_STATEMENTS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?<!\w)(?:(?P<rate>{_RATE})|{_WITH_UNIT})(?:\W{{1,3}}(?:in )?(?P<named>{_UNIT}))??"
        rf"[^\w+-]{{0,40}}(?:(?:of|is|was|at|every) )?{_NUMBER}[ \t(\[]{{0,3}}(?P<unit>{_UNIT})?",
        rf"(?<!\d[ ,]){_NUMBER} ?(?P<unit>[kmg]? ?(?:{_SAMPLES_PER_SECOND}))\b",
        rf"(?<!\d[ ,]){_NUMBER} ?(?P<unit>\w{{1,12}}) ?(?:/|per) ?(?:sample|point)\b",
        rf"(?<!\d[ ,]){_NUMBER} ?(?P<unit>k?hz) sampl",
    )
]
_ANY_FREQUENCY = re.compile(r"\d ?k?hz\b|(?:freq|rate)\D{0,20}\d", re.IGNORECASE)
_LONGEST_LINE = 2000


def hertz_in(unit: str) -> float | None:
    """The size of a unit of sample rate, such as `kS/s`, or None for any other unit."""
    match = _HERTZ.fullmatch(unit)
    return _PREFIXES.get(match[1], 1.0) if match else None


def worded_timebase(lines: Sequence[str], start_s: float) -> Timebase | None:
    """The one rate that these lines state. A frequency that may be anything is only quoted."""
    lines = [line[:_LONGEST_LINE] for line in lines]
    found = [each for line in lines for each in _intervals_s(line)]
    if not found:
        quoted = next(filter(_ANY_FREQUENCY.search, lines), None)
        cause = (
            f"the file has no time column, and {_shown(quoted or '')} may not be its sample rate"
        )
        return unknown(cause, "Give --rate HZ.") if quoted else None
    interval, words = found[0]
    for other, other_words in found:
        if not math.isclose(other, interval, rel_tol=1e-3):
            cause = (
                f"the header gives two sample rates, in {_shown(words)} and {_shown(other_words)}"
            )
            return unknown(cause, "Give the channel's own with --rate HZ.")
    said = f"The sample rate, {1 / interval:.6g} Hz, is read from {_shown(words)} in the header."
    return replace(from_interval(interval, start_s), assumed=said)


def _shown(words: str) -> str:
    return repr(" ".join(words.split())[:60])


def _intervals_s(line: str) -> list[tuple[float, str]]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", line)
    found = []
    for match in (match for pattern in _STATEMENTS for match in pattern.finditer(spaced)):
        parts = match.groupdict()
        number = float(parts["number"].replace(",", "."))
        # "1,000 Hz" may be one or a thousand.
        if not 1e-18 < number < 1e18 or re.fullmatch(r"[1-9]\d{0,2},\d{3}", parts["number"]):
            continue
        units = [unit for unit in (parts["unit"], parts.get("named")) if unit]
        for unit in units or ["Hz"] * bool(parts.get("rate")):
            if (hertz := hertz_in(unit)) or seconds_in(unit):
                interval = 1 / (number * hertz) if hertz else number * (seconds_in(unit) or 0)
                found.append((interval, match[0]))
                break
    return found
