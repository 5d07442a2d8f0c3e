"""`vitalbench history`: list and filter past runs, and plot a characteristic."""

import argparse
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench.cli.output import add_json_flag, show_progress
from vitalbench.engine.options import OPTIONS, labels_from
from vitalbench.errors import InputError, suggest
from vitalbench.phrases import counted
from vitalbench.verdict import Verdict

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from vitalbench.history.query import Found, RunFilter


TABLE_ROWS = 50
_COLUMNS = {"suite": "NAME", "serial": "SN", "lot": "ID", "station": "NAME", "operator": "NAME"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", metavar="DIR", help="the runs' folder (default: runs)")
    only = parser.add_argument_group("filters", "Repeat one to allow several values.")
    for key, metavar in _COLUMNS.items():
        only.add_argument(f"--{key}", action="append", metavar=metavar, help=f"runs of this {key}")
    only.add_argument(
        "--verdict",
        action="append",
        choices=[*map(str, Verdict), "broken"],
        help="runs with this verdict",
    )
    only.add_argument(
        "--kind",
        action="append",
        choices=["measurement", "replay", "analysis", "reference"],
        help="runs of this kind",
    )
    for flag, names in (
        ("instrument", "name, asset id or serial"),
        ("constant", "name or certificate"),
    ):
        text = f"runs that used this {flag}, by its {names}"
        only.add_argument(f"--{flag}", action="append", metavar="NAME", help=text)
    only.add_argument("--suspect", action="store_true", help="runs whose next station check failed")
    only.add_argument("--label", action="append", metavar="KEY=VALUE", help="all must fit")
    only.add_argument("--since", metavar="DATE", help="a day or a time, in UTC unless it says")
    only.add_argument("--until", metavar="DATE", help="likewise; a day counts in full")
    mode = only.add_mutually_exclusive_group()
    for flag, simulated in (("--simulated", True), ("--real", False)):
        mode.add_argument(
            flag,
            dest="simulated",
            action="store_const",
            const=simulated,
            help=f"only {flag[2:]} runs",
        )
    parser.add_argument("--measurement", metavar="ID", help="show this characteristic of each run")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw it, as PNG, SVG or PDF")
    parser.add_argument(
        "--limit",
        type=int,
        metavar="N",
        help=f"only the newest N runs; 0 for all (default: {TABLE_ROWS} in the table, else all)",
    )
    parser.add_argument("--database", **OPTIONS["--database"])
    parser.add_argument(
        "--rebuild", action="store_true", help="read every run again; with a database, send them"
    )
    add_json_flag(parser)


def _moment(flag: str, text: str | None) -> datetime | None:
    """In UTC. For `--until`, the first moment that is too late."""
    if text is None:
        return None
    try:
        try:
            moment, step = datetime.combine(date.fromisoformat(text), time()), timedelta(days=1)
        except ValueError:
            moment, step = datetime.fromisoformat(text), timedelta(milliseconds=1)
        if moment.tzinfo:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
        return moment + step if flag == "--until" else moment
    except (ValueError, OverflowError):
        raise InputError(
            f"{flag} {text!r}: write it like 2027-03-01 or 2027-03-01T14:30."
        ) from None


def _filter(arguments: argparse.Namespace) -> "RunFilter":
    from vitalbench.history.query import RunFilter

    since, before = _moment("--since", arguments.since), _moment("--until", arguments.until)
    if since and before and since >= before:
        raise InputError("--since is later than --until. Swap them.")
    given = {key: getattr(arguments, key) for key in (*_COLUMNS, "verdict", "kind")}
    if arguments.plot and not given["kind"]:
        given["kind"] = ["measurement", "analysis"]  # a replay would count its run twice
    elif arguments.measurement and not given["kind"]:
        given["kind"] = ["measurement", "analysis", "replay"]  # a trend is of the units under test
    among = {key: texts for key, texts in given.items() if texts}
    labels = [pair for label in arguments.label or () for pair in labels_from([label]).items()]
    used = {
        kind: names for kind in ("instrument", "constant") if (names := getattr(arguments, kind))
    }
    about = arguments.simulated, since, before, arguments.measurement
    return RunFilter(among, labels, *about, used=used, suspect=arguments.suspect)


@contextmanager
def _index(arguments: argparse.Namespace) -> Iterator[tuple["Connection", str]]:
    """The index brought up to date, and what its runs' folders are relative to."""
    from vitalbench.history.address import find_database
    from vitalbench.records.journal import JOURNAL

    database, root = find_database(arguments.database), Path(arguments.folder or "runs").absolute()
    if "://" in (arguments.folder or ""):
        raise InputError("DIR is a folder of runs. Give a URL with --database.")
    if not root.is_dir() and (arguments.folder or arguments.rebuild or not database):
        raise InputError(f"{root}: is not a folder. Give the one that holds the runs.")
    if (root / JOURNAL).exists():
        raise InputError(f"{root}: is one run. Give the folder that holds it.")
    if database is None:
        from vitalbench.history.local import open_local

        with open_local(root, show_progress, arguments.rebuild) as connection:
            yield connection, os.path.join(root, "")  # noqa: PTH118 (keeps the separator)
        return
    from vitalbench.history.connection import open_database
    from vitalbench.history.outbox import folders_with_outbox
    from vitalbench.history.shared import send_all, send_waiting

    with open_database(database) as connection:
        for out in folders_with_outbox(root):
            send_waiting(connection, out, show_progress)
        if arguments.rebuild:
            send_all(connection, root, show_progress)
        yield connection, ""


def _check_measurement(connection: "Connection", wanted: "RunFilter") -> None:
    """Refuse an id that none of the fitting runs has, if any run fits."""
    from vitalbench.history.query import measurement_ids

    if ids := measurement_ids(connection, replace(wanted, measurement=None)):
        if wanted.measurement is None:
            raise InputError(f"--plot needs --measurement ID. {suggest('', ids)}")
        hint = suggest(wanted.measurement, ids)
        raise InputError(f"These runs have no measurement {wanted.measurement!r}. {hint}")


def _caution_on_equipment(connection: "Connection", wanted: "RunFilter") -> None:
    """An empty answer to a recall must not come from a misspelling, or from a gap in the index."""
    from vitalbench.history.query import count_runs, equipment_names

    for kind, names in wanted.used.items():
        known = equipment_names(connection, kind)
        for name in (each for each in names if each not in known):
            show_progress(
                f"No run is known to have used the {kind} {name!r}. {suggest(name, known)}"
            )
    unknown = replace(wanted, used={}, among={**wanted.among, "equipment": [""]})
    if wanted.used and (count := count_runs(connection, unknown)):
        show_progress(
            f"Left out: {counted(count, 'run')} that an earlier vitalbench sent without the "
            "instruments and constants. Give --rebuild on each station, in its folder of runs."
        )


def _voids(found: Sequence["Found"], root: str) -> dict[str, str]:
    """By the ledgers beside the runs, so only for the folders that this computer can reach."""
    places = {(root + run.folder).rpartition(os.sep)[0] for run in found if run.lot}
    if not places:
        return {}
    from vitalbench.lots.bookkeeping import voids_beside

    return voids_beside(map(Path, places))


def main(arguments: argparse.Namespace) -> int:
    from vitalbench.history.query import count_runs, labels_of, newest_runs
    from vitalbench.reports.terminal.history import print_history, print_history_json

    if not 0 <= (arguments.limit or 0) < 2**31:
        raise InputError(f"--limit {arguments.limit}: give a number of runs, or 0 for all.")
    wanted, most = _filter(arguments), arguments.limit or None
    rows = TABLE_ROWS if arguments.limit is None and not arguments.json else most
    with _index(arguments) as (connection, root):
        count = count_runs(connection, wanted)
        _caution_on_equipment(connection, wanted)
        if (arguments.plot, wanted.measurement) != (None, None) and not (
            count and wanted.measurement
        ):
            _check_measurement(connection, wanted)
        found = newest_runs(connection, wanted, most if arguments.plot else rows)
        listed = found[-rows:] if rows else found
        labels = labels_of(connection, listed)
    voids = _voids(found, root)
    if arguments.plot:
        from vitalbench.reports.figures.history import save_history_plot

        drawn = [run for run in found if run.suspect or run.id not in voids]
        save_history_plot(drawn, arguments.measurement, arguments.plot)
    if arguments.json:
        print_history_json(listed, labels, root, arguments.measurement, voids)
    else:
        print_history(listed, labels, count, arguments.measurement, voids)
    if arguments.plot:
        show_progress(f"Plot: {arguments.plot}")
    return 0
