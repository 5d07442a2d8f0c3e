from pathlib import Path

import numpy as np
import pytest

from vitalbench.reports.figures import history as history_plot
from vitalbench.spec import load_spec

PLOT = ("history", "--measurement", "gain", "--plot", "plots/gain.svg")


@pytest.fixture
def drawn(cli, monkeypatch):
    """The two axes of the plot."""
    figures, render = [], history_plot.render
    monkeypatch.setattr(history_plot, "render", lambda *a: figures.append(a[0]) or render(*a))

    def draw(*words):
        assert cli(*PLOT, *words)[0] == 0
        return figures[-1].axes

    return draw


def test_it_shows_each_value_with_its_uncertainty_and_its_own_limits(write_run, drawn, divider):
    text = (divider / "spec.toml").read_text()
    Path("new.toml").write_text(text.replace('"40 %"', "0.45").replace('"60 %"', "0.55"))
    write_run("a", 48, station="one")
    write_run("b", 52, station="one")
    write_run("b", 52, station="one", source={"replay_of": "b", "replay_of_id": "1"})
    write_run("dead", None, station="one")
    write_run("c", 51, station="$two$", spec=load_spec("new.toml"))
    over_time, by_station = drawn()
    assert [list(line.get_ydata()) for line in over_time.lines] == [[0.51], [0.48, 0.52]]
    *bars, lows, highs = (np.array(each.get_segments()) for each in over_time.collections)
    assert bars[0][0, :, 1] == pytest.approx([0.51 - 0.0098, 0.51 + 0.0098], abs=1e-5)
    assert (list(lows[:, 0, 1]), list(highs[:, 0, 1])) == ([0.4, 0.45], [0.6, 0.55])
    assert lows[1, 0, 0] == bars[0][0, 0, 0]
    assert [tick.get_text() for tick in by_station.get_xticklabels()] == [
        "$two$\n(1)",
        "one\n(2)",
    ]
    assert "1 without a value" in over_time.get_title("left")
    assert "SIMULATED" not in Path("plots/gain.svg").read_text("utf-8")


def test_it_pools_neither_suites_nor_simulated_with_real_runs(write_run, cli, drawn):
    write_run("a")
    write_run("b", simulated=True)
    write_run("c", suite="other")
    assert "Choose one with --suite" in cli(*PLOT)[2]
    assert "--real or --simulated" in cli(*PLOT, "--suite", "divider")[2]
    assert not Path("plots").exists()
    drawn("--simulated")
    assert "SIMULATED" in Path("plots/gain.svg").read_text("utf-8")
