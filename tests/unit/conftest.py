import itertools
import json

import pytest

from vitalbench.cli.main import main


@pytest.fixture(scope="session", autouse=True)
def _keep_out_of_the_labs_database():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("VITALBENCH_DATABASE", raising=False)
        yield


@pytest.fixture(autouse=True)
def _seed_every_run(monkeypatch):
    """A sound unit is inconclusive now and then, so no test may draw its seed by chance."""
    seeds = itertools.count(1)
    monkeypatch.setattr("secrets.randbelow", lambda bound: next(seeds) % bound)


@pytest.fixture
def cli(capsys):
    """Run a command, and give its exit code, its JSON objects or text, and its standard error."""

    def run(*words):
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        parsed = [json.loads(line) for line in out.splitlines()] if "--json" in words else out
        return code, parsed, err

    return run
