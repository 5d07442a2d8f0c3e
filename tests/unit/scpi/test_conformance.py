import io
import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import vitalbench.instruments
from vitalbench import Accuracy, BenchError, InputError, InstrumentError, uncertain
from vitalbench.cli.main import main
from vitalbench.clock import RealClock
from vitalbench.instruments import terminal
from vitalbench.instruments.conformance.suite import SUITES, conform
from vitalbench.instruments.registry import BUILT_IN, find_driver
from vitalbench.instruments.roles import ROLES

EXAMPLE = Path(__file__).parents[3] / "examples/pymeasure_driver"
GENERATOR, SCOPE, DAQ, METER = "keysight.33500b", "rigol.ds1000z", "ni.usb6216", "keysight.34461a"
CARD = {"bits": 14, "timebase_ppm": 50, "gain_ppm": 500, "offset_ppm": 200, "linearity_ppm": 100}
OPTIONS = {
    SCOPE: {"max_points": 12_000},
    "siglent.sds": {"max_points": 10_000},
    "ni.daqmx": {**CARD, "output_gain_ppm": 500, "output_offset_ppm": 300},
}

# Driver, its terminal, the loopback's driver and terminal, and how many checks cannot be made.
CASES = [
    (GENERATOR, "box:1", DAQ, "far:ai0", 0),
    ("rigol.dg1000z", "box:2", DAQ, "far:ai0", 0),
    (DAQ, "box:ao0", SCOPE, "far:1", 0),
    ("ni.usb6008", "box:ao1", DAQ, "far:ai0", 2),
    ("rigol.dp832", "box:3", METER, "far", 0),
    ("keithley.2400", "box", METER, "far", 1),
    ("keithley.2400", "box", GENERATOR, "far:1", 11),
    (SCOPE, "box:2", GENERATOR, "far:1", 0),
    ("keysight.infiniivision", "box:4", "rigol.dg1000z", "far:1", 0),
    (DAQ, "box:ai3", GENERATOR, "far:1", 0),
    ("ni.usb6008", "box:ai0", GENERATOR, "far:1", 0),
    (METER, "box", "rigol.dp832", "far:1", 0),
    ("keysight.33600a", "box:1", "tektronix.tds2000", "far:2", 0),
    ("siglent.sdg", "box:2", "siglent.sds", "far:1", 0),
    ("siglent.sds", "box:3", "siglent.sdg", "far:1", 0),
    ("tektronix.tds2000", "box:4", "keysight.33600a", "far:1", 0),
    ("keysight.34401a", "box", "rigol.dp811", "far:1", 0),
    ("keysight.34460a", "box", "rigol.dp821", "far:2", 0),
    ("keysight.34465a", "box", "rigol.dp831", "far:2", 0),
    ("rigol.dp811", "box:1", "keysight.34401a", "far", 0),
    ("rigol.dp821", "box:1", "keysight.34460a", "far", 0),
    ("rigol.dp831", "box:1", "keysight.34465a", "far", 0),
    ("ni.daqmx", "box:ai2", GENERATOR, "far:1", 0),
    ("ni.daqmx", "box:ao1", "siglent.sds", "far:1", 0),
    ("newera.ne1000", "pump", None, None, 0),
    ("zaber.ascii", "stage:1", None, None, 0),
    ("atlas.ezo-ec", "meter", None, None, 0),
    ("espec.p300", "oven", None, None, 0),
    ("ring.receiver", "ring", None, None, 0),
    ("digi.xbee", "xbee", None, None, 0),
    ("serial.console", "unit", None, None, 1),
]


def cabled(desk, model, near, far_model=None, far=None, **entries):
    models = {near.partition(":")[0]: model} | ({"far": far_model} if far else {})
    entries = {name: {"options": OPTIONS.get(models[name], {})} for name in models} | entries
    near_is_input = ":ai" in near or {"oscilloscope", "multimeter"} & set(find_driver(model).roles)
    near_is_input = near_is_input and ":ao" not in near
    if model == "keithley.2400":
        near_is_input = far_model == GENERATOR
    return desk(models, {near: far} if near_is_input else {far: near}, **entries)


def outcomes(findings, outcome):
    return {each.check: each.detail for each in findings if each.outcome == outcome}


@pytest.mark.parametrize(("model", "near", "far_model", "far", "skipped"), CASES)
def test_each_driver_conforms(desk, model, near, far_model, far, skipped):
    bench = cabled(desk, model, near, far_model, far)
    findings = list(conform(bench.station, near, far))
    assert outcomes(findings, "fail") == {}
    assert [each.outcome for each in findings].count("skipped") == skipped
    assert not [name for name in bench.live() if name not in ("pump", "stage:1", "oven")]


