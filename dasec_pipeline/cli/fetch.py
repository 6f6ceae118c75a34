"""`dasec fetch`."""

from datetime import date
from pathlib import Path

import click
from tqdm import tqdm

from dasec_pipeline.cli.options import DAY, topology_option, writing_home_option
from dasec_pipeline.cli.ranges import days_in_words, days_of
from dasec_pipeline.formats.fetching.downloads import JAO, KINDS, PLATFORM
from dasec_pipeline.storage.fetching import (
    JAO_VARIABLE,
    PLATFORM_VARIABLE,
    SOURCES,
    TIMEOUT_SECONDS,
    Fetched,
    ImpossibleFetch,
    fetch,
)
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.events import Actor, system_user


@click.command()
@click.argument("first", type=DAY)
@click.argument("last", type=DAY, required=False)
@writing_home_option
@topology_option
@click.option(
    "--source",
    type=click.Choice(SOURCES),
    help="JAO, or the Transparency Platform.  [default: entsoe if there is a token and the topology has several "
    "regions but no areas or hubs, and otherwise jao]",
)
@click.option("--data", type=click.Choice(KINDS), multiple=True, help="Fetch only this; can be repeated.")
@click.option("--jao-url", envvar=JAO_VARIABLE, show_envvar=True, default=JAO.url, help="JAO's base address.")
@click.option(
    "--entsoe-url",
    envvar=PLATFORM_VARIABLE,
    show_envvar=True,
    default=PLATFORM.url,
    help="The Transparency Platform's base address.",
)
@click.option(
    "--timeout",
    type=click.FloatRange(0.01, 3600),
    default=TIMEOUT_SECONDS,
    show_default=True,
    help="Seconds of silence after which a call is tried again.",
)
@click.option("--reason", default="", help="Why, for the days' records.")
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
    reason: str,
) -> None:
    """Download the delivery days FIRST to LAST into the inbox, and their official exchanges into official/.

    The Transparency Platform (entsoe) needs your token in the environment variable DASEC_ENTSOE_TOKEN.
    """
    done = Fetched()
    try:
        fetch(
            home,
            tqdm(days_of(first, last or first), unit="day", disable=None),
            topology_file=topology_file,
            source=source,
            kinds=data,
            jao_url=jao_url,
            entsoe_url=entsoe_url,
            timeout=timeout,
            progress=done,
            actor=Actor("command", system_user(), reason),
        )
    except ImpossibleFetch as error:
        raise click.UsageError(str(error)) from None
    finally:
        if done.reached:
            _summarise(done, home)


def _summarise(done: Fetched, home: Home) -> None:
    for advice in done.advice:
        click.echo(advice)
    for note, when in done.notes.items():
        click.echo(f"Note ({days_in_words(when)}): {note}")
    counts = " ".join(f"Files saved in {folder}: {done.saved[folder]}." for folder in (home.inbox, home.official))
    click.echo(f"Reached {done.reached}. {counts}")
