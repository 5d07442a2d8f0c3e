"""What users stored with a release. If a test here fails, correct the product, never the data."""

import json
import shutil
from pathlib import Path

import pytest

RELEASE = Path(__file__).with_name("0.1.0")
collect_ignore = [RELEASE.name]


@pytest.fixture(scope="session")
def release():
    """The folder of the release's data, which no test may write to."""
    return RELEASE


@pytest.fixture(scope="session")
def results():
    """What the release printed with `--json` for each of its runs, and the record's digest."""
    return json.loads((RELEASE / "results.json").read_text("utf-8"))


@pytest.fixture
def copy_of(tmp_path, monkeypatch):
    """Copy a folder of the release's data into the test's own working folder."""
    monkeypatch.chdir(tmp_path)
    return lambda name: shutil.copytree(RELEASE / name, tmp_path / name)
