"""`vitalbench stats`: capability, gauge R&R or agreement of any table."""

import argparse
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vitalbench.cli.capture_flags import add_table_flags, read_options
from vitalbench.cli.output import add_json_flag, print_json
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.offline.studies import Sheet


def _number(text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number. Write it like 0.95, with no unit.")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    capability = actions.add_parser("capability", help="Cp, Cpk, Ppk and a tolerance interval")
    grr = actions.add_parser("grr", help="gauge R&R by ANOVA, of a table or a folder of runs")
    agreement = actions.add_parser("agreement", help="Bland–Altman limits of agreement")
    column: dict[str, Any] = {"metavar": "COLUMN"}
    number: dict[str, Any] = {"type": _number, "metavar": "X"}
    for action in (capability, grr):
        action.add_argument(
            "--value", **column, help="the measured values, or several as A,B,C (default: by name)"
        )
        action.add_argument("--min", "--lsl", **number, help="the lower limit")
        action.add_argument("--max", "--usl", **number, help="the upper limit")
    capability.add_argument("--subgroup", **column, help="the subgroups, or none")
    capability.add_argument("--target", **number, help="for Cpm (default: mid-tolerance)")
    capability.add_argument("--confidence", **number, default=0.95, help="default: 0.95")
    capability.add_argument(
        "--coverage", **number, default=0.99, help="of the tolerance interval (default: 0.99)"
    )
    grr.add_argument("--part", **column, help="the parts (default: by name)")
    grr.add_argument("--operator", **column, help="the operators, or none; for runs also station")
    grr.add_argument("--lot", metavar="ID", help="of a folder, only the runs of this lot")
    grr.add_argument("--suite", metavar="NAME", help="of a folder, only the runs of this suite")
    agreement.add_argument("--reference", **column, help="the trusted method")
    agreement.add_argument("--measured", **column, help="the method on trial")
    agreement.add_argument(
        "--spread", **number, default=1.96, help="SDs from the bias to each limit (default: 1.96)"
    )
    agreement.add_argument("--plot", type=Path, metavar="FILE", help="as PNG, SVG or PDF")
    for action in (capability, grr, agreement):
        action.add_argument("file", type=Path, metavar="FILE", help="a table in CSV or xlsx")
        action.add_argument(
            "--where",
            action="append",
            metavar="COLUMN=TEXT",
            help="only these rows; may be repeated",
        )
        add_json_flag(action)
        add_table_flags(action)


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.captures import read_table
    from vitalbench.offline.studies import Sheet

    if arguments.action == "grr" and arguments.file.is_dir():
        _gauge_of_runs(arguments)
    else:
        sheet = Sheet(read_table(arguments.file, read_options(arguments)), arguments.where or ())
        study = {"capability": _capability, "grr": _gauge, "agreement": _agreement}
        study[arguments.action](sheet, arguments)
    return 0


def _limits(sheet: "Sheet", arguments: argparse.Namespace) -> tuple[float | None, float | None]:
    low = sheet.limit("--min") if arguments.min is None else arguments.min
    high = sheet.limit("--max") if arguments.max is None else arguments.max
    if low is not None and high is not None and low >= high:
        raise InputError(f"--min {low:g} is not below --max {high:g}. Swap or correct them.")
    return low, high


def _width(low: float | None, high: float | None) -> float | None:
    return None if low is None or high is None else high - low


def _capability(sheet: "Sheet", arguments: argparse.Namespace) -> None:
    from vitalbench import stats
    from vitalbench.errors import located_at
    from vitalbench.offline.study_layouts import capability_columns
    from vitalbench.reports.terminal.studies import capability_facts, print_capability
    from vitalbench.stats.process import LEAST_FOR_NORMALITY, control_limits, normality_p
    from vitalbench.stats.tolerance import side_of

    columns = capability_columns(sheet, arguments.value, arguments.subgroup)
    name, (low, high) = ", ".join(columns.value_names), _limits(sheet, arguments)
    if low is None and high is None:
        raise sheet.fault("capability needs a limit. Give --min, --max or both.")
    values, groups = columns.values, columns.groups
    confidence, coverage = arguments.confidence, arguments.coverage
    with located_at(f"{arguments.file}: column {name!r}"):
        found = stats.capability(
            values, low, high, subgroups=groups, target=arguments.target, confidence=confidence
        )
        tolerance = stats.tolerance_interval(values, coverage, confidence, side_of(low, high))
    control = control_limits(values)
    inside = (values >= (-math.inf if low is None else low)) & (
        values <= (math.inf if high is None else high)
    )
    facts = {
        "column": name,
        "unit": sheet.table.unit(columns.value_names[0]),
        "subgroup": columns.subgroup_name,
        "missing": columns.missing,
        "min": low,
        "max": high,
        **capability_facts(found),
        "outside": int((~inside).sum()),
        "normality_p": normality_p(values) if len(values) >= LEAST_FOR_NORMALITY else None,
        "coverage": coverage,
        "tolerance_low": tolerance.low,
        "tolerance_high": tolerance.high,
        "control_low": control.lower,
        "control_high": control.upper,
        "beyond_control": int(control.beyond(values).sum()),
    }
    (print_json if arguments.json else print_capability)(facts)


def _gauge(sheet: "Sheet", arguments: argparse.Namespace) -> None:
    from vitalbench.errors import located_at
    from vitalbench.offline.study_layouts import gauge_columns
    from vitalbench.reports.terminal.studies import gauge_facts, print_gauge
    from vitalbench.stats import gauge_rr

    if arguments.lot or arguments.suite:
        raise InputError("--lot and --suite choose among runs. For rows, give --where COLUMN=TEXT.")
    found = gauge_columns(sheet, arguments.value, arguments.part, arguments.operator)
    with located_at(str(arguments.file)):
        study = gauge_rr(found.values, found.parts, found.operators)
    facts = gauge_facts(study, _width(*_limits(sheet, arguments)))
    if arguments.json:
        columns = {"value": found.value_names, "part": found.part_name}
        about = {"unit": sheet.table.unit(found.value_names[0])}
        print_json({**facts, **about, "columns": {**columns, "operator": found.operator_name}})
    else:
        by = " and ".join(repr(name) for name in (found.part_name, found.operator_name) if name)
        print_gauge(facts, f"{', '.join(map(repr, found.value_names))} by {by}")


def _gauge_of_runs(arguments: argparse.Namespace) -> None:
    from vitalbench.lots.gauge import recorded_studies, study_runs
    from vitalbench.reports.terminal.studies import gauge_facts, print_gauge, print_gauges

    for flag in ("part", "where", "min", "max"):
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag} is for a table. Drop it: runs have serials and limits.")
    if arguments.operator not in (None, "operator", "station"):
        raise InputError("--operator: for runs, give 'station' to compare stations, or drop it.")
    runs, studies = study_runs(arguments.file, arguments.lot, arguments.suite), []
    for each in recorded_studies(runs, arguments.value, arguments.operator == "station"):
        limit = each.limit
        facts: dict[str, Any] = {"id": limit.id, "unit": limit.unit, "problem": each.problem}
        facts |= {"simulated": runs.latest.simulated}
        facts |= {"percent_study_variation": None, "distinct_categories": None}
        if each.study:
            facts |= gauge_facts(each.study, _width(limit.min, limit.max))
        studies.append(facts)
    title = f"{'SIMULATED ' * runs.latest.simulated}{runs.latest.suite} runs"
    if arguments.json:
        for facts in studies:
            print_json(facts)
    elif arguments.value:
        print_gauge(studies[0], f"{arguments.value} in {title}")
    else:
        print_gauges(studies, title)


