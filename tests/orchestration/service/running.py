"""`dasec ui` as a process, and ways to watch it."""

import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import httpx


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"nothing happened in {seconds} s"
        time.sleep(0.5)
    return value


def graphql(url, query):
    try:
        return httpx.post(f"{url}/graphql", json={"query": query}, trust_env=False, timeout=30).json()["data"]
    except httpx.TransportError:
        return None


@contextmanager
def serving(command, home, now):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    arguments = [*command, "ui", "--port", str(port), "--home", home.path]
    process = subprocess.Popen(arguments, start_new_session=True, cwd=home.path, env=os.environ | {"DASEC_NOW": now})

    def loaded():
        assert process.poll() is None
        return (graphql(url, "{assetNodes {id}}") or {}).get("assetNodes")

    try:
        until(loaded)
        yield url
    finally:
        process.terminate()
        try:
            process.wait(120)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
