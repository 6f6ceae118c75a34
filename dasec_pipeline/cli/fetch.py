"""`dasec fetch`."""

import os
from collections import Counter, defaultdict
from contextlib import closing
from dataclasses import replace
from datetime import date
from pathlib import Path

import click
from tqdm import tqdm

from dasec_pipeline.cli.options import DAY, home_option, topology_option
from dasec_pipeline.cli.ranges import days_in_words, days_of
from dasec_pipeline.formats.fetching.downloads import JAO, KINDS, PLATFORM, Download, Note, Obsolete
from dasec_pipeline.formats.fetching.jao_day import from_jao
from dasec_pipeline.formats.fetching.platform_day import from_platform
from dasec_pipeline.formats.fetching.web_client import WebClient
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home

_TOKEN = "DASEC_ENTSOE_TOKEN"


@click.command()
@click.argument("first", type=DAY)
@click.argument("last", type=DAY, required=False)
@home_option
@topology_option
@click.option(
    "--source",
    type=click.Choice(["jao", "entsoe"]),
    help="JAO, or the Transparency Platform.  [default: entsoe if there is a token and the topology has several "
    "regions but no areas or hubs, and otherwise jao]",
)
@click.option("--data", type=click.Choice(KINDS), multiple=True, help="Fetch only this; can be repeated.")
@click.option("--jao-url", envvar="DASEC_JAO_URL", show_envvar=True, default=JAO.url, help="JAO's base address.")
@click.option(
    "--entsoe-url",
    envvar="DASEC_ENTSOE_URL",
    show_envvar=True,
    default=PLATFORM.url,
    help="The Transparency Platform's base address.",
)
@click.option(
    "--timeout",
    type=click.FloatRange(0.01, 3600),
    default=60,
    show_default=True,
    help="Seconds of silence after which a call is tried again.",
)
def command(
    first: date,
    last: date | None,
    home: Home,
    topology_file: Path | None,
    source: str | None,
    data: tuple[str, ...],
    jao_url: str,
    entsoe_url: str,
    timeout: float,
) -> None:
    """Download the delivery days FIRST to LAST into the inbox, and their official exchanges into official/.

    The Transparency Platform (entsoe) needs your token in the environment variable DASEC_ENTSOE_TOKEN.
    """
    days, token = days_of(first, last or first), os.environ.get(_TOKEN, "").strip()
    if source == "entsoe" and not token:
        raise click.UsageError(f"set {_TOKEN} to your token for the Transparency Platform")
    topology = read_topology(topology_file or home.topology_file)
    one_region = Names(topology).one_flow_based_region
    if not source:
        source = "entsoe" if token and not (one_region or topology.areas or topology.hubs) else "jao"
    if source == "jao" and {"prices", "capacities"} & set(data):
        raise click.UsageError("prices and capacities come from --source entsoe")
    kinds = data or KINDS
    if source == "jao" and not data and not one_region:
        click.echo(f"JAO has Core's net positions only. For every zone's, set {_TOKEN} and use --source entsoe.")
    if source == "entsoe" and not data and one_region:
        kinds = ("prices", "exchanges")
        click.echo("Net positions are not fetched: the platform's include trade outside this region. Use --source jao.")
    if source == "jao":
        client, download = WebClient(replace(JAO, url=jao_url), timeout), from_jao
    else:
        client, download = WebClient(replace(PLATFORM, url=entsoe_url), timeout, token), from_platform

    faults, saved, notes = [], Counter[Path](), defaultdict[Note, list[date]](list)
    with closing(client):
        try:
            for day in tqdm(days, unit="day", disable=None):
                for reply in download(client, topology, day, kinds):
                    if isinstance(reply, Download):
                        folder = home.official if reply.official else home.inbox
                        _save(folder / reply.file, reply.content)
                        saved[folder] += 1
                    elif not isinstance(reply, Note):
                        faults.append(reply)
                    elif not isinstance(reply, Obsolete) or _remove(home.inbox / reply.file):
                        notes[reply].append(day)
        finally:
            for note, when in notes.items():
                click.echo(f"Note ({days_in_words(when)}): {note}")
            counts = " ".join(f"Files saved in {folder}: {saved[folder]}." for folder in (home.inbox, home.official))
            click.echo(f"Reached {day}. {counts}")
    if faults:
        raise Refusal(faults)


def _save(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:  # an untouched file need not be parsed again
        write_whole(path, content)


def _remove(path: Path) -> bool:
    """Whether it was there."""
    existed = path.exists()
    path.unlink(missing_ok=True)
    return existed
