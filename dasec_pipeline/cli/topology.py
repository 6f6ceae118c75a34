"""`dasec topology check`."""

from datetime import UTC, date, datetime
from pathlib import Path

import click

from dasec_pipeline.cli.options import DAY, TOPOLOGY, optional_home_option
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.clock import delivery_day
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.review.coefficients.rules import coefficient_findings
from dasec_pipeline.storage.home import Home


@click.group()
def command() -> None:
    """Check a topology and its coefficients."""


@command.command()
@click.argument("file", type=TOPOLOGY, required=False)
@click.option("--day", type=DAY, help="The delivery day whose entries are reviewed.  [default: today]")
@optional_home_option
def check(file: Path | None, day: date | None, home: Home | None) -> None:
    """Report a topology's faults, and where its coefficients depart from Articles 6(5) to 6(9).

    FILE may be the name of a shipped topology. It is the home's unless given.
    """
    if file is None:
        if home is None:
            raise click.UsageError("name a FILE, or a home with --home")
        file = home.topology_file
    topology, day = read_topology(file), day or delivery_day(datetime.now(UTC))
    network = network_on(topology, day)
    counts = f"{len(network.zones)} zones, {len(network.borders)} borders and {len(network.hubs)} hubs"
    click.echo(f"{file} can be used: {counts} on {day}")
    if not network.settings.coefficients_reviewed:
        click.echo("Art. 6(8) and 6(9) are not tested, as the settings have no coefficients_reviewed date.")
    if findings := list(coefficient_findings(topology, day)):
        raise Refusal(findings)
    click.echo("Its coefficients meet the rules tested.")
