"""`dasec init`."""

import click

from dasec_pipeline.cli.options import writing_home_option
from dasec_pipeline.formats.topology_file import SHIPPED, shipped_content, topology_content
from dasec_pipeline.storage.files import locked, write_whole
from dasec_pipeline.storage.home import Home


@click.command()
@click.option(
    "--topology",
    type=click.Choice(SHIPPED),
    default="sdac",
    show_default=True,
    help="sdac is the whole map, with areas and hubs; sdac-zones is the same without them; core has Core's zones only.",
)
@writing_home_option
def command(topology: str, home: Home) -> None:
    """Lay out a home with a shipped topology. Never overwrites."""
    with locked(home, "topology"):
        if home.topology_file.exists():
            click.echo(f"Kept the topology that is already in {home.topology_file}")
            if topology_content(home.topology_file) != shipped_content(topology):
                click.echo(f"To compare it with the shipped one: dasec topology diff {home.topology_file} {topology}")
        else:
            write_whole(home.topology_file, shipped_content(topology))
            click.echo(f"Wrote the {topology} topology to {home.topology_file}")
    click.echo(f"Coupling results go in {home.inbox}")
