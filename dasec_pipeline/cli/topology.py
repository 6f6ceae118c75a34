"""`dasec topology check` and `dasec topology diff`."""

import json
from dataclasses import asdict
from datetime import UTC, date, datetime
from pathlib import Path

import click

from dasec_pipeline.cli.options import DAY, TOPOLOGY, optional_home_option
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.clock import delivery_day
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology_checks.changes import topology_changes
from dasec_pipeline.review.coefficients.rules import coefficient_findings
from dasec_pipeline.storage.home import Home


@click.group()
def command() -> None:
    """Check a topology, or compare two."""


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


@command.command()
@click.argument("a", type=TOPOLOGY)
@click.argument("b", type=TOPOLOGY)
@click.option("--day", type=DAY, help="Show only what differs on this delivery day.")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list of the changes.")
@optional_home_option
def diff(a: Path, b: Path, day: date | None, as_json: bool, home: Home | None) -> None:
    """Show what changes in meaning from topology A to B, and on which days. Each is a file or a shipped name."""
    changes = topology_changes(read_topology(a), read_topology(b))
    if day:
        changes = [change for change in changes if (change.valid_from or day) <= day <= (change.valid_to or day)]
    if as_json:
        click.echo(json.dumps([asdict(change) for change in changes], indent=2, default=str))
    else:
        click.echo("\n".join(map(str, changes)) or "No difference in meaning.")
