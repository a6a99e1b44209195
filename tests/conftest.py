import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

_QUIET = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, **_QUIET)
settings.register_profile("long", max_examples=1500, derandomize=False, **_QUIET)
settings.load_profile("quick")


@pytest.fixture
def run():
    """Run the command in this process."""
    from click.testing import CliRunner

    from problems.cli import main

    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
