"""`dasec ui`."""

import ipaddress

import click

from dasec_pipeline.cli.options import home_option
from dasec_pipeline.orchestration.server.supervisor import serve
from dasec_pipeline.storage.home import Home


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on. The UI has no login.")
@home_option
def command(port: int, host: str, home: Home) -> None:
    """Start Dagster's web server and daemon, with the sensors on.

    Ctrl-C stops both. If either dies, the other is stopped and the command exits with 1.
    """
    if not _is_loopback(host):
        click.echo(
            f"Warning: the UI has no login. Whoever can reach {host} can read all results and start runs.", err=True
        )
    address = f"[{host}]" if ":" in host else host
    serve(home, host, port, lambda: click.echo(f"Starting on http://{address}:{port}, watching {home.inbox}"))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
