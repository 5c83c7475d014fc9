import pytest

from opp_stream.horizon.effects import Effects
from opp_stream.horizon.planner import Planner
from tests.horizon.floor import START, Floor, site_file


@pytest.fixture(params=["none", "confirm", "none, restarts", "confirm, restarts"])
def floor_with(request):
    """Makes a floor in each mode of feedback, with and without a restart after every message."""
    feedback, _, restarts = request.param.partition(", ")

    def make(shelves=None, now=START, feedback=feedback, **changes):
        return Floor(site_file(feedback, shelves, **changes), restarts=bool(restarts), now=now)

    return make


@pytest.fixture
def floor(floor_with):
    return floor_with()


@pytest.fixture
def effects(monkeypatch):
    """Gathers the tombstones and the outcomes, which only the service passes on."""
    gathered, drain = Effects(), Planner.drain

    def noting(planner):
        drained = drain(planner)
        gathered.tombstones += drained.tombstones
        gathered.outcomes += drained.outcomes
        return drained

    monkeypatch.setattr(Planner, "drain", noting)
    return gathered
