"""In what order a station opens its instruments and makes them safe, whatever their drivers do."""

import math
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from vitalbench.errors import BenchError, InputError, InstrumentError
from vitalbench.instruments import station as stations
from vitalbench.instruments import stopping
from vitalbench.instruments.driver import Driver, Identity
from vitalbench.instruments.locks import InstrumentLock
from vitalbench.station_file import StationFile

SAFE_ORDER = ["pump", "stage", "generator", "source_meter", "supply", "multimeter"]


class Lab:
    """Drivers and a watchdog that note each call. `troubles` holds what a call raises or does."""

    def __init__(self):
        self.calls, self.troubles, self.charges, self.stations = [], {}, [], []

    def note(self, name, method, *arguments):
        self.calls.append((name, method, *arguments))
        trouble = self.troubles.get((name, method), lambda: None)
        if isinstance(trouble, BaseException):
            raise trouble
        return trouble()

    def called(self, method):
        return [call[0] for call in self.calls if call[1] == method]

    def driver(self, kinds, beside):
        def noting(method):
            return lambda driver, *arguments: self.note(driver.name, method, *arguments)

        names = ("make_safe", "close", "check_outputs", "dispense", "measure_voltage")
        methods = {name: noting(name) for name in names}
        methods["open"] = lambda d: self.note(d.name, "open") or Identity("Maker", d.name)
        return type("Fake", (Driver,), {"roles": tuple(kinds.split()), **methods})

    def watchdog(self):
        def guard(charges):
            self.charges += charges
            self.note("watchdog", "guard")

        return SimpleNamespace(
            token="abc", guard=guard, dismiss=lambda: self.note("watchdog", "dismiss")
        )

    def station(self, *names, private=False, **entries):
        """Each of `names` is an instrument with that role, at an address of that name."""
        plain = {name: {"driver": name, "resource": name} for name in names}
        instruments = {n: plain.get(n, {}) | entries.get(n, {}) for n in [*plain, *entries]}
        file = StationFile(name="west", instruments=instruments)
        self.stations.append(stations.Station(file, Path("lab.toml"), private=private))
        return self.stations[-1]


@pytest.fixture
def lab(monkeypatch, tmp_path):
    made = Lab()
    monkeypatch.setenv("VITALBENCH_LOCK_DIR", str(tmp_path))
    monkeypatch.setattr(stations, "find_driver", made.driver)
    monkeypatch.setattr(stations, "Watchdog", made.watchdog)
    yield made
    made.troubles.clear()
    for station in made.stations:
        for lock in station._locks.values():
            lock.release(safe=True)


def leave_on(resource):
    lock = InstrumentLock(resource, resource)
    lock.acquire("killed")
    lock.release(safe=False)


def is_left_on(resource):
    return InstrumentLock(resource, resource).left_unsafe


def unreachable(name):
    return InstrumentError(name, "connect", "it does not answer", "Check the cable.")


def test_each_instrument_is_made_safe_as_it_opens_and_the_operator_comes_last(lab):
    station = lab.station("supply", "pump", "stage", plain={"driver": ""})
    station.open(["operator", "plain", "supply", "pump", "supply"])
    order = ["pump", "supply", "plain", "operator"]
    opening = [(name, method) for name in order for method in ("open", "make_safe")]
    assert lab.calls == [("watchdog", "guard"), *opening]
    assert station.identities == {name: Identity("Maker", name) for name in order}


def test_pumps_and_stages_stop_first_and_meters_last(lab):
    station = lab.station(*reversed(SAFE_ORDER), private=True)
    station.open(SAFE_ORDER[::-1])
    station.make_safe(SAFE_ORDER[::-1])
    station.close()
    assert lab.called("make_safe") == 3 * SAFE_ORDER
    assert not lab.charges and not station.identities


def test_an_instrument_with_several_roles_stops_with_the_most_urgent(lab):
    station = lab.station("stage", both={"driver": "multimeter pump"})
    station.make_safe(["stage", "both"])
    assert lab.called("make_safe") == ["both", "stage"]


