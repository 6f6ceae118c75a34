"""`dasec ui` as a process, and ways to watch it."""

import json
import os
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx


def until(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"nothing happened in {seconds} s"
        time.sleep(0.2)
    return value


def graphql(url, query):
    try:
        return httpx.post(f"{url}/graphql", json={"query": query}, trust_env=False, timeout=30).json()["data"]
    except httpx.TransportError:
        return None


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def serving(command, home, now="2026-04-20T09:00", **variables):
    """Its log is `service.log` in the home."""
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    arguments = [*command, "ui", "--port", str(port), "--home", home.path]
    with (home.path / "service.log").open("w") as log:
        process = subprocess.Popen(
            arguments, cwd=home.path, env=os.environ | {"DASEC_NOW": now, **variables}, stdout=log
        )

    def loaded():
        assert process.poll() is None
        return (graphql(url, "{assetNodes {id}}") or {}).get("assetNodes")

    try:
        until(loaded)
        yield url
    finally:
        process.terminate()
        try:
            assert process.wait(120) == 0
        finally:
            process.kill()


@contextmanager
def listening():
    """A webhook, which keeps what it takes."""

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.taken.append(body)
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.taken, server.status, server.url = [], 200, f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
