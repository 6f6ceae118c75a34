"""Runs Dagster's web server and daemon, and ends when either does. `dagster dev` would then exit with 0."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable

from dasec_pipeline.market import clock
from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.orchestration.history.files import history_damage
from dasec_pipeline.orchestration.processes import holding, is_held
from dasec_pipeline.orchestration.service.health import service_file
from dasec_pipeline.orchestration.service.pace import paced
from dasec_pipeline.storage.database import follow
from dasec_pipeline.storage.home import Home

_GRACE_SECONDS = 30  # for runs in hand


def serve(home: Home, host: str, port: int, started: Callable[[], None]) -> None:
    """Returns after Ctrl-C or SIGTERM."""
    clock.now(), paced(1)  # a mistake in their variables is one line here, and would be a traceback in each part
    if is_held(service_file(home)):
        raise OperationalError(f"`dasec ui` is already running for {home.path}")
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        advice = "choose another with --port or --host"
        raise OperationalError(f"cannot listen on port {port} of {host} ({error.strerror}); {advice}") from error
    if damage := history_damage(home, thorough=True):
        raise OperationalError("\n".join(damage))
    follow(home)  # after an upgrade this can take minutes, which no run should have to wait for
    stops = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    with holding(service_file(home)):
        started()
        parts = {
            "web server": _start(home, "dagster_webserver", host, str(port)),
            "daemon": _start(home, "dagster_daemon"),
        }
        try:
            while not stops:
                for name, part in parts.items():
                    if part.poll() is not None and not stops:
                        raise OperationalError(f"Dagster's {name} ended with status {part.returncode}")
                time.sleep(0.2)
        finally:
            _stop(list(parts.values()))


def _start(home: Home, module: str, *arguments: str) -> subprocess.Popen[bytes]:
    """The part ends when its standard input closes, which it does however this process ends."""
    environment = {**os.environ, "DASEC_HOME": str(home.path), "DAGSTER_HOME": str(home.dagster)}
    command = [sys.executable, "-W", "ignore", "-m", f"{__package__}.{module}", *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, start_new_session=True)


def _stop(parts: list[subprocess.Popen[bytes]]) -> None:
    for part in parts:
        part.send_signal(signal.SIGINT)
    deadline = time.monotonic() + _GRACE_SECONDS
    for part in parts:
        try:
            part.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            part.kill()
            part.wait()
