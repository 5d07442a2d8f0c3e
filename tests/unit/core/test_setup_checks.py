"""A doubt about the setup: the operator looks once, and no result rests on a faulty signal."""

import pytest

from vitalbench.records import open_record
from vitalbench.records.entries import REPRODUCIBILITY

DOUBTER = """
import pytest
from vitalbench import SetupError

tries = []

@pytest.mark.setup("powered")
def test_doubter(measure):
    tries.append(1)
    measure("it", len(tries))
    if len(tries) <= {times}:
        raise SetupError("The lead is loose.", {suspects})
"""


def verdicts(result):
    return {each["id"]: each["verdict"] for each in result["measurements"]}


@pytest.fixture
def doubter(project, edit):
    edit("spec.toml", "[limits.gain]", "[limits.it]\nmax = 5\n[limits.gain]")
    file = project / "test_doubter.py"
    return lambda times, suspects: file.write_text(DOUBTER.format(times=times, suspects=suspects))


def test_a_setup_that_is_put_right_is_measured_again(run, cli, project, doubter):
    doubter(1, [])
    code, [result], _ = run("--seed", 1)
    assert (code, result["measurements"][0]["value"]) == (0, 2)
    assert "repeated after a check" in result["warnings"][0]
    assert "The lead is loose." in open_record(result["run"]).tests[-1].operator_steps[-1]
    _, [again], _ = cli("replay", result["run"], "--suite", project, "--json", "--no-report")
    assert again["measurements"] == result["measurements"]


@pytest.mark.parametrize(
    ("times", "suspects", "errors"),
    [
        (9, [], {"it"}),
        (9, ["output"], {"it", "gain"}),
        (9, ["driven"], {"it", "gain"}),
        (1, ["supply"], {"supply_current"}),  # it was loose until the operator looked
    ],
)
def test_results_that_rest_on_a_suspect_are_withdrawn(run, doubter, times, suspects, errors):
    doubter(times, suspects)
    code, [result], _ = run("--seed", 1)
    assert (code, {id for id, v in verdicts(result).items() if v == "error"}) == (3, errors)


def test_a_later_check_withdraws_a_failure_that_the_bench_may_have_caused(run, doubter):
    doubter(9, ["drive"])
    assert run("--seed", 1, "--fault", "drive:gain=0.5")[1][0]["verdict"] == "error"


def test_a_later_test_does_not_rest_on_a_known_fault(run, edit, doubter):
    doubter(9, ["supply"])
    edit("test_doubter.py", '"powered"', '"driven"')
    assert verdicts(run("--seed", 1, "--defect", "leak")[1][0])["supply_current"] == "error"


@pytest.mark.parametrize(("gain", "verdict"), [(0.2, "error"), (0.5, "fail"), (2, "error")])
def test_an_implausible_value_is_an_error_after_one_more_look(run, edit, gain, verdict):
    edit("spec.toml", 'max = "60 %"', 'max = "60 %"\nplausible = { min = "20 %", max = "90 %" }')
    _, [result], _ = run("--seed", 1, "--only", "gain", "--fault", f"output:gain={gain}")
    assert result["verdict"] == verdict
    assert result["tests"][0]["operator_steps"] == (3 if verdict == "error" else 2)
    assert ("drive, output" in result["tests"][0]["reason"]) == (verdict == "error")


def test_no_interval_runs_past_what_is_possible(cli, project, edit):
    edit(
        "spec.toml",
        "[limits.gain]",
        '[limits.hits]\nmin = "90 %"\npossible = { max = "100 %" }\n[limits.gain]',
    )
    (project / "test_hits.py").write_text(
        "from vitalbench import uncertain\n"
        'def test_hits(measure): measure("hits", uncertain(99.3, 1, "count"), "%")\n'
    )
    options = "run", "--suite", project, "--only", "hits", "--no-report"
    assert cli(*options, "--json")[1][0]["measurements"][0]["interval"] == pytest.approx(
        [97.34, 100], abs=0.01
    )
    assert "99.3 +0.7/−2.0 %" in cli(*options)[1]


def test_a_stations_reproducibility_replaces_the_specs(run, edit, project):
    edit(
        "spec.toml",
        'max = "1.2 mA"',
        'max = "1.2 mA"\nreproducibility = { relative = "4 %", basis = "Assumed." }',
    )

    def term():
        _, [result], _ = run("--seed", 1, "--only", "supply_current")
        found = open_record(result["run"]).measurements["supply_current"]
        return dict(found.budget)[REPRODUCIBILITY], found.value, found.dof

    u, value, _ = term()
    assert u == pytest.approx(0.02 * value)
    own = 'supply_current = { absolute = "60 uA", dof = 4, basis = "Five mountings." }'
    edit("station.toml", "[wiring.divider]", f"[reproducibility.divider]\n{own}\n[wiring.divider]")
    u, _, dof = term()
    assert (u, dof) == pytest.approx((0.03, 4), rel=0.01)
