"""Dates of constants, an instrument's certificate, the room, and what `doctor` says of them."""

import json
import math
import shutil
import tomllib
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from pypdf import PdfReader

from vitalbench.errors import InputError
from vitalbench.instruments.station import Station
from vitalbench.instruments.traceability import traceability_warnings
from vitalbench.reading import budget
from vitalbench.records import open_record
from vitalbench.sim.simulation import Simulation
from vitalbench.sim.world import World
from vitalbench.station_file import load_station
from vitalbench.suite import built_in_suites, find_suite

PROOF = {"certificate": "C-7", "calibration_due": date(2999, 1, 1)}
METER = '[instruments.dmm]\ndriver = "keysight.34461a"\nresource = "TCPIP::127.0.0.1::4::SOCKET"\n'
THERMOMETERS = {
    "pt100": METER + 'options = { probe = "pt100", probe_limit_c = 0.2 }',
    "thermistor": METER + 'options = { probe = "thermistor" }',
    "person": '[instruments.dmm]\ndriver = "operator"',
}


def change(path, old, new):
    text = Path(path).read_text("utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), "utf-8")


def pdf_text(cli, run):
    assert cli("report", run, "--pdf", "run.pdf")[0] == 0
    return " ".join(" ".join(p.extract_text() for p in PdfReader("run.pdf").pages).split())


@pytest.fixture
def suite(divider, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(divider, tmp_path / f"suite_{tmp_path.name}")
    for test, uses in (("gain", '"drive", "output", "lead_loss"'), ("supply", '"supply"')):
        marked = f"@pytest.mark.uses({uses})\ndef test_{test}"
        change(folder / "test_divider.py", f"def test_{test}", marked)
    change(folder / "spec.toml", 'unit = ""', 'unit = "", method = "Short the fixture."')
    return folder


@pytest.fixture
def run(cli, suite):
    def run(*words):
        code, results, error = cli("run", "--suite", suite, "--json", "--no-report", *words)
        return code, results[0] if results else error

    return run


@pytest.fixture
def lab(suite, monkeypatch):
    """Emulators that the bench takes for hardware, and a function that writes their file."""
    with Simulation(find_suite(suite), seed=3, realism="ideal") as simulation:
        monkeypatch.setattr(
            "vitalbench.instruments.station.RealClock", lambda: simulation.world.clock
        )
        monkeypatch.setattr("vitalbench.instruments.watchdog.Watchdog.guard", lambda *_: None)

        def write(constant=None, reference=None, **corrections):
            table = simulation.station.as_table()
            for name, lines in corrections.items():
                table["instruments"][name] |= {**PROOF, "corrections": lines}
            table["constants"]["divider"]["lead_loss"] |= constant or {}
            table |= {"reference": {"divider": reference}} if reference else {}
            Path("lab.toml").write_text(tomli_w.dumps(table), "utf-8")
            return "lab.toml"

        write.simulation = simulation
        yield write


@contextmanager
def opened(lab, **corrections):
    station = Station(
        load_station(lab(**corrections)), Path("lab.toml"), lab.simulation.world.clock
    )
    lab.simulation.bench.load_unit("U")
    try:
        station.open(list(station.file.instruments))
        yield station
    finally:
        station.close()


def stated(value, uncertainty):
    return {"value": value, "uncertainty": uncertainty}


def test_an_overdue_constant_stops_only_the_tests_that_use_it(run, cli, lab):
    dates = tomllib.loads("calibrated = 2001-01-01\ncalibration_due = 2002-01-01")
    station = "--station", lab(dates | {"certificate": "K-12"})
    code, error = run(*station)
    assert code == 2 and "constants.divider.lead_loss.calibration_due: overdue since 2002" in error
    code, result = run(*station, "--only", "supply_current")
    assert (code, open_record(result["run"]).constants) == (0, {})
    code, result = run(*station, "--only", "gain", "--waive-calibration", "At the lab")
    assert code == 0, result
    assert (code, open_record(result["run"]).constants) == (0, {"lead_loss": "K-12"})
    text = pdf_text(cli, result["run"])
    for words in ("calibration waived", "K-12 Dated 2001-01-01 Due 2002-01-01 OVERDUE"):
        assert words in text
    assert "no calibration date: generator, scope" in text


def test_a_certificate_takes_an_instruments_error_out_of_the_result(
    run, cli, lab, suite, monkeypatch
):
    errors = {"scope": 0.025, "generator": -0.008}
    monkeypatch.setattr(
        "vitalbench.sim.emulators.base.Emulator.error_within",
        lambda self, what, limit: errors.get(self.name, 0.0) * ("gain" in what),
    )
    _, plain = run("--station", lab(), "--only", "gain")
    scope = {"channel": "1", "range": "CH1 *", "gain": stated(1 / 1.025, "0.1 %")}
    source = {"output": "sine", "frequencies": {"max": "1 kHz"}, "gain": stated(0.992, "0.1 %")}
    _, result = run("--station", lab(scope=[scope], generator=[source]), "--only", "gain")
    true = 100 * lab.simulation.bench.rig.unit.gain
    before, after = (open_record(each["run"]).measurements["gain"] for each in (plain, result))
    assert before.value / true == pytest.approx(1.025 * 0.992, abs=0.003)
    assert abs(after.value - true) < after.expanded_uncertainty < before.expanded_uncertainty / 4
    certified = {n.split()[0]: u for n, u in after.budget if n.endswith("by its certificate")}
    assert certified == pytest.approx(dict.fromkeys(errors, after.value * 0.0005), rel=0.03)
    assert "Channel 1, range CH1 *: gain 0.97" in pdf_text(cli, result["run"])
    again = cli("replay", result["run"], "--suite", suite, "--json", "--no-report")[1]
    assert again[0]["measurements"] == result["measurements"]


def test_a_reading_is_corrected_on_its_own_range_alone(lab):
    def current(**corrections):
        with opened(lab, **corrections) as station:
            station.call("smu", "supply", "source_voltage", "", {"level_v": 3.0, "limit_a": 0.01})
            return station.call("smu", "multimeter", "measure_current", "", {"duration_s": 0.1})

    line = {"gain": stated(1.01, 2e-5), "offset": stated("5 uA", "0.02 uA")}
    plain, corrected = current(), current(smu=[{"range": "* A", **line}])
    assert corrected.x == pytest.approx(plain.x * 1.01 + 5e-6, abs=3e-7)
    found = {n.split()[1]: u for n, u in budget(corrected) if " on " in n}
    assert found == pytest.approx({"gain": plain.x * 1e-5, "offset": 1e-8}, rel=0.01)
    assert current(smu=[{"range": "1 A", **line}]).u == pytest.approx(plain.u, rel=0.01)
    with pytest.raises(InputError, match=r"instruments\.smu\.corrections: offset .* wrong unit"):
        current(smu=[{"range": "*", **line}])


def test_a_generator_is_corrected_within_its_certificate_and_its_ceiling(lab):
    terms = {"gain": stated(0.95, 0.001), "offset": stated("0.1 V", "1 mV")}
    lines = [{"output": each, "levels": {"min": "1 V"}, **terms} for each in ("dc", "play")]
    timed = {"range": "*", "timebase": stated(1.001, 1e-6)}
    with opened(lab, generator=lines, scope=[timed]) as station:
        asked, driver = [], station.drivers["generator"]
        carry_out = station._guarded

        def noting(name, method, *arguments):
            asked.extend(arguments[1:2])
            return carry_out(name, method, *arguments)

        station._guarded = noting
        accuracy = station.call("generator", "generator", "dc", "1", {"level_v": 2.0})
        assert (accuracy.gain, accuracy.offset) == pytest.approx([0.0005 * math.sqrt(3)] * 2)
        assert station.call("generator", "generator", "dc", "1", {"level_v": 0.5}) == driver.dc(
            "1", 0.5
        )
        wave = {"samples_v": np.array([0.1, 2.0] * 8), "rate_hz": 1e3}
        station.call("generator", "generator", "play", "1", wave)
        assert [*asked[:2], *asked[2][:2]] == pytest.approx([2.0, 0.5, 0.0, 2.0])
        arguments = {"duration_s": 0.01, "range_v": 4.0}
        record = station.call("scope", "oscilloscope", "capture", "1", arguments)
        plain = station.drivers["scope"].capture("1", *arguments.values())
        assert record.interval_s == pytest.approx(1.001 * plain.interval_s)
        with pytest.raises(Exception, match="ceiling"):
            station.call("generator", "generator", "dc", "1", {"level_v": 5.0})


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ({"gain": stated(1, 0.01)}, "give either range"),
        ({"range": "*"}, "corrects nothing"),
        ({"range": "*", "gain": stated("0.3 %", 0.01)}, "true value over the instrument's"),
        ({"range": "*", "gain": stated(1, 0)}, "has no uncertainty"),
        ({"range": "*", "offset": stated(0.1, 0.01)}, "has no unit"),
        ({"range": "*", "gian": stated(1, 0.01)}, "Did you mean 'gain'"),
        ({"output": "dc", "frequencies": {"max": "1 Hz"}, "gain": stated(1, 0.01)}, "belongs only"),
        ({"output": "dc", "offset": stated("1 mA", "1 mA")}, "wrong unit"),
    ],
)
def test_a_correction_that_cannot_be_meant_is_refused(divider, tmp_path, line, said):
    table = load_station(divider / "station.toml").as_table()
    table["instruments"]["scope"] |= {**PROOF, "corrections": [line]}
    (path := tmp_path / "lab.toml").write_text(tomli_w.dumps(table), "utf-8")
    with pytest.raises(InputError, match=f"instruments.scope.corrections.*{said}"):
        load_station(path)


