"""Capability, gauge and agreement studies as `--json` objects and as text."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from vitalbench.phrases import counted, percent
from vitalbench.reading import expanded_uncertainty
from vitalbench.reports.stats_wording import index_number, p_text, range_text, to_spread
from vitalbench.reports.terminal.console import console_on, plain_table
from vitalbench.reports.wording import printable, with_unit
from vitalbench.stats import Agreement, Capability, GaugeStudy
from vitalbench.stats.process import NORMALITY_LEVEL

Facts = Mapping[str, Any]

_SOURCES = {
    "grr": "Gauge R&R",
    "repeatability": "  Repeatability",
    "reproducibility": "  Reproducibility",
    "operator": "    Operator",
    "interaction": "    Operator × part",
    "part": "Part to part",
    "total": "Total",
}


def _say(*lines: str, style: str = "") -> None:
    console = console_on()
    for line in lines:
        console.print(printable(line), style=style, soft_wrap=True)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = plain_table(*headings, right=tuple(headings[1:]))
    for row in rows:
        table.add_row(*map(printable, row))
    console_on().print("", table, "", sep="\n")


def capability_facts(found: Capability) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for name, value in asdict(found).items():
        if name in ("cp", "cpk", "pp", "ppk"):
            facts[name] = value and value["value"]
            facts |= {f"{name}_{end}": value and value[end] for end in ("low", "high")}
        else:
            facts[name] = value
    return facts


def print_capability(facts: Facts) -> None:
    sd, unit, confidence = facts["sd_overall"], facts["unit"], percent(facts["confidence"])
    how = f"ranges within each {facts['subgroup']!r}" if facts["subgroup"] else "moving range"
    limits = ", ".join(f"{k} {facts[k]:.10g}" for k in ("min", "max") if facts[k] is not None)
    _say(f"Capability of {facts['column']!r}: {facts['count']} values; {limits}", style="bold")
    rows = []
    for name in ("cp", "cpk", "pp", "ppk"):
        if facts[name] is not None:
            value, low, high = (index_number(facts[name + end]) for end in ("", "_low", "_high"))
            rows.append([name.capitalize(), value, f"{low} to {high}"])
    _table(("Index", "Value", f"{confidence} interval"), rows)
    coverage = percent(facts["coverage"])
    tolerance = range_text(facts["tolerance_low"], facts["tolerance_high"], sd, unit)
    control = range_text(facts["control_low"], facts["control_high"], sd, unit)
    _say(
        f"Mean:               {with_unit(to_spread(facts['mean'], sd), unit)}",
        f"SD overall:         {with_unit(to_spread(sd, sd), unit)}",
        f"SD within:          {with_unit(to_spread(facts['sd_within'], sd), unit)} ({how})",
        f"Outside the limits: {facts['outside']}",
        f"Tolerance interval: {tolerance} (holds {coverage} of units, at {confidence} confidence)",
        f"Control limits:     {control} (single values; {facts['beyond_control']} beyond)",
        f"Normality p:        {p_text(facts['normality_p'])} (Anderson–Darling)",
    )
    if facts["normality_p"] is None:
        _say("Too few values to test normality, which the figures assume.", style="yellow")
    elif facts["normality_p"] < NORMALITY_LEVEL:
        _say("The values do not look normal, so these figures may mislead.", style="yellow")


def gauge_facts(study: GaugeStudy, width: float | None) -> dict[str, Any]:
    """`width` is the distance between the limits."""

    def shares(source: str) -> dict[str, float | None]:
        return {
            "variance": study.variances[source],
            "sd": study.sd(source),
            "percent_contribution": study.percent_contribution(source),
            "percent_study_variation": study.percent_study_variation(source),
            "percent_tolerance": study.percent_tolerance(width, source) if width else None,
        }

    return {
        **shares("grr"),
        "distinct_categories": study.distinct_categories,
        "rating": study.rating,
        "parts": study.parts,
        "operators": study.operators,
        "trials": study.trials,
        "interaction_pooled": study.interaction_pooled,
        "components": {source: shares(source) for source in study.variances},
        "anova": {source: asdict(row) for source, row in study.anova.items()},
    }


def _percent(number: float | None) -> str:
    return "–" if number is None else f"{number:.2f}"


def _design(facts: Facts) -> str:
    operators = counted(facts["operators"], "operator")
    return f"{facts['parts']} parts, {operators}, {facts['trials']} trials"


def print_gauge(facts: Facts, title: str) -> None:
    _say(f"Gauge R&R of {title}: {_design(facts)}", style="bold")
    anova = [
        [
            *(source.capitalize(), str(row["dof"]), f"{row['sum_of_squares']:.6g}"),
            *(("", "") if row["f"] is None else (f"{row['f']:.3f}", p_text(row["p"]))),
        ]
        for source, row in facts["anova"].items()
    ]
    _table(("Source", "DF", "Sum of squares", "F", "p"), anova)
    if facts["interaction_pooled"]:
        _say("The interaction is not significant, and is pooled into repeatability.")
    if facts["operators"] == 1:
        _say("With one operator, the study shows repeatability alone.", style="yellow")
    keys = ("percent_contribution", "percent_study_variation", "percent_tolerance")
    rows = [
        [_SOURCES[source], f"{row['variance']:.5g}", f"{row['sd']:.5g}"]
        + [_percent(row[key]) for key in keys]
        for source, row in facts["components"].items()
    ]
    _table(("Source", "Variance", "SD", "% contribution", "% study variation", "% tolerance"), rows)
    _say(
        f"Gauge R&R is {facts['percent_study_variation']:.2f} % of the study variation: "
        f"{facts['rating']}. Distinct categories: {facts['distinct_categories']} "
        "(5 or more are wanted).",
        style="bold",
    )


def print_gauges(studies: Sequence[Facts], title: str) -> None:
    """One line for each limit of recorded runs."""
    done = [each for each in studies if not each["problem"]]
    _say(f"Gauge R&R of {title}: {_design(done[0])}", style="bold")
    rows = [
        [
            *(each["id"], with_unit(f"{each['sd']:.3g}", each["unit"])),
            *(_percent(each["percent_study_variation"]), _percent(each["percent_tolerance"])),
            *(str(each["distinct_categories"]), each["rating"]),
        ]
        for each in done
    ]
    _table(
        ("Characteristic", "SD", "% study variation", "% tolerance", "Categories", "Rating"), rows
    )
    _say(
        *(f"{each['id']}: {each['problem']}" for each in studies if each["problem"]), style="yellow"
    )
    if done[0]["operators"] == 1:
        _say("With one operator, the study shows repeatability alone.", style="yellow")
    _say("For the analysis of variance of one characteristic, give --value ID.")


def agreement_facts(found: Agreement) -> dict[str, Any]:
    facts = {"count": len(found.reference), "sd": found.sd.x, "rms": found.rms.x}
    for name in ("bias", "lower", "upper"):
        reading = getattr(found, name)
        half = expanded_uncertainty(reading)
        facts |= {
            name: reading.x,
            f"{name}_low": reading.x - half,
            f"{name}_high": reading.x + half,
        }
    return facts


def print_agreement(facts: Facts) -> None:
    sd, unit = facts["sd"], facts["unit"]
    difference = f"{facts['measured']!r} − {facts['reference']!r} (the reference)"
    _say(f"Agreement over {facts['count']} pairs: {difference}", style="bold")
    names = {
        "bias": "Bias",
        "lower": f"Lower limit (−{facts['spread']:g} SD)",
        "upper": f"Upper limit (+{facts['spread']:g} SD)",
    }
    rows = [
        [
            words,
            with_unit(to_spread(facts[name], sd), unit),
            range_text(facts[f"{name}_low"], facts[f"{name}_high"], sd, ""),
        ]
        for name, words in names.items()
    ]
    _table(("Difference", "Value", "95 % interval"), rows)
    _say(f"SD of the differences: {with_unit(to_spread(sd, sd), unit)}")
    if facts["r"] is not None:
        _say(
            f"Pearson's r:           {facts['r']:.5f}",
            f"Paired t test p:       {p_text(facts['t_p'])}",
            f"Signed-rank test p:    {p_text(facts['signed_rank_p'])}",
        )
    if facts["plot"]:
        _say(f"Plot:                  {facts['plot']}")