def _agreement(sheet: "Sheet", arguments: argparse.Namespace) -> None:
    import numpy as np

    from vitalbench.errors import located_at
    from vitalbench.offline.studies import paired_columns
    from vitalbench.reports.figures.plots import save_plots
    from vitalbench.reports.terminal.studies import agreement_facts, print_agreement
    from vitalbench.stats import bland_altman
    from vitalbench.stats.concordance import paired_tests

    if arguments.spread <= 0:
        raise InputError(f"--spread {arguments.spread:g}: give a number above zero, such as 2.")
    names = paired_columns(sheet, arguments.reference, arguments.measured)
    pairs = sheet.measured(names)
    reference, measured = pairs[whole := ~np.isnan(pairs).any(axis=1)].T
    with located_at(str(arguments.file)):
        found = bland_altman(reference, measured, spread=arguments.spread)
    try:
        tests = asdict(paired_tests(measured, reference))
    except InputError:  # limits of agreement also hold where the reference does not vary
        tests = dict.fromkeys(("r", "t", "t_p", "signed_rank_p"))
    unit = sheet.table.unit(names[0]) or sheet.table.unit(names[1])
    if arguments.plot:
        save_plots([(f"{names[1]} against {names[0]}", found.plot(unit))], arguments.plot)
    facts = {"reference": names[0], "measured": names[1], "unit": unit, "spread": arguments.spread}
    facts |= {
        **agreement_facts(found),
        **tests,
        "missing": int((~whole).sum()),
        "plot": arguments.plot,
    }
    (print_json if arguments.json else print_agreement)(facts)
