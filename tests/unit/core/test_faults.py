"""The faults of a simulated bench, its ordinary lab, and the self-check that tries them all."""

import numpy as np
import pytest
from pypdf import PdfReader

from vitalbench import SetupError, Waveform
from vitalbench.fixtures.procedures.gauges import confirm, find_played, require_quiet
from vitalbench.records import open_record
from vitalbench.sim import Lab, Level, Playback, Ramp, Sine, Timeline, World
from vitalbench.sim.clock import VirtualClock
from vitalbench.sim.distortions import distorted_input, distorted_output
from vitalbench.sim.faults import parse_fault
from vitalbench.sim.filters import lowpass
from vitalbench.sim.simulation import Simulation
from vitalbench.suite import find_suite

MAINS = Sine(50.0, 1.0)
T = np.arange(3.0, 5.0, 1e-3)
SOURCES = [
    Level(2.0),
    Sine(3.0, 1.5, 0.5, 1.0),
    Playback(np.sin(np.arange(500) * 2 * np.pi / 500), 1000.0, 1.0),
    Ramp(1.0, 0.0, 101.0, 3.0),
    lambda t: np.cos(5 * t),
]
HUM = 1e-3 * (MAINS(T) + 0.3 * Sine(150.0, 1.0)(T) + 0.15 * Sine(250.0, 1.0)(T))
EXPECTED = {
    "open": lambda source: 0 * T,
    "gain=-0.5": lambda source: -0.5 * source(T),
    "offset=5mV": lambda source: source(T) + 0.005,
    "delay=20ms": lambda source: source(T - 0.02),
    "hum=1mV": lambda source: source(T) + HUM,
    "lowpass=6Hz": lambda source: lowpass(6.0).respond(source, T),
}


@pytest.mark.parametrize("kind", EXPECTED)
@pytest.mark.parametrize("source", SOURCES)
def test_a_fault_does_the_same_to_an_output_and_to_an_input(divider, kind, source):
    fault = parse_fault(f"drive:{kind}", find_suite(divider).spec, {})
    arriving = distorted_output(timeline := Timeline(), fault, MAINS)
    assert abs(arriving.value(0.0)) <= 0.005
    timeline.set(1.0, source)  # after the rig has taken hold of it
    within = 2e-3 if "lowpass" in kind else 1e-9
    assert arriving(T) == pytest.approx(EXPECTED[kind](source), abs=within)
    assert distorted_input(source, fault, MAINS)(T) == pytest.approx(arriving(T), abs=within)
    slow = lowpass(20.0)
    exact = slow.respond(lambda t: arriving(t), T, 2e-5)
    assert slow.respond(arriving, T) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(
    ("fault", "gain"),
    [("drive:gain=0.8", 0.8), ("output:gain=0.7", 0.7), ("lead_loss:gain=1.5", 1.5)],
)
def test_a_fault_acts_once_on_a_users_own_rig_and_is_on_record(run, fault, gain):
    _, [sound], _ = run("--seed", 1, "--only", "gain")
    _, [faulty], _ = run("--seed", 1, "--only", "gain", "--fault", fault)
    ratio = faulty["measurements"][0]["value"] / sound["measurements"][0]["value"]
    assert ratio == pytest.approx(gain, rel=0.08)
    about = {"seed": 1, "realism": "ordinary", "faults": [fault]}
    assert open_record(faulty["run"]).simulation == faulty["simulation"] == about


def test_a_supplys_fault_is_not_applied_again_to_its_reading(run):
    options = "--seed", 1, "--only", "supply_current", "--fault", "supply:gain=0.5"
    assert run(*options)[1][0]["measurements"][0]["value"] == pytest.approx(0.5, rel=0.05)


def test_swapped_signals_and_a_skipped_setup():
    simulation = Simulation(find_suite("mpg"), 1)
    simulation.set_faults(["drive:swap=near_tap", "field_coil:swap=valve", "tube:skipped"])
    simulation.bench.load_unit("A")
    for setup in ("coil", "tube"):
        simulation.bench.arrange(setup)
    wiring, world, rig = simulation.station.wiring["mpg"], simulation.world, simulation.bench.rig
    world.drive(wiring["valve"], Level(1.0))
    assert (rig.setup, rig.output("field_coil").value(1), rig.output("valve").value(1)) == (
        "coil", 1.0, 0.0,
    )  # fmt: skip
    assert world.sense(wiring["near_tap"], T).mean() == pytest.approx(1.0, abs=0.05)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("driv:open", "Did you mean 'drive'"),
        ("drive", "TARGET:KIND"),
        ("drive:opne", "Did you mean 'open'"),
        ("drive:gain", "needs a size"),
        ("drive:open=1", "takes no size"),
        ("drive:offset=5mm", "mm"),
        ("drive:gain=nan", "nan"),
        ("drive:lowpass=0Hz", "above zero"),
        ("drive:swap=output", "another generator signal"),
        ("driven:open", "only be skipped"),
        ("lead_loss:open", "only be scaled"),
    ],
)
def test_a_fault_that_is_not_understood_runs_nothing(run, tmp_path, fault, said):
    code, results, error = run("--fault", fault)
    assert (code, results) == (2, []) and said in error and "sim faults" in error
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("option", [("--fault", "drive:open"), ("--realism", "ideal")])
def test_hardware_takes_no_fault(run, project, option):
    code, _, error = run("--station", project / "station.toml", *option)
    assert code == 2 and "belong to the simulator" in error


