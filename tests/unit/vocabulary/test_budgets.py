"""The parts of a reading's uncertainty, each against a value worked out from its definition."""

import math
from dataclasses import FrozenInstanceError

import GTC
import pytest
from scipy.special import stdtrit

from vitalbench import reading
from vitalbench.errors import BenchError
from vitalbench.reading import (
    Component,
    as_reading,
    budget,
    components,
    coverage_factor,
    from_components,
    mean_of,
    systematic,
    uncertain,
)


@pytest.mark.parametrize(("dof", "kept"), [(0.2, 1), (1.5, 1.5), (math.inf, math.inf)])
def test_a_reading_has_at_least_one_degree_of_freedom(dof, kept):
    assert components(uncertain(2, 0.5, "noise", dof)) == [Component("noise", 0.5, 1, kept, False)]


@pytest.mark.parametrize(
    ("size", "u"),
    [({}, 0), ({"u": 4}, 4), ({"limit": 3}, math.sqrt(3)), ({"limit": 27**0.5, "u": 4}, 5)],
)
def test_a_limit_is_rectangular_and_adds_in_quadrature(size, u):
    error = systematic("sized", **size)
    assert (error.x, error.u, error.label) == (0, pytest.approx(u), "sized")


def test_an_error_is_shared_only_under_the_same_label_and_size():
    first = systematic("lead", u=3)
    assert (first - systematic("lead", u=3)).u == 0
    assert (first - systematic("lead", u=4)).u == pytest.approx(5)
    assert (first - systematic("probe", u=3)).u == pytest.approx(math.sqrt(18))


def test_a_mean_keeps_its_label():
    assert budget(mean_of([1, 3], "repeats")) == [("repeats", pytest.approx(1))]


def test_a_reading_stays_itself_and_a_number_keeps_its_value():
    measured = uncertain(1, 0.1, "noise")
    assert as_reading(measured) is measured
    assert (as_reading(3).x, as_reading(3).u) == (3, 0)


def test_endless_degrees_of_freedom_give_the_normal_factor():
    # A replay compares U to ten digits, so the point where the factor levels off must stay.
    [factor] = {coverage_factor(uncertain(0, 1, "n", dof)) for dof in (1e6, 1e6 + 0.5, math.inf)}
    assert factor == stdtrit(1e6, 0.975) == pytest.approx(1.959964, abs=3e-6)


def test_components_keep_their_signs_and_leave_out_what_cancelled():
    shared, gone = systematic("shared", u=0.25), systematic("gone", u=1)
    total = 2 * uncertain(1, 0.5, "own", 7) - 4 * shared + gone - gone + 3 * GTC.ureal(0, 2)
    assert set(components(total)) == {
        Component("own", 0.5, 2, 7, False),
        Component("shared", 0.25, -4, math.inf, True),
        Component("unlabelled", 2, 3, math.inf, False),
    }
    assert budget(total)[0] == ("unlabelled", 6)
    with pytest.raises(FrozenInstanceError):
        components(total)[0].u = 0


def test_components_come_back_as_they_were_stored():
    parts = {Component("own", 0.5, 2, 7, False), Component("shared", 0.25, -4, math.inf, True)}
    restored = from_components(1.5, list(parts))
    assert (restored.x, set(components(restored))) == (1.5, parts)


@pytest.fixture
def unchecked_gtc():
    reading._check_gtc.cache_clear()
    yield
    reading._check_gtc.cache_clear()


@pytest.mark.parametrize("error", [None, AttributeError, TypeError, ValueError])
def test_a_gtc_that_keeps_its_budget_otherwise_is_refused(unchecked_gtc, monkeypatch, error):
    def read(_):
        if error:
            raise error
        return []

    monkeypatch.setattr(reading, "_read_components", read)
    with pytest.raises(BenchError, match="cannot be read from GTC"):
        components(uncertain(1, 0.1, "noise"))


def test_a_gtc_that_keeps_correlated_sources_otherwise_is_refused(unchecked_gtc, monkeypatch):
    read = reading._read_components
    monkeypatch.setattr(reading, "_read_components", lambda r: read(r)[: len(r._u_components)])
    with pytest.raises(BenchError, match="cannot be read from GTC"):
        components(uncertain(1, 0.1, "noise"))


def test_a_labs_own_label_does_not_upset_the_check_of_gtc(unchecked_gtc):
    assert budget(systematic("a", u=0.5)) == [("a", 0.5)]
