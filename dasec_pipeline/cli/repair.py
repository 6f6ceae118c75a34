"""`dasec repair`."""

from collections.abc import Iterator

import click

from dasec_pipeline.cli.options import writing_home_option
from dasec_pipeline.market.errors import Fault, OperationalError, Refusal
from dasec_pipeline.orchestration.history.files import damaged_run_logs, history_damage
from dasec_pipeline.orchestration.processes import is_held
from dasec_pipeline.orchestration.service.health import arrears, service_file
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import owed_days
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.storage.published.damage import damage_to
from dasec_pipeline.storage.published.ledger import days_ever_published
from dasec_pipeline.storage.record.events import Actor, system_user
from dasec_pipeline.storage.repair import mend_database, mend_publications, mend_records, set_aside


@click.command()
@writing_home_option
def command(home: Home) -> None:
    """Rebuild whatever is derived from the publications, and send recipients what they are owed.

    Files that it replaces are kept in the home's damaged/ folder. Exits with 3 and names what it cannot mend.
    """
    for mend in (mend_publications, mend_records, _mend_history, _send, mend_database):
        for line in mend(home):
            click.echo(line)
    remedy = "restore the version from a backup"
    left = [fault for day in days_ever_published(home) for fault in damage_to(home, day, remember=True, remedy=remedy)]
    if left := [*left, *(Fault(message=trouble) for trouble in arrears(home))]:
        raise Refusal(left)
    click.echo("The home is sound.")


def _mend_history(home: Home) -> Iterator[str]:
    """Its shared files refer to each other, so they go together. No result is kept in them."""
    if history_damage(home, thorough=True):
        if is_held(service_file(home)):
            raise OperationalError("Dagster's history is damaged; stop `dasec ui`, then run `dasec repair` again")
        for name in ("history", "schedules"):
            set_aside(home, home.dagster / name)
        yield f"Dagster's history was damaged, and starts afresh. The old one is in {home.damaged}."
    for path in damaged_run_logs(home):
        set_aside(home, path)
        yield f"The log of run {path.stem} was damaged, and is set aside."


def _send(home: Home) -> Iterator[str]:
    for day in owed_days(home):
        if sent := notify(home, day, Actor("command", system_user())).sent:
            yield f"Sent {day}: {', '.join(sent)}."
