import os
import shutil

import pytest
from served_panel import PATIENCE_S, ServedPanel, chromium, find_chromium

from vitalbench.records import find_records, open_record

RULE = """
[lot]
min_yield = 0.6

[limits.supply_current]
plausible = { min = "0.1 mA" }
"""


@pytest.fixture(scope="session")
def _served(divider, tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    (folder / "rule.toml").write_text(RULE)
    words = "--suite", divider, "--spec", folder / "rule.toml", "--out", folder / "runs"
    with ServedPanel(*words, "--seed", 1) as served:
        served.out = folder / "runs"
        yield served


@pytest.fixture
def panel(_served):
    """A simulated panel at its first form. The tests share it, and each has a lot of its own."""
    _served.reset()
    return _served


@pytest.fixture
def records(panel):
    def of(lot):
        found = (open_record(folder) for folder in find_records(panel.out))
        return sorted((each for each in found if each.lot == lot), key=lambda each: each.started)

    return of


@pytest.fixture(scope="module")
def browser():
    """For one module only, because Playwright keeps an event loop running in this thread."""
    if not find_chromium():
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not on PATH, and VITALBENCH_CHROMIUM does not name it")
    from playwright.sync_api import expect

    expect.set_options(timeout=1000 * PATIENCE_S)
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def _context(browser):
    context = browser.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")
    context.set_default_timeout(1000 * PATIENCE_S)
    return context


@pytest.fixture
def page(_context, panel):
    """It fails the test if a script breaks, or if anything is asked of another server."""
    page, errors, urls = _context.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: urls.append(request.url))
    page.goto(panel.url)
    page.get_by_label("with a defect").select_option("None")  # the form keeps its last choices
    yield page
    for each in _context.pages:
        each.close()
    assert errors == []
    assert [url for url in urls if not url.startswith(f"http://{panel.host}/")] == []


@pytest.fixture
def project(divider, tmp_path, monkeypatch):
    """A copy of the divider suite to edit."""
    folder = tmp_path / f"suite_{tmp_path.name}"
    shutil.copytree(divider, folder, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.chdir(tmp_path)
    return folder