@pytest.fixture
def room(suite, monkeypatch):
    """Give the station a thermometer, the spec its bounds, and the room these temperatures."""

    def furnish(kind, *celsius, bounded=True):
        if kind:
            change(suite / "station.toml", 'name = "desk"', 'name = "desk"\nthermometer = "dmm"')
            change(suite / "station.toml", "[wiring", f"{THERMOMETERS[kind]}\n[wiring")
        if bounded:
            bounds = '[ambient]\ntemperature = { min = "18 °C", max = "28 °C" }\n[conditions]'
            change(suite / "spec.toml", "[conditions]", bounds)
        loaded = property(lambda w: celsius[-1 if w.physics.rig.setup else 0], lambda *_: None)
        monkeypatch.setattr(World, "room_c", loaded, raising=False)

    return furnish


@pytest.mark.parametrize("kind", THERMOMETERS)
def test_the_room_is_measured_at_the_start_and_at_the_end(run, room, kind):
    room(kind, 20.0, 25.0)
    code, result = run("--seed", 1)
    found = result["temperatures"]
    assert (code, [each["moment"] for each in found]) == (0, ["start", "end"])
    limit = {"pt100": 0.25, "thermistor": 0.6, "person": 1.0}[kind]
    for each, true in zip(found, (20, 25), strict=True):
        assert each["expanded_uncertainty"] == pytest.approx(1.96 * limit / math.sqrt(3), rel=1e-3)
        assert abs(each["celsius"] - true) <= limit + 0.05