def test_no_driver_and_no_role_is_left_out():
    people = {name for name in BUILT_IN if "operator" in find_driver(name).roles}
    assert {case[0] for case in CASES} == BUILT_IN.keys() - people
    assert SUITES.keys() == ROLES.keys()


def test_a_person_conforms(desk, monkeypatch):
    answers = {
        "to 26": "26",
        "air": "30",
        "Conductivity": "0,8",
        "Stop": "0.2",
        "Temperature": "21,5",
    }
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    monkeypatch.setattr(terminal, "is_attended", lambda: True)
    monkeypatch.setattr(
        terminal, "ask", lambda text: next((a for q, a in answers.items() if q in text), "")
    )
    findings = list(conform(desk({}, hand={"driver": "operator"}).station, "hand"))
    assert outcomes(findings, "fail") == {}
    assert {each.role for each in findings} == {
        "pump",
        "stage",
        "conductivity_meter",
        "thermometer",
        "chamber",
    }


def nothing(*_):
    return None


def wrapped(change):
    return lambda original: lambda *arguments: change(original(*arguments))


OUT, IN = (GENERATOR, "box:1", DAQ, "far:ai0"), (SCOPE, "box:1", GENERATOR, "far:1")
BROKEN = {
    "make safe switches off": (OUT, "make_safe", lambda _: nothing),
    "off switches off": (OUT, "off", lambda _: nothing),
    "sine has its": (OUT, "sine", lambda sine: lambda c, hz, v, o: sine(c, hz, v / 2, o)),
    "sine refuses": (OUT, "sine", lambda sine: lambda c, hz, v, o: sine(c, min(hz, 1e6), v, o)),
    "play begins": (OUT, "play", lambda play: lambda c, v, hz: play(c, v[::-1], hz)),
    "dc states": (OUT, "dc", wrapped(lambda _: Accuracy("box"))),
    "has the methods": (OUT, "memory", lambda _: None),
    "a record is long": (IN, "capture", wrapped(lambda w: replace(w, start_s=-5.0))),
    "reads each level": (IN, "capture", wrapped(lambda w: w.with_samples(w.samples * 10))),
    "a clipped record": (IN, "_clipped", lambda _: nothing),
    "a voltage takes": ((METER, "box"), "measure_voltage", wrapped(lambda r: r.x)),
    "source voltage returns": (
        ("rigol.dp832", "box:1"),
        "source_voltage",
        wrapped(lambda r: 2 * r),
    ),
    "make safe stops": (("newera.ne1000", "pump"), "make_safe", lambda _: nothing),
    "move to returns": (("zaber.ascii", "stage:1"), "move_to", wrapped(lambda r: r / 1000)),
    "conductivity is in": (("atlas.ezo-ec", "meter"), "conductivity", wrapped(lambda r: r * 1e4)),
    "a reception has": (
        ("ring.receiver", "ring"),
        "receive",
        wrapped(lambda _: uncertain(1, 1, "")),
    ),
}


@pytest.mark.parametrize("check", BROKEN)
def test_a_broken_promise_is_found(desk, monkeypatch, check):
    wiring, method, spoil = BROKEN[check]
    bench, name = cabled(desk, *wiring), wiring[1].partition(":")[0]
    driver = bench.station.drivers[name]
    for role, checks in SUITES.items():
        kept = [each for each in checks if each.__name__.replace("_", " ").startswith(check)]
        monkeypatch.setitem(SUITES, role, kept)
    monkeypatch.setattr(driver, method, spoil(getattr(driver, method)))
    (failed,) = outcomes(conform(bench.station, *wiring[1::2]), "fail")
    assert failed.startswith(check)


def test_a_voltmeter_need_not_measure_current(desk, monkeypatch):
    for base in find_driver(METER).__mro__:
        if "measure_current" in vars(base):
            monkeypatch.delattr(base, "measure_current")
    findings = list(conform(desk({"box": METER}).station, "box"))
    assert outcomes(findings, "fail") == {}
    assert outcomes(findings, "skipped")["no source gives no current"] == "it is a voltmeter only"


def test_ceilings_hold(desk):
    bench = desk({"box": GENERATOR}, box={"ceilings": {"voltage": "0.5 V"}})
    failed = outcomes(conform(bench.station, "box:1"), "fail")
    assert "ceiling is 0.5 V" in failed["dc states its accuracy"]
    assert ":OUTP1 ON" not in bench.emulators["box"].log


