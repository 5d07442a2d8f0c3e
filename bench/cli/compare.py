"""`vitalbench compare`: what moved between a run and a baseline."""

import argparse
from pathlib import Path

from vitalbench.cli.output import add_json_flag, print_json, show_progress
from vitalbench.errors import RecordError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a record's folder")
    parser.add_argument(
        "--baseline", required=True, type=Path, metavar="RUN", help="the earlier record"
    )
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="where the overlaid curves go, as PNG, SVG or PDF (default: beside the run)",
    )
    parser.add_argument("--no-plot", action="store_true", help="skip the overlaid curves")
    add_json_flag(parser)


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.records.comparison import compare, not_compared, open_baseline
    from vitalbench.records.seal import open_verified
    from vitalbench.reports.terminal.changes import differences, print_changes, save_overlays

    run = open_verified(arguments.run)
    baseline = open_baseline(arguments.baseline, run.suite)
    changes = compare(run, baseline)
    plot, left_out = None, not_compared(run, baseline)
    try:
        plot = None if arguments.no_plot else save_overlays(run, baseline, changes, arguments.plot)
    except (RecordError, OSError) as error:  # an archive may be read-only
        cause = f"{error.filename}: {error.strerror}." if isinstance(error, OSError) else error
        show_progress(f"The curves were not drawn: {cause} Choose another place with --plot.")
    regressed = any(change.regressed for change in changes)
    if arguments.json:
        rows = [
            {
                "id": each.id,
                "unit": each.before.unit,
                "baseline": each.before.value,
                "shift": each.shift,
                "threshold": each.threshold,
                "regression": each.regressed,
            }
            for each in changes
        ]
        about: dict[str, object] = {"run": run.folder, "baseline": baseline.folder, "plot": plot}
        about["not_compared"] = left_out
        notes = differences(run, baseline)
        print_json({**about, "regression": regressed, "differences": notes, "measurements": rows})
    else:
        print_changes(run, baseline, changes, plot)
    return int(regressed) if changes else 3
