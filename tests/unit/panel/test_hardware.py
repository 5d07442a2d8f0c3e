"""The panel on a station whose instruments outlive it, with a person as the operator."""

import os
import signal
import sys
import tomllib
from pathlib import Path

import pytest
import tomli_w
from served_lab import lab, switched_on  # noqa: F401
from served_panel import ServedPanel, until

from vitalbench.records import find_records, open_record

TEST = """
import os, pathlib

def test_all_on(bench, measure):
    pathlib.Path("bench.pid").write_text(str(os.getpid()))
    position = bench.stage.move_to("slide", 10.0)
    hold = bench.ask("Hold the outputs on?")
    bench.source_meter.source_voltage("supply", 3.0, 0.01)
    bench.generator.sine("drive", 1e3, 1.0)
    measure("supply_current", bench.source_meter.measure_current("supply"), "A")
    bench.clock.sleep(600 * hold)
    measure("gain", position / 20)
"""


@pytest.fixture
def words(project, lab):  # noqa: F811
    (project / "test_divider.py").write_text(TEST)
    spec = project / "spec.toml"
    spec.write_text(spec.read_text().replace("[signals]", '[signals]\nslide = { role = "stage" }'))
    station = tomllib.loads(Path("lab.toml").read_text())
    station["operator"] = station["instruments"]["hand"] = {"driver": "operator"}
    station["wiring"]["divider"]["slide"] = "hand"
    Path("lab.toml").write_text(tomli_w.dumps(station))
    return "--suite", project, "--station", "lab.toml"


def switch_on(panel):
    for text in ("K-1", "", "", "yes"):
        panel.answer(text)
    panel.wait_for(lambda shown: shown["run"] and shown["run"]["measurements"])


@pytest.mark.skipif(sys.platform == "win32", reason="it kills with POSIX signals")
def test_the_bench_is_made_safe_whatever_ends_a_run_and_the_lot_resumes(words, lab):  # noqa: F811
    with ServedPanel(*words) as panel:
        panel.post("survey", suite="divider", plan="standard")
        found = panel.wait_for(lambda shown: "problem" in shown["readiness"])["readiness"]
        assert found["problem"] == ""
        assert {each["name"] for each in found["instruments"]} >= {"generator", "scope", "smu"}

        panel.start("K", serials="K-1")
        switch_on(panel)
        assert len(switched_on(lab)) == 2
        panel.post("stop")
        assert panel.wait_for(lambda shown: shown["ending"])["ending"]["kind"] == "stopped"
        until(lambda: not switched_on(lab))

        panel.start("K")
        switch_on(panel)
        panel.process.kill()
        until(lambda: not switched_on(lab))

    with ServedPanel(*words, "--wait", "2min") as panel:
        assert panel.wait_for(bool)["choices"]["lot"] == "K"
        panel.start("K")
        switch_on(panel)
        os.kill(int(Path("bench.pid").read_text()), signal.SIGKILL)
        assert panel.wait_for(lambda shown: shown["ending"])["ending"]["kind"] == "halted"
        until(lambda: not switched_on(lab))

        panel.start("K")
        assert panel.wait_for(lambda shown: shown["due"])["due"]["next"] == ["K-1"]
        for text in ("K-1", "", "100"):
            panel.answer(text)
        asked = panel.wait_for(lambda shown: shown["prompt"])
        assert "Expected 8 to 12" in asked["notice"]
        assert [asked["prompt"][key] for key in ("unit", "low", "high")] == ["mm", 8, 12]
        panel.answer("10,4")
        panel.answer("no")
        assert panel.confirm_all()["verdict"]["word"] == "PASS"

    runs = sorted(map(open_record, find_records("runs")), key=lambda each: each.started)
    assert [each.verdict for each in runs] == ["incomplete"] * 3 + ["pass"]
    assert [each.stopped for each in runs[:2]] == [True, True]
    assert runs[-1].measurements["gain"].value == pytest.approx(52)
