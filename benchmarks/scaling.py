"""Each kind of file, read at its usual size and at ten times that size.

Time is CPU time, the shorter of two reads. Memory is the peak that Python and NumPy allocate.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import edfio
import numpy as np
from rows import Row, print_rows

from vitalbench.captures import ReadOptions, read_capture, read_table
from vitalbench.lots.serials import read_serials
from vitalbench.offline.studies import Sheet
from vitalbench.offline.study_layouts import capability_columns

# Ten would be exactly linear, and a hundred quadratic. Caches and scatter account for the rest.
MOST_GROWTH = 15


def _lines(head: str, line: Callable[[int], str]) -> Callable[[Path, int], object]:
    return lambda path, count: path.write_text("\n".join([head, *map(line, range(count))]))


def _edf(path: Path, count: int) -> None:
    edfio.Edf([edfio.EdfSignal(np.sin(np.arange(count) / 9), 100)]).write(path)


def _wfdb(path: Path, count: int) -> None:
    path.with_suffix(".dat").write_bytes(bytes(range(1, 4)) * (count // 2))
    path.write_text(f"record 1 100 {count}\n{path.stem}.dat 212 200\n")


def _waveforms(path: Path) -> object:
    channels = read_capture(path, ReadOptions(bridge_gaps=True)).channels
    return [channel.waveform(bridge_gaps=True) for channel in channels]


def _subgroups(path: Path) -> object:
    return capability_columns(Sheet(read_table(path)), None, "none")


# For each kind: its usual number of samples or rows, its writer and its reader.
# A physiological record is usually a night long: 8 hours at 100 Hz.
KINDS = {
    "EDF": (2_880_000, _edf, _waveforms),
    "WFDB": (2_880_000, _wfdb, _waveforms),
    "CSV": (100_000, _lines("time_s,ppg", lambda n: f"{n / 100:.2f},{n % 77}.5"), _waveforms),
    "CSV with gaps": (
        10_000,
        _lines("fs = 100\nppg", lambda n: f"{n % 77}.5" if n % 500 else ""),
        _waveforms,
    ),
    "CSV with a coarse clock": (
        100_000,
        _lines("time_s,ppg", lambda n: f"{n * 0.64 // 1 / 64:.3f},{n % 77}.5"),
        _waveforms,
    ),
    "Log in words": (5_000, _lines("fs = 100", lambda n: f"red={n % 77}, ir={n % 9}"), _waveforms),
    "Study table": (2_000, _lines("x1,x2,x3", lambda n: f"1.{n % 7},1.{n % 9},1.5"), _subgroups),
    "Serial list": (2_000, _lines("serial", lambda n: f"SN{n:06}"), read_serials),
}


def _cost(read: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """CPU seconds and peak bytes."""
    times = []
    for _ in range(2):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak


def rows() -> list[Row]:
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for kind, (count, write, read) in KINDS.items():
            costs, path = [], Path(folder) / "record.txt"
            for size in (count, 10 * count):
                write(path, size)
                costs.append(_cost(read, path))
            (seconds, peak), (slower, larger) = costs[1], np.divide(costs[1], costs[0])
            found.append(
                Row(
                    f"{kind}, {10 * count:,} samples or rows",
                    f"{seconds:.2f} s, {peak / 1e6:.0f} MB",
                    f"The same at {count:,}",
                    f"{slower:.1f} times the time, {larger:.1f} times the memory",
                    f"At most {MOST_GROWTH} times",
                    bool(max(slower, larger) <= MOST_GROWTH),
                )
            )
    return found


if __name__ == "__main__":
    print_rows(rows())
