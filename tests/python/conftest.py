from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from shrinkpath import _core

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def route(monkeypatch):
    """`route(**plan)` makes later calls follow that plan, and returns what they chose and did."""

    def watch(**changes):
        probe = _core.Probe(lambda plan: [setattr(plan, *c) for c in changes.items()] and None)
        monkeypatch.setattr("shrinkpath._fitting.options.probe", probe)
        return probe

    return watch