def test_an_instrument_in_use_is_left_alone(desk, capsys):
    bench = desk({"box": GENERATOR})
    bench.station.open(["box"])
    bench.emulators["box"].log.clear()
    assert main(["doctor", "--station", str(bench.path), "--conform", "box:1"]) == 3
    assert "is in use by process" in capsys.readouterr().err
    assert bench.emulators["box"].log == []


def test_ctrl_c_leaves_the_output_off(desk, monkeypatch):
    bench = cabled(desk, *OUT)

    def interrupt(*_):
        assert bench.live() == ["box:1"]
        raise KeyboardInterrupt

    monkeypatch.setattr(bench.station.drivers["far"], "acquire", interrupt)
    with pytest.raises(KeyboardInterrupt):
        list(conform(bench.station, "box:1", "far:ai0"))
    assert bench.live() == []


def test_an_output_that_will_not_switch_off_ends_the_suite(desk, monkeypatch):
    bench = desk({"box": GENERATOR})
    bench.station.open(["box"])

    def refuse():
        raise InstrumentError("box", "off", "is stuck", "")

    with monkeypatch.context() as patch, pytest.raises(BenchError, match="MAY STILL BE ON"):
        patch.setattr(bench.station.drivers["box"], "make_safe", refuse)
        list(conform(bench.station, "box:1"))


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--conform", "bax:1"], "Did you mean 'box'"),
        (["--conform", "box:3"], "has no channel '3'"),
        (["--conform", "box:1", "--loopback", "box:1"], "its own loopback"),
        (["--conform", "box:1", "--loopback", "box:2"], "both outputs"),
        (["--loopback", "box:1"], "goes with --conform"),
    ],
)
def test_bad_input_touches_nothing(desk, capsys, words, complaint):
    bench = desk({"box": GENERATOR})
    assert main(["doctor", "--station", str(bench.path), *words]) == 2
    assert complaint in capsys.readouterr().err
    assert bench.emulators["box"].log == []


def test_the_command_counts_its_checks_and_exits_3_on_a_failure(desk, capsys, monkeypatch):
    bench = desk({"box": METER})
    words = ["doctor", "--station", str(bench.path), "--conform", "box"]
    bench.emulators["box"].inject("scpi_error", "NPLC", times=2)
    assert main([*words, "--json"]) == 3
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [each["outcome"] for each in lines] == ["pass", "pass", "fail", "skipped", "fail"]
    bench = desk({"box": GENERATOR})
    monkeypatch.setattr(RealClock, "sleep", nothing)
    assert main([*words[:-1], "box:1"]) == 0
    assert "box:1 (SIMULATED): 5 passed, 0 failed, 5 skipped" in capsys.readouterr().out


def test_the_pymeasure_example_conforms(desk, tmp_path):
    pytest.importorskip("pymeasure")
    shutil.copy(EXAMPLE / "agilent33500.py", tmp_path)
    driver = "agilent33500:Agilent33500Driver"
    assert f'driver = "{driver}"' in (EXAMPLE / "station.toml").read_text()
    bench = cabled(desk, GENERATOR, "box:2", SCOPE, "far:1", box={"driver": driver})
    findings = list(conform(bench.station, "box:2", "far:1"))
    assert outcomes(findings, "fail") == outcomes(findings, "skipped") == {}
    assert type(bench.station.drivers["box"]).__name__ == "Agilent33500Driver"
    assert bench.station.identities["box"].simulated
    assert bench.live() == []


def test_a_driver_is_found_by_its_entry_point(desk, tmp_path, monkeypatch):
    (tmp_path / "acme_meters.py").write_text(
        "from vitalbench.instruments.drivers.keysight_34461a import Keysight34461A\n"
        "class Meter(Keysight34461A): pass\n"
    )
    (info := tmp_path / "acme_meters-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-meters\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[vitalbench.drivers]\nacme.meter = acme_meters:Meter\nacme.other = json:dumps\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    bench = desk({"box": METER}, box={"driver": "acme.meter"})
    assert type(bench.station.drivers["box"]).__module__ == "acme_meters"
    assert outcomes(conform(bench.station, "box"), "fail") == {}
    with pytest.raises(InputError, match=r"Did you mean 'acme\.meter'"):
        find_driver("acme.metre")
    with pytest.raises(InputError, match=r"Derive it from vitalbench\.instruments\.Driver"):
        find_driver("acme.other")


def test_the_public_names():
    names = [
        getattr(vitalbench.instruments, name).__name__ for name in vitalbench.instruments.__all__
    ]
    assert {"Connection", "Driver", "Identity"} <= set(names)
    assert not hasattr(vitalbench.instruments, "Station")