def test_the_watchdog_answers_for_instruments_and_not_for_people(lab):
    station = lab.station("pump", person={"driver": "operator stage"})
    station.open(["pump", "person", "operator"])
    [charge] = lab.charges
    assert (charge.name, charge.resource, charge.stop_order) == ("pump", "pump", 10)
    assert charge.beside == Path.cwd()
    assert InstrumentLock("pump", "pump").watchdog == "abc"


def test_what_is_open_is_not_opened_again_and_all_is_released_at_the_end(lab):
    station = lab.station("pump", "stage")
    station.open(["stage"])
    station.open(["stage", "pump"])
    assert lab.called("open") == ["stage", "pump"]
    lab.calls.clear()
    lab.troubles["pump", "close"] = OSError()
    station.close()
    assert lab.calls[:3] == [("pump", "make_safe"), ("stage", "make_safe"), ("watchdog", "dismiss")]
    assert lab.called("close") == ["pump", "stage", "operator"]
    assert not is_left_on("pump") and not is_left_on("stage")
    lab.station("pump", "stage").open(["pump", "stage"])


def test_an_instrument_that_failed_to_open_can_be_tried_again(lab):
    station = lab.station("pump")
    lab.troubles["pump", "open"] = unreachable("pump")
    with pytest.raises(
        InputError, match=r"instruments.pump: it does not answer. Check the cable.$"
    ):
        station.open(["pump"])
    lab.troubles.clear()
    station.open(["pump"])
    assert list(station.identities) == ["pump"]


def test_an_instrument_in_use_is_left_alone(lab):
    lab.station("pump").open(["pump"])
    lab.calls.clear()
    with pytest.raises(BenchError, match=r"pump \(pump\) is in use .* 'west'.*\d\. Stop it"):
        lab.station("pump").open(["pump"])
    lab.station("pump", private=True).open(["pump"])
    assert lab.called("open") == ["pump"]


def test_the_wait_for_an_instrument_is_as_long_as_asked(lab, monkeypatch):
    waits = []
    monkeypatch.setattr(stations, "once_free", lambda take, wait_s: waits.append(wait_s) or take())
    lab.station().open([], 30)
    assert waits == [30]


@pytest.mark.parametrize("earlier", [[], ["pump"]])
def test_two_entries_for_one_instrument_are_refused(lab, earlier):
    station = lab.station("pump", "stage", stage={"resource": "PUMP"})
    station.open(earlier)
    with pytest.raises(InputError, match=r"instruments.stage.resource: is the same .* as pump"):
        station.open(["pump", "stage"])


def test_what_a_killed_run_left_on_is_switched_off_unasked(lab):
    leave_on("pump")
    station = lab.station("supply", "stage", "pump")
    station.open(["supply"])
    assert lab.called("make_safe") == ["pump", "supply"]
    station.close()
    assert not is_left_on("pump")


def test_what_was_left_on_is_opened_under_the_name_that_is_asked_for(lab):
    leave_on("pump")
    lab.station("pump", "stage", stage={"resource": "pump"}).open(["pump"])
    assert lab.called("open") == ["pump"]


def test_one_failure_to_open_skips_no_other_and_the_most_urgent_is_told(lab):
    leave_on("pump")
    lab.troubles = {(name, "open"): unreachable(name) for name in ("pump", "stage", "operator")}
    with pytest.raises(InputError, match=r"instruments.pump: .* MAY STILL BE ON"):
        lab.station("pump", "stage", "supply").open(["operator", "supply", "stage"])
    assert lab.called("make_safe") == ["supply"]


def test_what_was_left_on_stays_marked_until_it_has_been_tried(lab):
    leave_on("pump")
    station = lab.station("pump", "stage")
    lab.troubles["watchdog", "guard"] = KeyboardInterrupt()
    for names in ([], ["stage"]):
        with pytest.raises(KeyboardInterrupt):
            station.open(names)
    station.close()
    assert is_left_on("pump") and not is_left_on("stage")


