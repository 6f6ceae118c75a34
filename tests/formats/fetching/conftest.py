import ssl
from functools import partial
from types import SimpleNamespace

import httpx
import pytest

from dasec_pipeline.formats.fetching import web_client
from tests.formats.documents import TOML, write
from tests.formats.fetching.servers import Server


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Starts servers. The client's waits are counted, and take no time."""
    servers, waits = [], []
    monkeypatch.setattr(web_client, "time", SimpleNamespace(sleep=waits.append, monotonic=lambda: sum(waits)))
    # The servers speak plain HTTP, and loading the trusted certificates is slow.
    monkeypatch.setattr(httpx, "Client", partial(httpx.Client, verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)))

    def start(answer):
        servers.append(Server(answer, write(tmp_path, {"topology.toml": TOML}), waits))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()
