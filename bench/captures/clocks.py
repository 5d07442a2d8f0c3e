"""Times of day, with or without a date, as seconds since the first."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from vitalbench.captures.dialect import CLOCK
from vitalbench.waveform import Array

_DAY_S = 86_400
_DATE_FORMS = ("%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y", "%d/%b/%Y", "%d/%b/%y")


def elapsed_s(clocks: Sequence[str], dates: Sequence[str] | None = None) -> Array:
    """NaN where a cell is no time. `dates` is the date column, if the file has its own."""
    seconds = np.full(len(clocks), np.nan)
    days = [day.strip() for day in dates] if dates else [""] * len(clocks)
    for index, text in enumerate(clocks):
        if match := CLOCK.fullmatch(text.strip()):
            hours, minutes = int(match["hours"] or 0), int(match["minutes"])
            rest = float(match["seconds"].replace(",", ".").replace(":", "."))
            if is_two_part(match) and (match["date"] or match["half"] or dates):
                hours, minutes, rest = minutes, int(rest), 0.0
            if match["half"]:
                hours = hours % 12 + 12 * (match["half"] == "PM")
            minutes = 60 * hours + minutes
            if zone := match["zone"]:
                minutes -= 60 * int(zone) + int(zone[0] + match["zone_minutes"])
            seconds[index] = 60 * minutes + rest
            days[index] = match["date"] or days[index]
    if (numbers := _day_numbers(set(days))) is not None:
        seconds += _DAY_S * np.array([numbers[day] - numbers[days[0]] for day in days])
    else:
        seconds[1:] += _DAY_S * np.cumsum(np.diff(seconds) < -_DAY_S / 2)
    elapsed: Array = seconds - seconds[:1]
    return elapsed


def is_two_part(clock: re.Match[str]) -> bool:
    """Whether a time is like `06:30`, which may be hours and minutes, or minutes and seconds."""
    return clock["hours"] is None and clock["seconds"].isdecimal()


def _day_numbers(dates: set[str]) -> dict[str, int] | None:
    """Day or month first, whichever makes the record shorter: only differences matter."""
    readings = []
    for form in _DATE_FORMS:
        try:
            days = {
                text: datetime.strptime(re.sub("[-. ]", "/", text), form).toordinal()
                for text in dates
            }
        except ValueError:
            continue
        readings.append(days)
    return min(
        filter(None, readings), key=lambda d: max(d.values()) - min(d.values()), default=None
    )