@pytest.mark.parametrize(
    ("method", "error", "kind", "message"),
    [
        ("open", OSError("gone"), InstrumentError, r"^pump: .*'gone'.*`open`\)\. Check the"),
        ("open", InputError("No such port."), InputError, "^No such port.$"),
        ("make_safe", OSError("gone"), BenchError, "^pump MAY STILL BE ON.*gone"),
        ("make_safe", BenchError("It is jammed."), BenchError, "^It is jammed.$"),
        ("make_safe", unreachable("pump"), InputError, "instruments.pump: it does not answer"),
    ],
)
def test_a_failure_on_opening_is_the_benchs_or_the_files(lab, method, error, kind, message):
    lab.troubles["pump", method] = error
    with pytest.raises(kind, match=message):
        lab.station("pump", private=True).open(["pump"])


def test_what_will_not_stop_is_named_skips_no_other_and_stays_marked(lab):
    names = ["pump", "stage", "supply"]
    station = lab.station(*names)
    station.open(names)
    lab.troubles = {(name, "make_safe"): BenchError("It is jammed.") for name in names[:2]}
    for stop in (lambda: station.make_safe(names), station.close):
        lab.calls.clear()
        with pytest.raises(BenchError, match=r"^pump MAY STILL .* stage MAY STILL .* jammed.$"):
            stop()
        assert lab.called("make_safe") == names
    assert [is_left_on(name) for name in names] == [True, True, False]


def test_ctrl_c_cannot_cut_making_safe_or_closing_short(lab):
    station = lab.station("pump", "stage", private=True)
    station.open(["pump", "stage"])
    lab.troubles = {("pump", method): stopping._handle for method in ("make_safe", "close")}
    with stopping.interruptible():
        station.make_safe(["pump", "stage"])
    del lab.troubles["pump", "make_safe"]
    with stopping.interruptible():
        station.close()
    assert lab.called("close") == ["pump", "stage", "operator"]


def test_a_driver_has_time_to_try_twice(lab):
    assert lab.station("pump", pump={"timeout": "5 s"})._patience_s("pump") == 13


def test_a_driver_that_hangs_is_not_called_again_until_it_returns(lab):
    station, freed = lab.station("pump", "stage", private=True), threading.Event()
    station._patience_s = lambda name: 0.001 if name == "pump" and not freed.is_set() else 60
    lab.troubles["pump", "make_safe"] = lambda: freed.wait(60)
    try:
        for names in (["pump"], ["pump", "stage"], ["pump"]):
            with pytest.raises(BenchError, match=r"^pump MAY STILL BE ON.* within 0.001 s.$"):
                station.make_safe(names)
        station.close()
        assert lab.called("close") == ["stage", "operator"]
    finally:
        freed.set()
    for thread in threading.enumerate():
        if thread.name == "make pump safe":
            thread.join()
    station.make_safe(["pump"])
    assert lab.called("make_safe").count("pump") == 2


def test_a_call_above_a_ceiling_never_reaches_the_driver(lab):
    station = lab.station("pump", private=True, pump={"ceilings": {"volume": "3 ml"}})
    dispense = "pump", "pump", "dispense", "1", {"volume_ml": 2, "rate_ml_min": 5}
    station.call(*dispense)
    with pytest.raises(BenchError, match=r"^pump: `dispense` was not sent"):
        station.call(*dispense)
    station.reset_ceilings()
    station.call(*dispense)
    assert lab.calls == 2 * [("pump", "dispense", "1", 2, 5)]
    with pytest.raises(InputError, match="lacks the role 'stage'"):
        station.call("pump", "stage", "move_to", "1", {"position_mm": 1})


def test_a_measurement_counts_only_if_it_is_a_number_and_every_output_held(lab):
    station = lab.station("pump", "multimeter", private=True)
    station.open(["pump", "multimeter"])
    measure = "multimeter", "multimeter", "measure_voltage", "1", {}
    lab.troubles["multimeter", "measure_voltage"] = lambda: 1.5
    station.call("pump", "pump", "dispense", "1", {"volume_ml": 2, "rate_ml_min": 5})
    assert station.call(*measure) == 1.5
    assert lab.called("check_outputs") == ["pump", "multimeter"]
    lab.troubles["multimeter", "measure_voltage"] = lambda: math.nan
    with pytest.raises(InstrumentError, match=r"^multimeter: .* number .*_voltage`\)\. Check"):
        station.call(*measure)
