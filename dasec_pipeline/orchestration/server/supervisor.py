"""Runs Dagster's code server, web server and daemon, and ends when any does. `dagster dev` would then exit with 0."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from dasec_pipeline.market import clock
from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.orchestration.history.files import history_damage
from dasec_pipeline.orchestration.processes import holding, is_held
from dasec_pipeline.orchestration.service.pace import paced
from dasec_pipeline.orchestration.service.presence import SUPERVISED_VARIABLE, service_file
from dasec_pipeline.storage.database.loading import follow
from dasec_pipeline.storage.home import Home

_GRACE_SECONDS = 30  # for runs in hand
_LOCATION = "dasec"
_QUIET = ("--log-level", "warning")
_Parts = dict[str, subprocess.Popen[bytes]]


def serve(home: Home, host: str, port: int, started: Callable[[], None]) -> None:
    """Returns after Ctrl-C or SIGTERM."""
    _prepare(home, host, port)
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    parts: _Parts = {}

    def watch_until(done: Callable[[], bool]) -> None:
        while not stops and not done():
            for name, part in parts.items():
                if part.poll() is not None and not stops:
                    raise OperationalError(f"Dagster's {name} ended with status {part.returncode}")
            time.sleep(0.2)

    with holding(service_file(home)), tempfile.TemporaryDirectory() as folder:
        started()
        # One code server for both. The daemon would otherwise start a new one of its own every minute.
        address, workspace = Path(folder, "code"), Path(folder, "workspace.yaml")
        location = {"grpc_server": {"socket": str(address), "location_name": _LOCATION}}
        workspace.write_text(json.dumps({"load_from": [location]}))
        code = ("--module-name", "dasec_pipeline.definitions", "--location-name", _LOCATION, "--socket", address)
        listening = ("--host", host, "--port", port, "--dagster-log-level", "warning")
        try:
            parts["code server"] = _start(home, "dagster", "code-server", "start", *code, *_QUIET)
            watch_until(address.exists)
            if not stops:
                parts["web server"] = _start(home, "dagster-webserver", "--workspace", workspace, *listening)
                parts["daemon"] = _start(home, "dagster-daemon", "run", "--workspace", workspace, *_QUIET)
            watch_until(lambda: False)
        finally:
            _stop(parts)


def refuse_if_taken(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        advice = "choose another with --port or --host"
        raise OperationalError(f"cannot listen on port {port} of {host} ({error.strerror}); {advice}") from error


def _prepare(home: Home, host: str, port: int) -> None:
    """What is wrong is one line here, and would be a traceback in each part."""
    clock.now(), paced(1)
    if is_held(service_file(home)):
        raise OperationalError(f"`dasec ui` is already running for {home.path}")
    refuse_if_taken(host, port)
    if damage := history_damage(home, thorough=True):
        raise OperationalError("\n".join(damage))
    from dasec_pipeline.orchestration.history.instance import open_instance

    open_instance(home).dispose()
    follow(home)  # after an upgrade this can take minutes, which no run should have to wait for


def _start(home: Home, *command: object) -> subprocess.Popen[bytes]:
    """Each part leads a process group, which ends when the part's standard input closes."""
    ours = {"DASEC_HOME": str(home.path), "DAGSTER_HOME": str(home.dagster), SUPERVISED_VARIABLE: "1"}
    environment = {"DASEC_PAGES_URL": "/", "PYTHONWARNINGS": "ignore", **os.environ, **ours}
    arguments = [sys.executable, "-m", f"{__package__}.part", *map(str, command)]
    return subprocess.Popen(arguments, stdin=subprocess.PIPE, env=environment, start_new_session=True)


def _stop(parts: _Parts) -> None:
    """The code server goes last, as the runs are in its group."""
    deadline = time.monotonic() + _GRACE_SECONDS
    ordered = list(parts.values())
    for stage in (ordered[1:], ordered[:1]):
        for part in stage:
            part.send_signal(signal.SIGINT)
        while time.monotonic() < deadline and any(map(_has_processes, stage)):
            time.sleep(0.1)
    for part in ordered:
        with suppress(ProcessLookupError):
            os.killpg(part.pid, signal.SIGKILL)
        part.wait()


def _has_processes(part: subprocess.Popen[bytes]) -> bool:
    part.poll()
    try:
        os.killpg(part.pid, 0)
    except ProcessLookupError:
        return False
    return True