@pytest.mark.parametrize(
    ("celsius", "words"),
    [((31, 31), ()), ((23, 31), ()), ((23, 31), ("--fail-fast",)), ((27.95, 23), ())],
)
def test_a_room_out_of_bounds_is_an_error_and_never_a_failure(
    run, cli, room, suite, celsius, words
):
    room("pt100", *celsius)
    code, result = run("--seed", 1, "--defect", "leak", *words)
    assert (code, result["verdict"]) == (3, "error")
    assert {each["verdict"] for each in result["measurements"]} <= {"error", "incomplete"}
    assert "at least 18 °C and at most 28 °C" in result["tests"][0]["reason"]
    again = cli("replay", result["run"], "--suite", suite, "--json", "--no-report")[1][0]
    assert (again["verdict"], again["temperatures"]) == ("error", result["temperatures"])


def test_the_dossier_shows_the_room_and_a_check_in_a_hot_room_blames_nothing(
    run, cli, room, suite, monkeypatch
):
    room("pt100", 23.0)
    options = "--suite", suite, "--reference", "ref.toml", "--no-report", "--seed", 1
    assert cli("station", "qualify", *options, "--repeats", 3)[0] == 0
    _, result = run("--reference", "ref.toml", "--seed", 1)
    text = pdf_text(cli, result["run"])
    assert "At least 18 °C and at most 28 °C" in text and "°C at the end" in text
    monkeypatch.setattr(World, "room_c", property(lambda _: 35.0, lambda *_: None))
    code, _, error = cli("station", "check", *options)
    assert code == 3 and "could not be checked. The room was at 3" in error
    assert not open_record(result["run"]).suspect


