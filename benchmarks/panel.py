"""The panel: how soon an event is on the screen, its memory over a lot, and how soon Stop acts.

It needs Linux and Chromium. The unit tests' small suite lets the panel's own cost show.
"""

import os
import re
import shutil
import statistics
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

from rows import Row, print_rows

from vitalbench.records import find_records, open_record
from vitalbench.records.journal import JOURNAL, read_events
from vitalbench.sim.serve import served
from vitalbench.suite import find_suite

TESTS = Path(__file__).parents[1] / "tests/unit"
sys.path.insert(0, str(TESTS / "support"))

from served_lab import SWITCH_ON, switched_on  # noqa: E402
from served_panel import ServedPanel, chromium, until  # noqa: E402

DIVIDER = TESTS / "core/divider"
UNITS, WATCHED, STOPS = 200, 20, 10

# Notes when the first frame with each result is drawn.
OBSERVER = """() => {
  window.seen = {};
  new MutationObserver(() => {
    const keys = state.run?.measurements.map((each) => `${state.run.serial} ${each.id}`) ?? [];
    requestAnimationFrame(() => keys.forEach((key) => (seen[key] ??= Date.now() / 1000)));
  }).observe(document.getElementById("results"), { childList: true, subtree: true });
}"""


def megabytes(panel: ServedPanel) -> list[float]:
    """Resident, of the server and of its bench process."""
    pid = panel.process.pid
    child = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()[0]
    texts = (Path(f"/proc/{each}/status").read_text() for each in (pid, child))
    return [int(re.search(r"VmRSS:\s*(\d+)", text)[1]) * 1024 / 1e6 for text in texts]


def delays_s(panel: ServedPanel, out: Path) -> list[float]:
    """From each measurement's time in the journal to the frame that shows it."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(panel.url)
        page.wait_for_selector("#answer")  # so that loading the page is not counted
        page.evaluate(OBSERVER)
        for number in range(1, WATCHED + 1):
            panel.test_unit(f"U{number}")
            until(lambda count=2 * number: page.evaluate("Object.keys(seen).length") == count)
        seen = page.evaluate("seen")
    return [
        seen[f"{open_record(folder).serial} {event['id']}"]
        - datetime.fromisoformat(event["time"]).timestamp()
        for folder in find_records(out)
        for event in read_events(folder / JOURNAL)
        if event["event"] == "measurement"
    ]


def lot_rows(out: Path) -> list[Row]:
    with ServedPanel("--suite", DIVIDER, "--out", out) as panel:
        panel.start("L")
        delays, early = delays_s(panel, out), megabytes(panel)
        for number in range(WATCHED + 1, UNITS + 1):
            panel.test_unit(f"U{number}")
        late = megabytes(panel)
    shown = f"median {statistics.median(delays):.2f} s, longest {max(delays):.2f} s"
    found = [Row("From the journal to the screen", shown, "", "", "0.3 s", max(delays) <= 0.3)]
    for name, a, b in zip(("server", "bench process"), early, late, strict=True):
        work, peer = f"The {name}'s memory after {UNITS} units", f"After {WATCHED}: {a:.0f} MB"
        target = ("Within 5 %", b <= 1.05 * a) if name == "server" else ("None", True)
        found.append(Row(work, f"{b:.0f} MB", peer, f"{b / a:.2f}", *target))
    return found


def stop_row(folder: Path) -> Row:
    """On emulators that run in real time, while a test waits with two outputs on."""
    suite, station, times = shutil.copytree(DIVIDER, folder / "suite"), folder / "lab.toml", []
    (suite / "test_divider.py").write_text(SWITCH_ON.format(then="bench.clock.sleep(600)"))
    os.environ["VITALBENCH_LOCK_DIR"] = str(folder / "locks")
    words = "--suite", suite, "--station", station, "--out", folder / "stops"
    with served(find_suite(suite), station) as lab, ServedPanel(*words) as panel:
        for _ in range(STOPS):
            panel.start("S")
            panel.answer("U1")
            panel.wait_for(lambda shown: shown["run"] and shown["run"]["measurements"])
            assert len(switched_on(lab)) == 2
            start = time.perf_counter()
            panel.post("stop")
            until(lambda: not switched_on(lab))
            times.append(time.perf_counter() - start)
            panel.reset()
    shown = f"median {statistics.median(times):.2f} s, longest {max(times):.2f} s"
    return Row("From Stop until every output is off", shown, "", "", "2 s", max(times) <= 2)


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        return [*lot_rows(Path(folder) / "runs"), stop_row(Path(folder))]


if __name__ == "__main__":
    print_rows(rows())
