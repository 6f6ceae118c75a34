"""`dasec health`."""

import click

from dasec_pipeline.cli.options import home_option
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.orchestration.service.health import arrears, obstacles, recipient_faults, service_faults
from dasec_pipeline.orchestration.service.watching.webhook import webhook_faults
from dasec_pipeline.storage.home import Home


@click.command()
@home_option
def command(home: Home) -> None:
    """Tell whether the service runs and can publish. Exits with 0 if so, and otherwise with 3 and the reasons."""
    for trouble in [*recipient_faults(home), *arrears(home), *webhook_faults(home)]:
        click.echo(f"Warning: {trouble}", err=True)
    if reasons := [*service_faults(home), *obstacles(home).values()]:
        raise Refusal(Fault(message=reason) for reason in reasons)
    click.echo("The service runs and can publish.")
