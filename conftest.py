"""Settings for the tests of the bench itself. The suites get their fixtures from the plugin."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

pytest_plugins = ["pytester"]
collect_ignore = ["tests/unit/core/divider"]

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")
# Hypothesis also draws constants from whichever of our modules are loaded, and xdist varies that.
providers.is_local_module_file = lambda path: False


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party captures and recordings, which may not be redistributed."""
    folder = os.environ.get("VITALBENCH_REFERENCE_DATA")
    if not folder:
        pytest.skip("VITALBENCH_REFERENCE_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def divider():
    """The folder of a tiny suite, for tests of everything around the sensors."""
    return Path(__file__).parent / "tests/unit/core/divider"
