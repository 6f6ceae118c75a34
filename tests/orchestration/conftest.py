import pytest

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
