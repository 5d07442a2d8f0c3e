"""Past runs as a table, and as JSON lines."""

import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from vitalbench.history.query import Found
from vitalbench.history.tables import BROKEN
from vitalbench.records.model import Measurement
from vitalbench.reports.wording import limits_text, printable, result_text, verdict_text
from vitalbench.verdict import Verdict

Labels = Mapping[int, Mapping[str, str]]
Voids = Mapping[str, str]
"""By a run's id, why it was set aside."""

_RUN_KEYS = (
    "id", "kind", "suite", "serial", "lot", "station", "operator", "verdict", "simulated",
    "partial", "finished", "computer", "plan",
)  # fmt: skip
_RESULT_KEYS = ("value", "unit", "expanded_uncertainty", "min", "max")


def print_history_json(
    found: Sequence[Found], labels: Labels, root: str, id: str | None, voids: Voids
) -> None:
    fields = found[0]._fields if found else ()
    for values in found:
        run: dict[str, Any] = dict(zip(fields, values, strict=True))
        content = {
            "run": root + run["folder"],
            **{key: run[key] for key in _RUN_KEYS},
            "started": run["started"].isoformat(timespec="milliseconds") + "+00:00",
            "replay_of": run["replay_of"] or None,
            "labels": labels[run["number"]],
            "suspect": run["suspect"] or None,
            "void": voids.get(run["id"]),
        }
        if id is not None:
            result = {"id": id, **{key: run[key] for key in _RESULT_KEYS}}
            content["measurements"] = [{**result, "verdict": run["result"]}]
        sys.stdout.write(json.dumps(content) + "\n")
    sys.stdout.flush()


def _notes(run: Found, labels: Mapping[str, str], void: str) -> str:
    marks = {
        "SUSPECT": run.suspect,
        void: void and not (run.suspect and void.startswith("suspect")),
        "its journal was changed": run.verdict == BROKEN,
        "SIMULATED": run.simulated,
        run.kind: run.kind != "measurement",
        "partial": run.partial,
        "unfinished": not run.finished,
    }
    notes = [mark for mark, holds in marks.items() if holds]
    return ", ".join([*notes, *(f"{key}={value}" for key, value in labels.items())])


def _cells(run: Found, labels: Mapping[str, str], id: str | None, void: str) -> dict[str, str]:
    cells = {"Started (UTC)": f"{run.started:%Y-%m-%d %H:%M:%S}"}
    for key in ("suite", "plan", "serial", "lot", "station"):
        cells[key.title()] = getattr(run, key)
    if id is None:
        cells["Verdict"] = run.verdict
    elif run.verdict == BROKEN:
        cells |= {"Value ± U (95 %)": "–", "Limits": "–", "Verdict": BROKEN}
    else:
        numbers = Verdict(run.result), run.value, run.expanded_uncertainty
        each = Measurement(id, "", "", "", run.unit, run.min, run.max, *numbers)
        cells |= {"Value ± U (95 %)": result_text(each), "Limits": limits_text(each)}
        cells["Verdict"] = verdict_text(each)
    cells["Notes"] = _notes(run, labels, void)
    return {heading: printable(text).replace("\n", r"\n") for heading, text in cells.items()}


def print_history(
    found: Sequence[Found], labels: Labels, count: int, id: str | None, voids: Voids
) -> None:
    """A line for each run. Rich's own tables fold their cells, and are slow for many rows."""
    from rich.cells import cell_len, set_cell_size
    from rich.segment import Segment, Segments

    from vitalbench.reports.terminal.console import console_on, styled

    console = console_on()
    if not found:
        console.print("No run fits.")
        return
    rows = [_cells(run, labels[run.number], id, voids.get(run.id, "")) for run in found]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    if id is not None:  # what all runs share goes above, to leave room
        shareable = [h for h in ("Suite", "Plan", "Lot", "Station", "Limits") if h in headings]
        shared = [each for each in shareable if len({row[each] for row in rows}) == 1]
        headings = [heading for heading in headings if heading not in shared]
        about = [printable(id), *(f"{each.lower()} {rows[0][each]}" for each in shared)]
        console.print(", ".join(about), style="bold", soft_wrap=True)
    widths = {h: max(len(h), *(cell_len(row[h]) for row in rows)) for h in headings}
    top = "  ".join(heading.ljust(widths[heading]) for heading in headings)
    console.print(top.rstrip(), style="bold", soft_wrap=True)
    console.print(("-" if console.options.ascii_only else "─") * min(len(top), console.width))
    styles = {text: console.get_style(styled(text).style) for text in {r["Verdict"] for r in rows}}
    segments = []
    for row in rows:
        for heading in headings:
            last = heading == headings[-1]
            text = row[heading] if last else set_cell_size(row[heading], widths[heading] + 2)
            segments.append(Segment(text, styles[row[heading]] if heading == "Verdict" else None))
        segments.append(Segment.line())
    console.print(Segments(segments), crop=False)
    if count > len(found):
        console.print(f"\nThe newest {len(found):,} of {count:,} runs. --limit 0 lists all.")
    else:
        console.print(f"\n{count:,} run{'s' * (count != 1)}.")
