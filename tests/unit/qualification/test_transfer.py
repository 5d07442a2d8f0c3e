"""Finding a constant of the rig from a reference unit whose value is known."""

import shutil
import tomllib
from pathlib import Path

import pytest

from vitalbench.sim.simulation import Simulation, true_values
from vitalbench.suite import find_suite


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def transferred(cli, name, constant, id, fault):
    """What the command finds on a rig that is off by `fault`, and the rig's true constant."""
    suite = find_suite(name)
    known = f"{id}={true_values(suite, 'REF')[id]} {suite.spec.limits[id].shown_unit}"
    words = ["--suite", name, "--serial", "REF", "--seed", 7, "--fault", f"{constant}:gain={fault}"]
    words += ["--constant", constant, "--known", known, "--uncertainty", "0.5 %", "--repeats", 3]
    code, found, error = cli("station", "transfer", *words, "--json")
    assert code == 0, error
    simulation = Simulation(suite, 7)
    simulation.bench.load_unit("REF")
    return found[0], fault * simulation.bench.rig.constant(constant)


@pytest.mark.parametrize(
    ("suite", "constant", "id"),
    [
        ("mmsb", "pulse_depth", "reference_amplitude"),
        ("induction", "torso_coupling", "presence_shift"),
        ("mattress", "medium_coupling", "displacement_sensitivity_medium"),
    ],
)
def test_a_rig_that_differs_from_the_simulators_is_calibrated(cli, suite, constant, id):
    found, true = transferred(cli, suite, constant, id, 0.8)
    assert abs(found["value"] - true) < found["expanded_uncertainty"] < 0.1
    method = find_suite(suite).spec.constants[constant].method
    assert f"--constant {constant} --known {id}=" in method


def test_the_printed_line_is_ready_for_the_station_file(cli, divider):
    suite = shutil.copytree(divider, Path("transfer_suite").absolute())
    found, true = transferred(cli, suite, "lead_loss", "gain", 0.9)
    assert abs(found["value"] - true) < found["expanded_uncertainty"]
    assert found["budget"]["the known value"] == pytest.approx(0.005 * found["value"], rel=0.03)
    line = tomllib.loads(found["line"])["lead_loss"]
    assert line["value"] == pytest.approx(found["value"], abs=0.1 * line["uncertainty"])
    assert line["certificate"] == "Transferred from unit REF (SIMULATED)"
    station = suite / "station.toml"
    station.write_text(station.read_text().partition("lead_loss")[0] + found["line"])
    assert cli("run", "--suite", suite, "--only", "gain", "--no-report")[0] == 0


@pytest.mark.parametrize(
    ("constant", "known", "code", "said"),
    [
        ("lead_los", "gain=50 %", 2, "Did you mean 'lead_loss'"),
        ("lead_loss", "gian=50 %", 2, "Did you mean 'gain'"),
        ("lead_loss", "gain", 2, "ID=VALUE"),
        ("lead_loss", "gain=50 mV", 2, "wrong unit"),
        ("lead_loss", "gain=0 %", 2, "sets no scale"),
        ("lead_loss", "supply_current=1 mA", 2, "does not scale with lead_loss"),
        ("lead_loss", "gain=-50 %", 3, "opposite sign"),
    ],
)
def test_a_transfer_that_cannot_work_says_why(cli, divider, constant, known, code, said):
    words = "--constant", constant, "--known", known, "--uncertainty", "1 %", "--repeats", 3
    found = cli("station", "transfer", "--suite", divider, *words)
    assert found[0] == code and said in found[2]
