"""The findings of a file that no spec judges: for the terminal, for `--json`, and as a picture."""

from pathlib import Path
from typing import Any

from vitalbench.offline.findings import RESULTS, Findings
from vitalbench.reading import budget, expanded_uncertainty
from vitalbench.reports.wording import printable, value_and_uncertainty, with_unit

_PREFIXES = (("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9))


def measurements_of(found: Findings) -> list[dict[str, Any]]:
    """With the keys that a run gives them. With no limits there is no verdict."""
    listed = []
    for id, (_, unit, _) in RESULTS[found.analysis].items():
        reading, reason = found.readings.get(id), found.reasons.get(id, found.failure)
        if reading is not None or reason:
            entry: dict[str, Any] = {"id": id, "value": None, "unit": unit}
            entry |= dict.fromkeys(("expanded_uncertainty", "min", "max", "verdict"))
            entry |= {"reason": reason if reading is None else "", "budget": {}}
            if reading is not None:
                entry["value"] = reading.x
                entry["expanded_uncertainty"] = expanded_uncertainty(reading)
                entry["budget"] = dict(budget(reading)) | dict.fromkeys(found.unknown(id))
            listed.append(entry)
    return listed


def print_findings(found: Findings) -> None:
    if found.failure:
        print(printable(found.failure))
    for entry in measurements_of(found):
        if entry["value"] is None:
            if not found.failure:
                print(printable(f"{entry['id']}: none. {entry['reason']}"))
            continue
        value, expanded = entry["value"], entry["expanded_uncertainty"]
        unit, scale = entry["unit"], 1.0
        if unit == "s":
            fitting = (each for each in _PREFIXES if max(abs(value), expanded) >= each[1])
            unit, scale = next(fitting, _PREFIXES[-1])
        shown, spread = value_and_uncertainty(value / scale, expanded / scale)
        result = with_unit(f"{shown} ± {spread}" if expanded else shown, unit)
        print(f"{entry['id']}: {result}" + (" (95 %)" if expanded else ""))
        for label, u in entry["budget"].items():
            rounded = None if u is None else float(f"{u / scale:.2g}")
            size = "" if rounded is None else f": u = {with_unit(f'{rounded:g}', unit)}"
            print(printable(f"    {label}{size}"))


def save_findings_plot(found: Findings, title: str, path: Path) -> None:
    from vitalbench.reports.figures.plots import save_plots

    distinct = {id(plot): plot for plot in found.plots.values()}.values()
    save_plots([(title if index == 0 else "", plot) for index, plot in enumerate(distinct)], path)
