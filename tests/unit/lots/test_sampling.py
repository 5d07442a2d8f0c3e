import hashlib
import math
from pathlib import Path

import pytest

from vitalbench.lots.sampling import code_letter, draw, table_entry
from vitalbench.lots.summary import summarize_lot

# MIL-STD-105E's plans for the letters A to R, as sample size:accept:reject, arrows followed.
COLUMNS = {
    ("normal", 0.015): "800:0:1 " * 16,
    ("normal", 1.0): "13:0:1 " * 6 + "50:1:2 50:1:2 80:2:3 125:3:4 200:5:6 315:7:8 500:10:11 "
    "800:14:15 1250:21:22 1250:21:22",
    ("normal", 10): "5:1:2 5:1:2 5:1:2 8:2:3 13:3:4 20:5:6 32:7:8 50:10:11 80:14:15 "
    + "125:21:22 " * 7,
    ("tightened", 0.025): "800:0:1 " * 14 + "3150:1:2 3150:1:2",
    ("tightened", 2.5): "8:0:1 " * 4 + "32:1:2 32:1:2 32:1:2 50:2:3 80:3:4 125:5:6 200:8:9 "
    "315:12:13 " + "500:18:19 " * 4,
    ("reduced", 2.5): "2:0:1 " * 4 + "8:0:2 8:0:2 13:1:3 20:1:4 32:2:5 50:3:6 80:5:8 125:7:10 "
    + "200:10:13 " * 4,
}  # fmt: skip


@pytest.mark.parametrize(("inspection", "aql"), COLUMNS)
def test_whole_columns_of_the_tables(inspection, aql):
    found = [":".join(map(str, table_entry(each, aql, inspection))) for each in "ABCDEFGHJKLMNPQR"]
    assert found == COLUMNS[inspection, aql].split()


def test_code_letters_change_at_the_tables_bounds():
    sizes = (2, 8, 9, 500, 501, 1200, 1201, 500_000, 500_001)
    assert "".join(code_letter(size, "II") for size in sizes) == "AABHJJKPQ"
    assert [code_letter(1000, level) for level in ("S-1", "S-4", "I", "III")] == list("CFGK")


def accepted(size, most, share):
    return sum(math.comb(size, k) * share**k * (1 - share) ** (size - k) for k in range(most + 1))


def test_a_plan_and_its_risks(cli):
    code, [plan], _ = cli("lot", "plan", "--size=1000", "--aql=1", "--json", "--plot=curve.svg")
    assert (code, plan["sample_size"], plan["accept"], plan["reject"]) == (0, 80, 2, 3)
    assert plan["producers_risk"] == pytest.approx(1 - accepted(80, 2, 0.01))
    assert accepted(80, 2, plan["limiting_quality"]) == pytest.approx(0.1)
    assert "Producer" in Path("curve.svg").read_text("utf-8")
    _, [zero], _ = cli("lot", "plan", "--size=1000", "--aql=1", "--zero-acceptance", "--json")
    limit, size = plan["limiting_quality"], zero["sample_size"]
    assert zero["accept"] == 0 and accepted(size, 0, limit) <= 0.1 < accepted(size - 1, 0, limit)
    assert "whole lot" in cli("lot", "plan", "--size=10", "--aql=0.65", "--level=s2")[1]


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--size=100 --aql=2", "Choose from"),
        ("--size=0 --aql=1", "size"),
        ("--aql=1", "needs the lot's size"),
        ("--size=100", "Give a sampling rule"),
        ("--size=100 --aql=1 --seed=1", "Add --serials"),
        ("--sample-size=3 --accept=3", "below sample_size"),
    ],
)
def test_a_plan_that_cannot_be_made(cli, words, reason):
    code, _, err = cli("lot", "plan", *words.split())
    assert code == 2 and reason in err


def test_a_draw_can_be_repeated_by_hand_and_is_even():
    serials = [f"{number:02d}" for number in range(20)]
    ranked = sorted(serials, key=lambda each: hashlib.sha256(f"7:{each}".encode()).hexdigest())
    assert draw(serials, 5, 7) == sorted(ranked[:5])
    drawn = [each for seed in range(2000) for each in draw(serials, 5, seed)]
    assert all(420 < drawn.count(each) < 580 for each in serials)


