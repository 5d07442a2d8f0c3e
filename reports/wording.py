"""Numbers, limits and verdicts in the words that every report uses."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from vitalbench.records.comparison import Change
from vitalbench.records.model import SWEEP, Measurement, Record, Temperature
from vitalbench.records.signatures import Signature, TrustedKeys, fingerprint
from vitalbench.verdict import Verdict


def pretty_unit(unit: str) -> str:
    unit = re.sub(r"\bu(?=[a-zA-Z]\b)", "µ", unit)
    return re.sub(r"\b(m?)deg\b", r"\1°", unit).replace("1/", "/", unit.startswith("1/"))


def with_unit(text: str, unit: str) -> str:
    return f"{text} {pretty_unit(unit)}".strip()


def value_and_uncertainty(value: float, expanded: float) -> tuple[str, str]:
    """U to two significant digits, rounded up, and the value to the same place (GUM 7.2.6)."""
    if expanded <= 1e-12 * abs(value):
        return f"{value:.6g}", "0" if expanded == 0 else f"{expanded:.2g}"
    place = math.floor(math.log10(expanded)) - 1
    expanded = math.ceil(expanded / 10.0**place - 1e-9) * 10.0**place
    if -7 <= place <= 5:
        digits = max(-place, 0)
        return f"{round(value, -place) + 0.0:.{digits}f}", f"{expanded:.{digits}f}"
    digits = max(math.floor(math.log10(abs(value) or expanded)) - place, 0)
    return f"{value:.{digits}e}", f"{expanded:.1e}"


def result_text(measurement: Measurement) -> str:
    """Such as `151.2 ± 5.3 mV`, `99.3 +0.7/−1.9 %` near a natural bound, a text, or a dash."""
    if not measurement.applicable:
        return f"not applicable: {printable(measurement.reason)}"
    if isinstance(observed := measurement.observed, bool):
        return "yes" if observed else "no"
    if observed is not None:
        return f'"{printable(observed)}"'
    if measurement.value is None or measurement.expanded_uncertainty is None:
        return "–"
    value, expanded = value_and_uncertainty(measurement.value, measurement.expanded_uncertainty)
    centre, reach = float(value), float(expanded)
    least, most = measurement.possible
    if (least is None or centre - reach >= least) and (most is None or centre + reach <= most):
        return with_unit(f"{value} ± {expanded}", measurement.unit)
    least, most = -math.inf if least is None else least, math.inf if most is None else most
    shown, high, low = (min(max(centre + step, least), most) for step in (0.0, reach, -reach))
    form = ".3g" if "e" in expanded else f".{len(expanded.partition('.')[2])}f"
    text = f"{value if shown == centre else format(shown, form)} +{high - shown:{form}}"
    return with_unit(f"{text}/−{shown - low:{form}}", measurement.unit)


def limits_text(measurement: Measurement) -> str:
    low, high = measurement.min, measurement.max
    if low is None and high is None:
        return measurement.expected or "reported only"
    if low is None or high is None:
        text = f"≤ {high:.10g}" if low is None else f"≥ {low:.10g}"
    else:
        text = f"{low:.10g} to {high:.10g}"
    return with_unit(text, measurement.unit)


def verdict_text(measurement: Measurement) -> str:
    if not measurement.applicable:
        return "not applicable"
    unjudged = measurement.verdict is Verdict.PASS and not measurement.judged
    return "reported" if unjudged else str(measurement.verdict)


def explain(measurement: Measurement) -> str:
    """One line on why a measurement has its verdict."""
    if not measurement.has_result:
        return f"{measurement.id}: {measurement.verdict}. {measurement.reason}"
    return (
        f"{measurement.id}: {verdict_text(measurement)}. {result_text(measurement)} "
        f"against {limits_text(measurement)}."
    )


def explain_change(change: Change) -> str:
    """One line on a regression."""
    before = result_text(change.before)
    if change.now is None or change.shift is None or change.threshold is None:
        return f"{change.id}: regression. It is missing; the baseline has {before}."
    allowed = with_unit(f"{change.threshold:.2g}", change.before.unit)
    return (
        f"{change.id}: regression. It moved from {before} to {result_text(change.now)}; "
        f"uncertainty explains {allowed}."
    )


def plan_text(record: Record) -> str:
    """Such as `design plan`, and at a point of a sweep `design plan at temperature = 40 °C`."""
    swept = record.source.get(SWEEP)
    return f"{record.plan} plan" + (f" at {swept} = {record.labels.get(swept)}" if swept else "")


def duration_text(seconds: float) -> str:
    """A time to wait, such as `40 s`, `12 min` or `2 h 5 min`."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def time_text(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def trust_text(signature: Signature, keys: TrustedKeys | None) -> str:
    """How far a signature's name may be believed."""
    key = f"key {fingerprint(signature.key)}"
    return {
        "trusted": f"signed with trusted {key}",
        "unchecked": f"signer NOT CHECKED, as no --trust was given for {key}",
        "unknown key": f"UNTRUSTED, as the lab does not list {key}",
        "wrong name": f"UNTRUSTED, as {key} belongs to {(keys or {}).get(signature.key)}",
    }[signature.trust(keys)]


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def inert_cell(value: object) -> object:
    """A CSV cell that no spreadsheet takes for a formula. Numbers stay as they are."""
    # Where the list separator is a semicolon, a spreadsheet starts a cell after one too.
    starts = r'(?:^|(?<=[;\n]))(?=[\s"]*[=+\-@])'
    return re.sub(starts, "'", value) if isinstance(value, str) else value


def simulation_text(settings: Mapping[str, Any]) -> str:
    """How a run was simulated, as in `seed 1, fault pump:open`. The usual lab goes unsaid."""
    parts = [
        f"{key} {value}" for key, value in settings.items() if key not in ("realism", "faults")
    ]
    parts += ["ideal bench"] if settings.get("realism") == "ideal" else []
    return ", ".join([*parts, *(f"fault {name}" for name in settings.get("faults", ()))])


def temperature_text(reading: Temperature) -> str:
    """Such as `23.1 ± 0.6 °C`."""
    numbers = value_and_uncertainty(reading.celsius or 0.0, reading.expanded_uncertainty or 0.0)
    return f"{' ± '.join(numbers)} °C"


def room_bounds_text(bounds_c: tuple[float | None, float | None]) -> str:
    """Such as `at least 18 °C and at most 28 °C`."""
    ends = zip(("at least", "at most"), bounds_c, strict=True)
    return " and ".join(f"{words} {end:g} °C" for words, end in ends if end is not None)
