"""A station that is served in real time, and a suite that switches its outputs on."""

import math
from pathlib import Path

import pytest

from vitalbench.sim.serve import served
from vitalbench.sim.sources import OFF
from vitalbench.suite import find_suite

SWITCH_ON = """
import os, signal, sys, time

def test_all_on(bench, measure):
    bench.source_meter.source_voltage("supply", 3.0, 0.01)
    bench.generator.sine("drive", 1e3, 1.0)
    measure("supply_current", bench.source_meter.measure_current("supply"), "A")
    {then}
    measure("gain", 0.5)
"""


@pytest.fixture
def lab(project, monkeypatch, tmp_path):
    """Emulators that outlive a run, as real instruments do."""
    monkeypatch.setenv("VITALBENCH_LOCK_DIR", str(tmp_path / "locks"))
    with served(find_suite(project), Path("lab.toml")) as simulation:
        yield simulation


@pytest.fixture
def with_outputs_on(project):
    return lambda then: (project / "test_divider.py").write_text(SWITCH_ON.format(then=then))


def switched_on(lab):
    return {name for name, line in lab.world.timelines.items() if line.changes[-1][1] != OFF}


def went_off_s(lab, terminal):
    time_s, source = lab.world.timelines[terminal].changes[-1]
    assert source == OFF and math.isfinite(time_s)
    return time_s
