import json
import shutil
from xml.etree import ElementTree

import pytest

from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records import find_records, open_record
from vitalbench.reports.figures.plots import measurement_figure


@pytest.fixture
def suite_here(pytester, divider):
    # Pytester unloads the modules that a run imports, and native ones cannot be loaded twice.
    measurement_figure(simulate(divider, out="warm").measurements["gain"], None, True)
    shutil.copytree(divider, pytester.path, dirs_exist_ok=True)
    return lambda *words: pytester.runpytest_inprocess("--import-mode=importlib", *words)


def test_it_is_inert_in_another_project(pytester):
    pytester.makeconftest("def pytest_addoption(parser): parser.addoption('--seed')")
    pytester.makefile(".toml", spec="[something]\nelse = 1")
    pytester.makepyfile(
        """
        import sys
        import pytest

        def test_theirs(request):
            assert request.config.getoption("--seed") == "abc"
            assert not {"numpy", "scipy", "pyvisa", "pydantic", "nidaqmx"} & set(sys.modules)
            with pytest.raises(pytest.FixtureLookupError):
                request.getfixturevalue("measure")
        """
    )
    result = pytester.runpytest_subprocess("--seed", "abc")
    result.assert_outcomes(passed=1)
    assert "vitalbench =" not in result.stdout.str() and not (pytester.path / "runs").exists()


def test_k_junit_and_allure_work_as_usual(suite_here, pytester):
    result = suite_here(
        "-k", "gain", "--defect=wrong_resistor", "--junitxml=j.xml", "--alluredir=a"
    )
    assert result.ret == 1
    result.stdout.fnmatch_lines(
        ["gain: fail. 2* % against 40 to 60 %.", "*SIMULATED*", "*partial*"]
    )
    assert ElementTree.parse(pytester.path / "j.xml").find(".//failure") is not None
    [allure] = [json.loads(path.read_bytes()) for path in pytester.path.glob("a/*-result.json")]
    assert allure["status"] == "failed"
    assert allure["statusDetails"]["message"].startswith("Unit failure")
    assert [each["name"] for each in allure["steps"][-1]["attachments"]] == ["Plot", "Data"]
    [folder] = find_records(pytester.path / "runs")
    assert list(open_record(folder).measurements) == ["gain"]


def test_k_finds_a_test_by_the_id_of_its_limit(suite_here, pytester):
    module = next(pytester.path.rglob("test_divider.py"))
    module.write_text(module.read_text().replace("def test_supply_current", "def test_draw"))
    suite_here("-k", "supply_current").assert_outcomes(passed=1, deselected=1)


def test_an_unmeasured_limit_shows_in_junit_and_the_exit_code(suite_here, pytester):
    pytester.makefile(".toml", more='[limits.weight]\nmax = "3 g"')
    assert suite_here("--spec", "more.toml", "--junitxml=j.xml").ret == 3
    assert "weight" in ElementTree.parse(pytester.path / "j.xml").find(".//error").text


def test_bad_input_exits_2(suite_here):
    result = suite_here("--defect", "leek")
    assert result.ret == 2 and "Did you mean 'leak'" in result.stdout.str() + result.stderr.str()


def test_bad_input_is_told_under_xdist(pytester, divider):
    result = pytester.runpytest_subprocess(divider, "-n1", f"--station={divider / 'station.toml'}")
    assert result.ret == 2 and "Drop -n" in result.stdout.str()


def test_a_dry_run_opens_no_instrument(suite_here, pytester):
    assert suite_here("--setup-plan", "--station", "station.toml").ret == 0
    assert not (pytester.path / "runs").exists()


def test_test_files_may_be_links_as_in_an_editable_install(suite_here, pytester, divider):
    (link := pytester.path / "test_divider.py").unlink()
    link.symlink_to(divider / "test_divider.py")
    assert suite_here("-k", "gain").ret == 0
