"""`vitalbench analyze`: measure a saved capture, and judge it if there is a spec."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.capture_flags import add_capture_flags, read_options
from vitalbench.cli.output import add_json_flag, add_report_flag, present, print_json, show_progress
from vitalbench.engine.options import OPTIONS
from vitalbench.errors import InputError

if TYPE_CHECKING:
    from vitalbench.offline.request import Request

_SKEW = ("skew", "skew-accuracy")
_LOAD = ("shunt", "shunt-accuracy", "capacity", "capacity-accuracy", "period")
# For each analysis: its summary, and its flags from _QUANTITIES.
_ANALYSES = {
    "pulse": ("beats and pulse rate", ()),
    "breathing": ("breaths and breathing rate", ()),
    "delay": ("the delay from one channel to another", _SKEW),
    "pwv": ("pulse transit time and wave velocity", ("distance", "distance-accuracy", *_SKEW)),
    "response": (
        "gain, corners and group delay, from tones or a table",
        ("at", "gain-accuracy", *_SKEW),
    ),
    "current": (
        "mean and peak current, charge and battery life",
        (*_LOAD, "gain-accuracy", "offset-accuracy"),
    ),
}
_QUANTITIES = {
    "from": ("SECONDS", "analyze from this time on the file's axis"),
    "to": ("SECONDS", "analyze up to this time"),
    "distance": ("LENGTH", "between the two sites, such as '30 cm'"),
    "skew": ("TIME", "how much later the instrument shows the same signal on --channel"),
    "at": ("HZ", "the frequency of gain and group delay (default: the highest gain)"),
    "shunt": ("OHMS", "the channel is the voltage across this resistance"),
    "capacity": ("MAH", "of the cell, for its life"),
    "period": ("TIME", "the nominal duty cycle (default: found in the signal)"),
    "timebase-accuracy": ("LIMIT", "± of the instrument's clock, such as '50 ppm'"),
    "gain-accuracy": ("LIMIT", "± of each channel, such as '2 %%'"),
    "offset-accuracy": ("LIMIT", "± of the channel, such as '1 mV'"),
    "skew-accuracy": ("LIMIT", "± such as '2 us'"),
    "distance-accuracy": ("LIMIT", "± such as '2 mm'"),
    "shunt-accuracy": ("LIMIT", "± such as '1 %%'"),
    "capacity-accuracy": ("LIMIT", "± such as '10 %%'"),
}
_OF_RECORD = ("--serial", "--lot", "--operator", "--label", "--out")
_POINTS = ("peak", "upstroke", "minimum", "second_derivative", "tangents")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    analyses = parser.add_subparsers(dest="analysis", metavar="ANALYSIS", required=True)
    for name, (summary, flags) in _ANALYSES.items():
        command = analyses.add_parser(name, help=summary, description=summary)
        command.add_argument("file", type=Path, metavar="FILE", help="a saved capture")
        command.add_argument("--channel", metavar="NAME", help="to measure, by name or number")
        _add_own_flags(name, command)
        for flag in (*flags, "timebase-accuracy", "from", "to"):
            metavar, text = _QUANTITIES[flag]
            command.add_argument(
                f"--{flag}", dest=flag, metavar=metavar, help=text, required=flag == "distance"
            )
        command.add_argument("--plot", type=Path, metavar="FILE", help="draw a PNG, SVG or PDF")
        add_json_flag(command)
        add_capture_flags(command)
        judging = command.add_argument_group("judging, with a record and a report")
        judging.add_argument("--spec", type=Path, metavar="FILE", help="judge by these limits")
        for flag in _OF_RECORD:
            judging.add_argument(flag, **OPTIONS[flag])
        add_report_flag(command)


def _add_own_flags(name: str, command: argparse.ArgumentParser) -> None:
    if name in ("pulse", "breathing"):
        command.add_argument(
            "--inverted",
            action=argparse.BooleanOptionalAction,
            help="whether the signal is upside down (default: told from its shape)",
        )
    elif name == "current":
        command.add_argument("--unit", help="of the channel, if the file names none or a wrong one")
    else:
        command.add_argument(
            "--reference", metavar="NAME", help="the stimulus, or the proximal site"
        )
        command.add_argument(
            "--reference-file", type=Path, metavar="FILE", help="if the reference is saved apart"
        )
    if name == "pwv":
        command.add_argument("--point", choices=_POINTS, help="of each beat (default: upstroke)")


def _request(arguments: argparse.Namespace) -> "Request":
    from vitalbench.offline.request import Request

    given = {name: value for name, value in vars(arguments).items() if value is not None}
    names = ("channel", "reference", "reference_file", "unit", "inverted", "point")
    return Request(
        arguments.analysis,
        arguments.file,
        read_options(arguments),
        quantities={flag: given[flag] for flag in _QUANTITIES if flag in given},
        **{name: given[name] for name in names if name in given},
    )


def _check_plot(path: Path) -> None:
    from vitalbench.reports.figures.plots import format_for

    format_for(path)
    if not path.parent.is_dir():
        raise InputError(f"--plot: there is no folder {path.parent}. Make it, or choose another.")


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.offline.request import analyze
    from vitalbench.reports.terminal.findings import (
        measurements_of,
        print_findings,
        save_findings_plot,
    )
    from vitalbench.reports.wording import printable

    request = _request(arguments)
    if arguments.plot:
        _check_plot(arguments.plot)
    if arguments.spec:
        from vitalbench.engine.settings import Settings
        from vitalbench.offline.judging import judge_findings, load_limits

        spec, settings = load_limits(arguments.spec, request), Settings.of(arguments)
        heading = replace(settings.heading(), serial=settings.serial or arguments.file.stem)
    elif any(getattr(arguments, flag[2:]) for flag in _OF_RECORD):
        show_progress("No record is kept without --spec.")
    found, waveforms = analyze(request)
    names = found.channels
    title = f"{arguments.file.name}: {' to '.join(names)}"
    extras = {
        "channels": names,
        **found.extras,
        "reason": found.failure,
        "warnings": found.warnings,
    }
    extras["notes"] = [*found.notes, *filter(None, [found.caveat])]
    if not arguments.json:
        # A record's table shows the warnings itself, and a failure is shown as the result.
        warnings = [] if arguments.spec else [w for w in found.warnings if w != found.failure]
        lines = [title, *found.notes, *(f"Warning: {warning}" for warning in warnings)]
        print(*map(printable, lines), sep="\n")
    if arguments.spec:
        record = judge_findings(found, waveforms, request, spec, heading, settings.out)
        present(record, arguments, extras)
    elif arguments.json:
        print_json({"measurements": measurements_of(found), **extras})
    else:
        print()
        print_findings(found)
        print(f"\n{found.caveat}\n" if found.caveat else "", end="")
    if arguments.plot:
        save_findings_plot(found, title, arguments.plot)
    return record.exit_code if arguments.spec else int(bool(found.failure))
