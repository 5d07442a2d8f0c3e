"""Python discards an exception that is raised in a finalizer, and so it may lose a Ctrl-C."""

import json
from xml.etree import ElementTree

from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records import find_records, open_record

SUITE = """
import signal

class Interrupted:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def test_both(measure):
    measure("supply_current", 1e-3, "A")
    measure("gain", 0.5)
    Interrupted()
    open("went_on", "w").close()
"""


def test_a_ctrl_c_that_a_finalizer_swallows_still_stops_the_test(pytester, divider, project):
    # Pytester unloads the modules that a run imports, and native ones cannot be loaded twice.
    simulate(divider, out="warm")
    (project / "test_divider.py").write_text(SUITE)
    options = ["--import-mode=importlib", "--junitxml=j.xml", "--alluredir=allure"]
    result = pytester.runpytest_inprocess(project, *options)
    here = project.parent
    assert (here / "went_on").exists()
    [allure] = [json.loads(path.read_bytes()) for path in here.glob("allure/*-result.json")]
    [case] = ElementTree.parse(here / "j.xml").iter("testcase")
    assert (result.ret, allure["status"], len(case)) == (3, "broken", 1)
    [record] = map(open_record, find_records(here / "runs"))
    assert (record.verdict, record.tests[0].verdict) == ("incomplete", "incomplete")