def test_latency_is_all_that_a_users_rig_gets_of_the_ordinary_lab(run):
    options = "--seed", 1, "--only", "supply_current"
    ideal, usual, slow = (
        run(*options, *more)[1][0]
        for more in (["--realism", "ideal"], [], ["--fault", "computer:delay=3s"])
    )
    assert 4 * 0.002 < usual["bench_s"] - ideal["bench_s"] < 4 * 0.05
    assert slow["bench_s"] > usual["bench_s"] + 1
    assert usual["measurements"][0]["value"] == pytest.approx(ideal["measurements"][0]["value"])


def test_the_lab_is_silent_on_the_ideal_bench_and_as_stated_otherwise():
    ideal = Lab(World(VirtualClock(), 1))
    assert not ideal.hum("a", 1.0)(T).any() and not ideal.flicker("a", 1.0)(T).any()
    assert ideal.fixed("a", 1) == ideal.per_run("a", 1) == ideal.per_setup("a", 1) == 0
    world = World(VirtualClock(), 1, "ordinary")
    first, second = Lab(world), Lab(world)
    assert first.fixed("a", 1) == second.fixed("a", 1) != first.fixed("b", 1)
    assert first.per_run("a", 1) == first.per_run("a", 1) != second.per_run("a", 1)
    mounted = first.per_setup("a", 1)
    first.rearrange("again")
    assert first.per_setup("a", 1) != mounted
    assert first.flicker("a", 2.0, 0.1).samples.std() == pytest.approx(2.0, rel=0.15)


def test_every_fault_that_is_listed_can_be_given(cli, project):
    _, listed, _ = cli("sim", "faults", "--suite", project, "--json")
    assert len(listed) == 3 * 8 + 2 + 1 + 1
    assert all(each["description"] and each["side"] == "rig" for each in listed)
    Simulation(find_suite(project), 1).set_faults(each["name"] for each in listed)


def test_the_self_check_tells_the_four_outcomes_apart(cli, project, edit):
    edit("spec.toml", 'max = "1.2 mA"', 'max = "1.2 mA"\nplausible = { min = "0.1 mA" }')
    wanted = {
        "drive:delay=2ms": "harmless",
        "supply:open": "caught",
        "supply:gain=0.5": "misread",
        "drive:gain=0.5": "blamed",
    }
    faults = [word for name in wanted for word in ("--fault", name)]
    options = "--suite", project, "--jobs", 1, "--pdf", "modes.pdf", "--json"
    code, [result], _ = cli("selfcheck", "--faults", *faults, *options)
    [family] = result["families"]
    assert {each["name"]: each["outcome"] for each in family["faults"]} == wanted
    assert family["faults"][2]["escapes"] == ["supply_current"]
    assert [family[outcome] for outcome in wanted.values()] == [1, 1, 1, 1]
    assert (code, [target["met"] for target in family["targets"]]) == (
        1,
        [False, False, None, None],
    )
    text = " ".join(page.extract_text() for page in PdfReader("modes.pdf").pages)
    assert "Failure-mode analysis" in text and "supply:open" in text


@pytest.mark.parametrize("late_s", [-0.3137, 0.0, 0.6021])
def test_a_stimulus_is_found_wherever_the_computer_thinks_it_began(late_s):
    knots = np.arange(2000) / 100
    samples = np.sin(2 * np.pi * (knots + 0.3 * np.sin(2 * np.pi * knots / 20)))
    t = 100.0 + np.arange(6000) / 200
    seen = 0.2 + 0.5 * Playback(samples, 100.0, 101.0 + late_s)(t) * (t > 101.0 + late_s)
    monitor = Waveform(seen, 1 / 200, name="gauge", start_s=100.0)
    found = find_played(monitor, samples, 100.0, 101.0, ["drive", "gauge"])
    assert (found.start_s, found.gain) == pytest.approx((101.0 + late_s, 0.5), abs=2e-4)
    for wrong in (0 * seen, np.sin(31 * t)):
        with pytest.raises(SetupError, match=r"gauge does not show.*\(drive, gauge\)"):
            find_played(monitor.with_samples(wrong), samples, 100.0, 101.0, ["drive", "gauge"])


def test_the_checks_of_a_gauge_and_of_the_room():
    confirm("The travel", 1.19, 1.0, "mm", ["pad"], relative=0.1, absolute=0.1)
    require_quiet("The field", 2.0, 2.0, "nT", ["room"])
    for found in (1.21, 0.79, np.nan):
        with pytest.raises(SetupError, match=r"and should be 1 mm. Check the servo \(pad\)"):
            confirm("The travel", found, 1.0, "mm", ["pad"], "the servo", relative=0.2)
    with pytest.raises(SetupError, match="too noisy") as raised:
        require_quiet("The field", 2.1, 2.0, "nT", ["room"])
    assert raised.value.suspects == {"room"}


def test_a_failure_names_the_leads_that_could_have_caused_it(cli, project, edit):
    edit("spec.toml", '"oscilloscope"', '"oscilloscope", side = "unit"')
    options = "run", "--suite", project, "--seed", 1, "--only", "gain", "--no-report"
    assert "own leads is faulty (output)" in cli(*options, "--fault", "output:gain=0.5")[1]
    assert "own leads" not in cli(*options)[1]
