"""A study gives the same figures, however its table is laid out."""

import numpy as np
import pytest

PEOPLE = ("Ann", "Bo")
# By operator, part and trial.
GAUGE = np.random.default_rng(0).normal(
    [[[10], [12], [15]], [[10.4], [12], [15.6]]], 0.2, (2, 3, 2)
)
GAUGE = GAUGE.round(2)
SUBGROUPS = np.random.default_rng(1).normal(10, 0.1, (6, 4)).round(2)


def table(head, rows):
    return head + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def stats(cli, tmp_path):
    def run(action, text, *words):
        (tmp_path / "study.csv").write_text(text, encoding="utf-8")
        code, out, err = cli("stats", action, tmp_path / "study.csv", "--json", *words)
        return out[0] if code == 0 else err

    return run


BY_CELL = [[PEOPLE[o], p + 1, *GAUGE[o, p]] for o in range(2) for p in range(3)]
BY_PART = [[p + 1, *GAUGE[:, p].ravel()] for p in range(3)]
FORM = [
    row
    for o, who in enumerate(PEOPLE)
    for row in (
        [who, 1, *GAUGE[o, :, 0], 9],
        ["", 2, *GAUGE[o, :, 1], 9],
        ["", "Range", 1, 1, 1, 1],
    )
]
GAUGES = {
    "trials": table("Technician,Parts,Trial1,Trial2", BY_CELL),
    "numbered trials": table("Operator,Part,1,2", BY_CELL),
    "short names": table("Operator,Part,M1 (mm),M2 (mm)", BY_CELL),
    "letters": table("Part,A1,A2,B1,B2", BY_PART),
    "numbered operators": table("Part,Op1_Trial1,Op1_Trial2,Op2_Trial1,Op2_Trial2", BY_PART),
    "names": table("Part,Trial 1 Ann,Trial 2 Ann,Trial 1 Bo,Trial 2 Bo", BY_PART),
    "two header rows": table(",Ann,,Bo,\nPart,Trial 1,Trial 2,Trial 1,Trial 2", BY_PART),
    "merged header": table("Part,Operator A,,Operator B,\n,1,2,1,2", BY_PART),
    "operators": table(
        "Part,Trial,Ann,Bo", [[p + 1, t + 1, *GAUGE[:, p, t]] for p in range(3) for t in range(2)]
    ),
    "printed form": table("Appraiser,Trial,1,2,3,Average", FORM),
}


@pytest.mark.parametrize("name", GAUGES)
def test_a_gauge_study_across_the_row_equals_the_long_one(stats, name):
    long = table("operator,part,value", [[o, p, v] for (o, p, _), v in np.ndenumerate(GAUGE)])
    found, expected = stats("grr", GAUGES[name]), stats("grr", long)
    for source, shares in expected["components"].items():
        assert found["components"][source] == pytest.approx(shares)


def test_different_quantities_are_not_taken_for_operators_or_subgroups(stats):
    rows = [[p, t, 10 + p / 10 + t / 100, 50 - p / 10] for p in range(3) for t in range(2)]
    assert "--operator" in stats("grr", table("Part,Trial,Width,Height", rows))
    assert "--value" in stats("capability", table("ch1,ch2,ch3,ch4", SUBGROUPS), "--min=0")
    assert "--value" in stats("capability", table("", rows), "--min=0")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("Time,x1,x2,x3,x4", [[f"0{n}:00", *row] for n, row in enumerate(SUBGROUPS)]), ()),
        (table("Sample,1,2,3,4,Mean", [[n, *row, 10] for n, row in enumerate(SUBGROUPS)]), ()),
        (table("Shift,1,2,3,4", [["day", *row] for row in SUBGROUPS]), ()),
        (table("", SUBGROUPS), ()),
        (table(",".join(f"Day {n}" for n in range(1, 7)), SUBGROUPS.T), ()),
        (table("a,b,c,d", SUBGROUPS), ["--value=a,b,c,d"]),
    ],
)
def test_subgroups_across_the_row_equal_the_long_table(stats, text, words):
    found = stats("capability", text, "--min=9.5", "--max=10.5", *words)
    within = np.ptp(SUBGROUPS, axis=1).mean() / 2.059
    assert (found["count"], found["cp"]) == (24, pytest.approx(1 / (6 * within), rel=1e-3))


def test_a_missing_value_is_counted_and_left_out_even_on_the_first_row(stats, caplog):
    found = stats(
        "capability", "Serial,Shift,Value\nA,day,\nB,day,1\nC,day,2\nD,day,6\n", "--min=0"
    )
    assert [found[key] for key in ("column", "count", "missing", "mean")] == ["Value", 3, 1, 3]
    assert "the first on line 2" in caplog.text
    found = stats("agreement", "reference,sensor\n1,2\n2,\n3,5\n4,7\n")
    assert [found[key] for key in ("count", "missing", "bias")] == [3, 1, 2]
