"""A lot as one HTML page that needs no script and no other file."""

import base64
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from vitalbench.lots.attempts import Attempt
from vitalbench.lots.disposition import by_reason
from vitalbench.lots.summary import Lot
from vitalbench.phrases import counted, percent
from vitalbench.records.model import Measurement
from vitalbench.reports import stats_wording, wording
from vitalbench.reports.figures import lot as lot_figures
from vitalbench.reports.figures.sampling import operating_curve
from vitalbench.verdict import RULE_STATEMENTS, Verdict


def _source(svg: bytes | None) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}" if svg else ""


def _shown(value: object) -> object:
    return wording.printable(value) if type(value) is str and not value.isprintable() else value


def _findings(run: Attempt, limits: Mapping[str, Measurement]) -> list[str]:
    """Why a run did not pass: its failures, and then what was left in doubt."""
    lines = {name: name for name in run.failures}
    for id, (value, expanded, verdict) in run.results.items():
        if value is not None and verdict is not Verdict.PASS:
            found = replace(limits[id], value=value, expanded_uncertainty=expanded)
            lines[id] = f"{id}: {wording.result_text(found)}"
            lines[id] += "" if verdict is Verdict.FAIL else f" ({verdict})"
        elif verdict in (Verdict.FAIL, Verdict.ERROR):
            lines[id] = (
                f"{id}: {'not as expected' if limits[id].expected else 'no value'} ({verdict})"
            )
    return [*lines.values(), *([run.void.text] if run.void else [])]


def lot_page(lot: Lot) -> str:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = files("vitalbench.reports.lot").joinpath("page.html").read_text(encoding="utf-8")
    attempts = lot.runs.attempts
    figures = lot_figures.characteristic_figures(lot.characteristics, lot.simulated)
    return environment.from_string(template).render(
        lot=lot,
        record=lot.latest,
        began=min(each.started for each in attempts),
        operators=Counter(each.operator for each in attempts if each.operator),
        stations=Counter(each.station for each in attempts if each.station),
        specs=dict.fromkeys(kind.spec_digest[:12] for kind in lot.runs.kinds),
        notable=[unit for unit in lot.units if len(unit.attempts) > 1 or unit.final != "pass"],
        pareto=_source(lot_figures.pareto_figure(lot)),
        curve=_source(operating_curve(lot.plan) if lot.plan else None),
        groups={word: by_reason(lot.dispositions, word == "Ship") for word in ("Hold", "Ship")},
        figures={id: _source(svg) for id, svg in figures.items()},
        figure_key=lot_figures.FIGURE_KEY,
        findings=partial(_findings, limits={each.id: each.limit for each in lot.characteristics}),
        decision_rule=RULE_STATEMENTS[lot.latest.decision_rule],
        words=wording,
        numbers=stats_wording,
        counted=counted,
        percent=percent,
    )