def test_the_sample_of_a_plan_is_what_the_lot_tests(cli, run):
    Path("list.csv").write_text("".join(f"U{number}\n" for number in range(10)))
    Path("rule.toml").write_text("[lot]\naql = 4.0\n")
    _, [plan], _ = cli("lot", "plan", "--serials=list.csv", "--spec=rule.toml", "--json")
    words = "--serials=list.csv", "--spec=rule.toml"
    assert "needs the lot's size" in run("--spec=rule.toml")[2] and not Path("runs").exists()
    code, units, err = run(*words, "--sample-seed", plan["seed"])
    assert (code, [serial for serial, _ in units]) == (0, plan["sample"]) and len(units) == 3
    assert f"seed {plan['seed']}, which was given by" in err and "10 units" in err
    assert run(*words)[:2] == (0, [])
    assert "drawn already" in run(*words, "--sample-seed", plan["seed"] + 1)[2]
    other = next(f"U{number}" for number in range(10) if f"U{number}" not in plan["sample"])
    assert "not drawn" in run("--serial", other)[2]
    Path("list.csv").write_text("U1\nU77\n")
    assert "without U77" in run(*words)[2]


GAINS = {"p": 50, "f": 65, "i": 59.95}


@pytest.mark.parametrize(
    ("rule", "results", "outcome", "ship"),
    [
        ({"accept": 1}, "ppfp", "accept", "013"),
        ({"accept": 1}, "ff--", "reject", ""),
        ({"accept": 1}, "ppf-", "undecided", ""),
        ({"accept": 1}, "ppip", "accept", "013"),
        ({"accept": 1}, "pifp", "undecided", ""),
        ({"accept": 1}, "f", "undecided", ""),
        ({"accept": 1, "size": 5}, "pppp", "undecided", ""),
        ({"min_yield": 0.6}, "pfpip", "accept", "024"),
        ({"min_yield": 0.6}, "pfiip", "undecided", ""),
        ({"min_yield": 0.6}, "fff--", "reject", ""),
        ({"min_yield": 0.6}, "pppp-", "undecided", ""),
        ({"min_yield": 0.7}, "pppppppfff", "accept", "0123456"),
        # Reduced inspection, with a sample of 8: accept with 0, reject with 2.
        ({"aql": 2.5, "inspection": "reduced", "size": 100}, "pppppppf", "accept", "0123456"),
        ({"aql": 2.5, "inspection": "reduced", "size": 100}, "ppppppff", "reject", ""),
        ({"aql": 2.5, "inspection": "reduced", "size": 100}, "ppppppp", "undecided", ""),
    ],
)
def test_each_rule_decides_and_no_doubtful_unit_ships(records, rule, results, outcome, ship):
    records.rule = rule
    records.begin([str(number) for number in range(len(results))])
    for number, result in enumerate(results):
        if result != "-":
            records.add(str(number), GAINS[result])
    lot = summarize_lot([records.folder]).summary()
    assert (lot["decision"], "".join(lot["ship"])) == (outcome, ship), lot["reason"]
    assert len(lot["ship"] + lot["hold"]) == len(results)


def test_a_unit_that_passed_only_its_retest_is_counted_as_failed_and_held(records):
    records.rule = {"accept": 1}
    records.add_good(3)
    records.add("bad", 65)
    records.add("bad", retest_reason="Again.")
    lot = summarize_lot([records.folder])
    assert lot.decision.outcome == "accept" and "1 of 4 units failed" in lot.decision.reason
    assert lot.dispositions[-1] == ("bad", False, "failed gain, then passed a retest")


def test_a_later_rule_cannot_lift_a_rejection(records, tmp_path):
    records.add_good(5)
    records.add("bad", 65)
    (later := tmp_path / "later.toml").write_text("[lot]\naccept = 1\n")
    decision = summarize_lot([records.folder], spec=later).decision
    assert decision.outcome == "reject" and "cannot lift" in decision.reason


@pytest.mark.parametrize(("listed", "sample"), [("abcd", 3), ("abc", 2)])
def test_the_next_unit_in_the_draw_stands_in_for_one_that_is_withdrawn(
    records, cli, listed, sample
):
    records.rule = {"sample_size": 3, "accept": 0}
    records.begin(list(listed), seed=1, seed_given=False)
    absent, present = draw(listed, 3, 1)[:2]
    records.add(present)
    assert cli("lot", "withdraw", absent, "--lot=L1", "--reason=Not delivered.")[0] == 0
    for serial in summarize_lot(["runs"]).untested:
        records.add(serial)
    lot = summarize_lot(["runs"])
    assert (lot.decision.outcome, len(lot.units)) == ("accept", sample)
