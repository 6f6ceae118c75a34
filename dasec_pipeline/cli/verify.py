"""`dasec verify`."""

from datetime import date

import click

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.review.verify.publication import verify
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import open_publication


@click.command("verify")
@click.argument("day", type=DAY)
@click.option("--version", type=click.IntRange(min=1), help="The version to check.  [default: the newest]")
@home_option
def command(day: date, version: int | None, home: Home) -> None:
    """Recheck a publication against its inputs and the method.

    Checks the files' hashes, then balances, limits, sums between levels and stated NFE, then optimality by a second
    method, all by the rules that the publication was made under. Exits with 3 if any of them fails.
    """
    publication = open_publication(home, day, version)
    for line in verify(publication):
        click.echo(line)
    click.echo(f"{day} v{publication.version} is verified.")
