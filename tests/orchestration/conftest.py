from types import SimpleNamespace

import pytest

from tests.orchestration.forks import warm_forks
from tests.orchestration.service.running import listening
from tests.orchestration.triangle import make_home


@pytest.fixture
def home(tmp_path):
    return make_home(tmp_path / "it's a home")


@pytest.fixture
def webhook(monkeypatch):
    with listening() as server:
        monkeypatch.setenv("DASEC_WEBHOOK_URL", server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server


@pytest.fixture
def warm_workers(monkeypatch):
    """For a backfill. The tutorial's test starts its workers cold."""
    forking = SimpleNamespace(get_context=lambda _: warm_forks())
    monkeypatch.setattr("dasec_pipeline.orchestration.backfill.workers.multiprocessing", forking)