def test_bounds_without_a_thermometer_are_named_as_unchecked(run, room):
    room(None, 40.0)
    code, result = run("--only", "supply_current")
    assert code == 0 and "because the station has no thermometer" in result["unchecked"][0]


@pytest.mark.parametrize(("bounded", "verdict"), [(True, "error"), (False, "pass")])
def test_a_probe_that_is_unplugged_matters_only_under_bounds(
    run, room, monkeypatch, bounded, verdict
):
    room("pt100", 23.0, bounded=bounded)
    monkeypatch.setattr("vitalbench.sim.emulators.keysight_34461a.PROBES", {})
    _, result = run("--only", "supply_current")
    assert result["verdict"] == verdict and "probe is plugged in" in json.dumps(result)


@pytest.mark.parametrize(
    ("name", "said"), [("smu", "lacks the role"), ("dmm", "options.probe"), ("dnm", "Did you mean")]
)
def test_a_thermometer_that_cannot_measure_is_refused(run, suite, name, said):
    change(suite / "station.toml", 'name = "desk"', f'name = "desk"\nthermometer = "{name}"')
    change(suite / "station.toml", "[wiring", f"{METER}[wiring")
    code, error = run()
    assert code == 2 and "thermometer: " in error and said in error


@pytest.mark.parametrize("name", built_in_suites())
def test_every_built_in_constant_says_how_to_measure_it(name):
    constants = find_suite(name).own_spec.constants
    assert constants and [key for key, each in constants.items() if not each.method] == []


def test_values_that_were_left_from_the_example_are_named(tmp_path):
    path = Path(shutil.copy(built_in_suites()["ring"] / "station.toml", tmp_path))
    change(path, 'main_shunt = { value = "20 ohm"', 'main_shunt = { value = "20.02 ohm"')
    change(path, "radio_shunt = { value", "radio_shunt = { calibrated = 2026-01-01, value")
    change(path, 'asset = "DAQ-003"', 'asset = "17"\ncalibration_due = 2999-01-01')
    used = ["daq", "smu", "receiver"], ["main_shunt", "radio_shunt", "lamp"]
    found = traceability_warnings(load_station(path), "ring", *used)
    named = [each.partition(": ")[2].partition(".")[0] for each in found]
    assert named == ["lamp", "smu, receiver", "smu"]


def test_doctor_tells_of_constants_dates_and_the_station_check(cli, lab, suite):
    def doctor():
        code, found, _ = cli("doctor", "--station", "lab.toml", "--suite", suite, "--json")
        return code, found[-1]

    lab(tomllib.loads("calibration_due = 2002-01-01"))
    code, found = doctor()
    assert (code, [each["ok"] for each in found["tests"]]) == (3, [False, True])
    assert "overdue since 2002-01-01. Renew it. Short the fixture." in found["problem"]
    assert "no calibration date" in found["warnings"][0]
    assert found["station_check"]["state"] == "none"
    table = tomllib.loads(Path("lab.toml").read_text("utf-8")) | {"constants": {}}
    Path("lab.toml").write_text(tomli_w.dumps(table), "utf-8")
    assert "To measure it: Short the fixture." in doctor()[1]["problem"]

    options, states = ("--station", lab(reference={"file": "ref.toml"}), "--suite", suite), []
    states.append(doctor())
    cli("station", "qualify", *options, "--serial", "REF", "--repeats", 3, "--no-report")
    states.append(doctor())
    assert "was in control on" in cli("doctor", *options)[1]
    lab({"value": 1.001}, {"file": "ref.toml"})
    states.append(doctor())
    lab.simulation.set_faults(["supply:gain=0.5"])
    cli("station", "check", *options, "--no-report")
    states.append(doctor())
    found = [(code, each["station_check"]["state"]) for code, each in states]
    assert found == [(3, "unusable"), (0, "ok"), (3, "due"), (3, "failed")]
