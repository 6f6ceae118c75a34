"""`dasec fetch`."""

import os
from contextlib import closing
from dataclasses import replace
from datetime import date
from pathlib import Path

import click
from tqdm import tqdm

from dasec_pipeline.cli.options import DAY, home_option, topology_option
from dasec_pipeline.cli.ranges import days_of
from dasec_pipeline.formats.fetching.downloads import JAO, KINDS, PLATFORM, from_jao, from_platform
from dasec_pipeline.formats.fetching.web_client import WebClient
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home

_TOKEN = "DASEC_ENTSOE_TOKEN"


@click.command()
@click.argument("first", type=DAY)
@click.argument("last", type=DAY, required=False)
@home_option
@topology_option
@click.option("--source", type=click.Choice(["jao", "entsoe"]), default="jao", show_default=True)
@click.option("--data", type=click.Choice(KINDS), multiple=True, help="Fetch only this; can be repeated.")
@click.option("--jao-url", envvar="DASEC_JAO_URL", show_envvar=True, default=JAO.url, help="JAO's base address.")
@click.option("--entsoe-url", envvar="DASEC_ENTSOE_URL", show_envvar=True, default=PLATFORM.url, help="The platform's.")
@click.option("--timeout", type=click.FloatRange(0.01, 3600), default=60, show_default=True, help="Seconds of silence.")
def command(
    first: date,
    last: date | None,
    home: Home,
    topology_file: Path | None,
    source: str,
    data: tuple[str, ...],
    jao_url: str,
    entsoe_url: str,
    timeout: float,
) -> None:
    """Download the delivery days FIRST to LAST into the inbox, and their official exchanges into official/.

    The Transparency Platform (entsoe) needs your token in the environment variable DASEC_ENTSOE_TOKEN.
    """
    days = days_of(first, last or first)
    token = os.environ.get(_TOKEN, "").strip() if source == "entsoe" else ""
    if source == "entsoe" and not token:
        raise click.UsageError(f"set {_TOKEN} to your token for the Transparency Platform")
    if source == "jao" and "prices" in data:
        raise click.UsageError("prices come from --source entsoe")
    topology = read_topology(topology_file or home.topology_file)
    kinds = data or KINDS
    if source == "entsoe" and not data and Names(topology).one_flow_based_region:
        kinds = ("prices", "exchanges")
        click.echo("Net positions are not fetched: the platform's include trade outside this region. Use --source jao.")
    service = replace(JAO, url=jao_url) if source == "jao" else replace(PLATFORM, url=entsoe_url)
    download = from_jao if source == "jao" else from_platform
    faults, saved = [], {home.inbox: 0, home.official: 0}
    with closing(WebClient(service, timeout, token)) as client:
        try:
            for day in tqdm(days, unit="day", disable=None):
                for reply in download(client, topology, day, kinds):
                    if isinstance(reply, Fault):
                        faults.append(reply)
                    else:
                        folder = home.official if reply.official else home.inbox
                        _save(folder / reply.file, reply.content)
                        saved[folder] += 1
        finally:
            click.echo(f"Reached {day}. " + " ".join(f"Files saved in {folder}: {n}." for folder, n in saved.items()))
    if faults:
        raise Refusal(faults)


def _save(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:  # an untouched file need not be parsed again
        write_whole(path, content)
