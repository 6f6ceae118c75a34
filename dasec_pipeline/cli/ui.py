"""`dasec ui`."""

import os
import signal
import socket
import sys
from importlib.resources import files

import click

from dasec_pipeline.cli.options import home_option
from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.storage.home import Home

_LOOPBACK = "127.0.0.1"


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@home_option
def command(port: int, home: Home) -> None:
    """Start Dagster's web server and daemon on loopback, with the sensors on. Ctrl-C stops both."""
    from dasec_pipeline.orchestration.history.instance import open_instance
    from dasec_pipeline.storage.database import prepare

    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError as error:
        raise OperationalError(
            f"cannot listen on port {port} ({error.strerror}); choose another with --port"
        ) from error
    prepare(home)
    open_instance(home).dispose()
    click.echo(f"Starting on http://{_LOOPBACK}:{port}, watching {home.inbox}")
    workspace = str(files("dasec_pipeline") / "orchestration" / "workspace.yaml")
    options = ["--workspace", workspace, "--host", _LOOPBACK, "--port", str(port), "--log-level", "warning"]
    os.chdir(home.dagster)  # Dagster reads settings from its working directory too
    # Dagster treats SIGTERM as it does SIGINT, which a shell has its background jobs ignore.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    environment = {**os.environ, "DASEC_HOME": str(home.path), "DAGSTER_HOME": str(home.dagster)}
    # The first look at an inbox parses all of it, which for years of files outlasts Dagster's 60 s.
    environment.setdefault("DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS", "900")
    os.execve(sys.executable, [sys.executable, "-W", "ignore", "-m", "dagster", "dev", *options], environment)
