"""`dasec diff`."""

from datetime import date

import click

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.storage.home import Home


@click.command()
@click.argument("day", type=DAY)
@click.argument("old", type=click.IntRange(min=1), required=False)
@click.argument("new", type=click.IntRange(min=1), required=False)
@click.option("--rows", type=click.IntRange(min=1), default=10, show_default=True, help="Changes shown per table.")
@home_option
def command(day: date, old: int | None, new: int | None, rows: int, home: Home) -> None:
    """Show what changed between two versions of a day: by default, the newest and the one before."""
    from dasec_pipeline.storage.differences import changed_entries, changed_values
    from dasec_pipeline.storage.publications import open_publication

    after = open_publication(home, day, new)
    if old is None and after.version == 1:
        click.echo(f"{day} has only v1.")
        return
    before = open_publication(home, day, old or after.version - 1)
    click.echo(f"{day}: v{before.version} to v{after.version}")
    if before.manifest["degraded"] != after.manifest["degraded"]:
        click.echo("Now degraded." if after.manifest["degraded"] else "No longer degraded.")
    entries = changed_entries(before, after)
    click.echo("\n".join(["topology: changed", *entries]) if entries else "topology: unchanged")
    for table, changes in changed_values(before, after).items():
        click.echo(f"{table}: {len(changes)} changed" if len(changes) else f"{table}: unchanged")
        if len(changes):
            click.echo(changes.head(rows).to_string(index=False, na_rep="-", formatters={"mtu_start": stamp}) + "\n")
