"""A family's wiring diagram and what each plan needs, from its spec, tests and example station."""

import textwrap
from html import escape

from vitalbench.engine.declaration import used_by
from vitalbench.fixtures.plugin.runner import list_tests
from vitalbench.plans import plans_of
from vitalbench.spec import Signal
from vitalbench.station_file import StationFile, load_station
from vitalbench.suite import find_suite

WIDTH, ROW, GAP = 860, 36, 10
WIRE_FROM, WIRE_TO = 190, 370
OUTPUT_ROLES = {"generator", "supply", "source_meter", "pump", "stage", "chamber"}
FILLS = {"unit": "#fde3c0", "rig": "#e9edf2"}


def _wired(family: str) -> tuple[StationFile, dict[str, dict[str, Signal]]]:
    """The example station, and the signals of each of its instruments in order of channel."""
    suite = find_suite(family)
    station, signals = load_station(suite.folder / "station.toml"), suite.own_spec.signals
    wired: dict[str, dict[str, Signal]] = {name: {} for name in station.instruments}
    for name in sorted(signals, key=lambda name: station.terminal(family, name)):
        wired[station.terminal(family, name)[0]][name] = signals[name]
    return station, {name: own for name, own in wired.items() if own}


def _signals_of(family: str, plan: str) -> set[str]:
    suite = find_suite(family, plan=plan)
    used = used_by(list_tests(suite))
    # No test names the chamber, because the bench holds the temperature for all of them.
    return {
        name
        for name in suite.spec.signals
        if used is None or name in used or name == suite.spec.chamber
    }


def needs(family: str) -> tuple[list[str], list[list[str]]]:
    """The headings and rows of a table of the channels that each plan uses on each instrument."""
    station, wired = _wired(family)
    plans = {plan: _signals_of(family, plan) for plan in plans_of(find_suite(family).own_spec)}

    def channels(signals: dict[str, Signal], used: set[str]) -> str:
        taken = {name: station.terminal(family, name)[1] for name in signals if name in used}
        required = {channel for name, channel in taken.items() if not signals[name].optional}
        optional = {*taken.values()} - required
        if not any(taken.values()):
            return "Needed" if required else "Optional" if optional else "Not used"
        if not required:
            return "Optional"
        count = f"{len(required)} channel{'s' * (len(required) > 1)}"
        return f"{count}, and {len(optional)} optional" if optional else count

    rows = [
        [f"`{name}`", f"`{station.instruments[name].driver}`"]
        + [channels(signals, used) for used in plans.values()]
        for name, signals in wired.items()
    ]
    return ["Instrument", "Driver", *(f"Plan `{plan}`" for plan in plans)], rows


def _text(x: int, y: int, text: str, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'


def _box(x: int, y: int, width: int, height: int, fill: str) -> str:
    return f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{fill}" stroke="#345"/>'


def _lead(y: int, name: str, channel: str, signal: Signal) -> list[str]:
    """One row: the channel, an arrow in the direction of the signal, and what it connects to."""
    middle, ends = y + ROW // 2, (WIRE_FROM, WIRE_TO)
    start, end = ends if signal.role in OUTPUT_ROLES else ends[::-1]
    style = 'stroke="#345" marker-end="url(#arrow)"' + ' stroke-dasharray="5 3"' * signal.optional
    lines = textwrap.wrap(signal.description, 72)
    first = middle + 11 - 7 * len(lines)
    return [
        _text(WIRE_FROM - 6, middle + 4, channel, "end"),
        f'<path d="M{start} {middle}H{end}" {style}/>',
        _text(sum(ends) // 2, middle - 5, name, "middle"),
        _box(WIRE_TO, y + 2, WIDTH - WIRE_TO - GAP, ROW - 4, FILLS[signal.side]),
        *(_text(WIRE_TO + 8, first + 14 * row, line) for row, line in enumerate(lines)),
    ]


def wiring_svg(family: str) -> str:
    station, wired = _wired(family)
    parts, y = [], GAP
    for instrument, signals in wired.items():
        parts += [
            _box(GAP, y, WIRE_FROM - GAP, ROW * len(signals), "#fff"),
            f'<g font-weight="bold">{_text(GAP + 8, y + 15, instrument)}</g>',
            _text(GAP + 8, y + 29, station.instruments[instrument].driver),
        ]
        for name, signal in signals.items():
            parts += _lead(y, name, station.terminal(family, name)[1], signal)
            y += ROW
        y += GAP
    key = "Orange connections are on the unit, and grey ones on the rig. Dashed ones are optional."
    height = y + 24
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        f'viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12" fill="#123">',
        '<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="8" markerHeight="8" '
        'orient="auto"><path d="M0 0L8 4L0 8z"/></marker>',
        f'<rect width="{WIDTH}" height="{height}" fill="#fff"/>',
        *parts,
        _text(GAP, y + 12, key),
        "</svg>",
    ]
    return "".join(f"{line}\n" for line in lines)
