"""`dasec ui`."""

import ipaddress

import click

from dasec_pipeline.cli.options import writing_home_option
from dasec_pipeline.orchestration.server.supervisor import refuse_if_taken, serve
from dasec_pipeline.storage.home import Home


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on. The UI has no login.")
@click.option("--pages-only", is_flag=True, help="Serve only dasec's own pages, for a Dagster that you run yourself.")
@writing_home_option
def command(port: int, host: str, pages_only: bool, home: Home) -> None:
    """Start Dagster's web server and daemon, with the sensors on.

    Ctrl-C stops both. If either dies, the other is stopped and the command exits with 1.
    """
    if not _is_loopback(host):
        click.echo(
            f"Warning: the UI has no login. Whoever can reach {host} can read all results and start runs.", err=True
        )
    address = f"[{host}]" if ":" in host else host
    if pages_only:
        import uvicorn

        from dasec_pipeline.orchestration.server.pages import pages_app

        refuse_if_taken(host, port)
        click.echo(f"Serving the pages on http://{address}:{port}; give Dagster that address as DASEC_PAGES_URL")
        uvicorn.run(pages_app(home), host=host, port=port, log_level="warning")
    else:
        greeting = f"Starting on http://{address}:{port}, watching {home.inbox}. The desk is at /desk."
        serve(home, host, port, lambda: click.echo(greeting))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
