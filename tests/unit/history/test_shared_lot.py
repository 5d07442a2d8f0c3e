import io
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from vitalbench.engine.lot_sharing import Sharing
from vitalbench.history.address import find_database
from vitalbench.lots.bookkeeping import Bookkeeper
from vitalbench.lots.summary import summarize_lot
from vitalbench.spec import load_spec


@pytest.fixture
def station(cli, divider, url):
    Path("rule.toml").write_text("[lot]\nsample_size = 3\naccept = 0\n")
    Path("list.csv").write_text("".join(f"U{number}\n" for number in range(9)))

    def lot_run(out, *words):
        words = "--suite", divider, "--lot=L", "--database", url, "--out", out, *words
        code, runs, err = cli("lot", "run", *words, "--no-report", "--json")
        return code, [each["serial"] for each in runs], err

    return lot_run


def test_stations_share_a_list_and_its_sample_and_test_no_unit_twice(station, monkeypatch):
    words = "--serials=list.csv", "--spec=rule.toml"
    monkeypatch.setattr(sys, "stdin", io.StringIO("done\n"))
    station("a", *words, "--scan")
    books = Bookkeeper(Path("a"), "L", "divider")
    first, *rest = books.roster.required(books.roster.rule)
    assert station("a", "--serial", first)[1] == [first]
    assert "another spec" in station("b", "--serial", rest[0])[2]
    code, tested, err = station("c", *words)
    assert (code, tested) == (3, rest) and "Give that folder too" in err
    _, tested, err = station("a", "--serial", rest[0])
    assert tested == [] and "taken by another station" in err
    assert summarize_lot(["a", "c"]).decision.outcome == "accept"
    assert station("a", "--serial", rest[0], "--retest=Dropped.")[1] == [rest[0]]
    assert summarize_lot(["a", "c"]).summary()["runs"] == 4


def test_of_stations_that_ask_at_once_only_one_gets_each_unit(url, divider):
    spec, serials = load_spec(divider / "spec.toml"), [str(number) for number in range(4)]

    def taken_by(out):
        books = Bookkeeper(Path(out), "L", "divider")
        books.open(None, "A")
        sharing = Sharing(find_database(url), books, spec, False, pytest.fail)
        return [each for each in serials if not (sharing.exchange(each) or sharing.holder_of(each))]

    with ThreadPoolExecutor(3) as pool:
        assert sorted(each for taken in pool.map(taken_by, "abc") for each in taken) == serials


def test_a_database_that_refuses_does_not_stop_the_lot(station, url):
    code, tested, err = station("a", "--units=1", "--database", f"{url}_absent")
    assert (code, tested) == (0, ["L-0001"]) and err.count("may test the same units") == 1
