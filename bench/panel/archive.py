"""Past runs: searching them, their trends, and their reports."""

import json
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vitalbench import units
from vitalbench.errors import BenchError, InputError
from vitalbench.history.address import Database
from vitalbench.lots.bookkeeping import void_of, voids_beside
from vitalbench.panel.views import View, place_of, run_view, verdict_view
from vitalbench.records.journal import JOURNAL
from vitalbench.records.reader import open_record
from vitalbench.records.seal import open_verified
from vitalbench.records.writer import file_name
from vitalbench.reports.wording import pretty_unit

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from vitalbench.history.query import Found

MOST_ROWS = 200
MOST_POINTS = 1000
_COLUMNS = (
    "serial",
    "lot",
    "suite",
    "station",
    "operator",
    "verdict",
    "simulated",
    "kind",
    "suspect",
)


class Archive:
    """The runs in the folder `out`, or with a `database` those of all stations."""

    def __init__(self, out: Path, database: Database | None) -> None:
        self._out, self._database = out.absolute(), database
        self._indexing, self._drawing = threading.Lock(), threading.Lock()

    def _inside(self, path: Path) -> Path:
        if "\0" in str(path) or not path.resolve().is_relative_to(self._out.resolve()):
            raise InputError("The panel serves only what lies in the runs' folder.")
        return path

    def _run(self, place: str) -> Path:
        # Before the disk is asked, since Windows would connect to a share that the path names.
        if Path(place).anchor or not (self._inside(self._out / place) / JOURNAL).is_file():
            raise InputError("The runs' folder holds no such run.")
        return self._out / place

    @contextmanager
    def _index(self) -> Iterator["Connection"]:
        from vitalbench.history.connection import open_database
        from vitalbench.history.local import open_local

        database = self._database
        with (
            self._indexing,
            open_database(database) if database else open_local(self._out, lambda _: None) as index,
        ):
            yield index

    def _voids(self, found: Sequence["Found"]) -> dict[str, str]:
        places = {(self._out / run.folder).parent for run in found if run.lot}
        return voids_beside(each for each in places if each.is_relative_to(self._out))

    def search(self, text: str, suite: str, verdict: str, measurement: str) -> View:
        """The newest runs whose serial, lot, operator or station holds `text`, and a trend."""
        from vitalbench.history.query import RunFilter, count_runs, measurement_ids, newest_runs

        among = {key: [value] for key, value in (("suite", suite), ("verdict", verdict)) if value}
        wanted, points = RunFilter(among, containing=text), []
        with self._index() as index:
            count, ids = count_runs(index, wanted), sorted(measurement_ids(index, wanted))
            found = newest_runs(index, wanted, MOST_ROWS)
            if measurement:
                points = newest_runs(index, replace(wanted, measurement=measurement), MOST_POINTS)
        voids = self._voids([*found, *points])
        rows = [self._row(run, voids) for run in reversed(found)]
        trend = _trend([run for run in points if run.id not in voids], measurement)
        about = {"count": count, "shared": bool(self._database)}
        return {**about, "runs": rows, "measurements": ids, "trend": trend}

    def _row(self, run: "Found", voids: dict[str, str]) -> View:
        folder = self._out / run.folder
        place = place_of(folder, self._out)
        return {
            **{key: getattr(run, key) for key in _COLUMNS},
            "started": _seconds(run),
            "void": voids.get(run.id, ""),
            "folder": place if place and (folder / JOURNAL).is_file() else "",
        }

    def run(self, place: str) -> View:
        """One run, after a check of its seal."""
        record = open_verified(self._run(place), captures=False)
        void = void_of(record)
        verdict = verdict_view(record, void.text if void else "")
        return {"run": run_view(record, self._out), "verdict": verdict}

    def plot(self, place: str, id: str) -> Path:
        """The file with the points behind a measurement's plot."""
        record = open_record(self._run(place))
        found = record.measurements.get(id)
        return self._inside(record.file(found.plot_file if found else ""))

    def run_report(self, place: str, pdf: bool) -> Path:
        """Draw a run's Allure report, or its dossier."""
        record = open_record(self._run(place))
        return self._draw([str(record.folder)], record.report_folder, pdf)

    def lot_report(self, lot: str, suite: str, pdf: bool) -> Path:
        """Draw a lot's report, or its dossier."""
        folder = self._out / f"lot_{file_name(lot)}_{file_name(suite)}.report"
        return self._draw([str(self._out), f"--lot={lot}", f"--suite={suite}"], folder, pdf)

    def _draw(self, words: list[str], folder: Path, pdf: bool) -> Path:
        """By the command, so that it is the same report, and its memory is given back."""
        if self._inside(folder) and pdf:
            folder.mkdir(exist_ok=True)
        words += ["--pdf", str(folder / "dossier.pdf")] if pdf else []
        command = [sys.executable, "-P", "-m", "vitalbench", "report", "--json", *words]
        with self._drawing:
            done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL)
        if not done.stdout:
            raise BenchError(done.stderr.decode(errors="replace").strip())
        return self._inside(Path(json.loads(done.stdout)["pdf" if pdf else "report"]))


def _seconds(run: "Found") -> float:
    return float(run.started.replace(tzinfo=UTC).timestamp())


def _trend(found: Sequence["Found"], id: str) -> View | None:
    """Of the runs that are like the newest, so that no simulated one joins the real ones."""
    valued = [run for run in found if run.value is not None and run.kind != "replay"]
    valued = [run for run in valued if not run.suspect]
    if not valued:
        return None
    newest, by_station = valued[-1], dict[str, dict[str, Any]]()
    alike = [r for r in valued if (r.suite, r.simulated) == (newest.suite, newest.simulated)]
    for number, run in enumerate(alike, 1):
        factor = 1.0 if run.unit == newest.unit else units.factor(run.unit, newest.unit)
        empty = {"name": run.station, "style": "points", "x": [], "y": [], "spread": []}
        series = by_station.setdefault(run.station, empty)
        series["x"].append(number)
        series["y"].append(run.value * factor)
        series["spread"].append((run.expanded_uncertainty or 0.0) * factor)
    kind = "Simulated runs" if newest.simulated else "Runs"
    return {
        "x_label": f"{kind} of {newest.suite}, oldest first",
        "y_label": f"{id} ({pretty_unit(newest.unit)})" if newest.unit else id,
        "series": list(by_station.values()),
        "counts": True,
        "limits_on": "y",
        "limits": [newest.min, newest.max],
    }
