"""`dasec backfill`."""

import os
import time
from collections import Counter
from datetime import date
from pathlib import Path

import click
from tqdm import tqdm

from dasec_pipeline.cli.options import DAY, input_option, topology_option, writing_home_option
from dasec_pipeline.cli.ranges import days_of
from dasec_pipeline.market.errors import Fault, OperationalError, Refusal
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.versions import newest_manifest


@click.command()
@click.argument("first", type=DAY)
@click.argument("last", type=DAY)
@input_option
@topology_option
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    default=min(os.cpu_count() or 1, 4),
    help="Days in hand at once.  [default: one for each core, up to 4]",
)
@click.option("--dask", "cluster", metavar="ADDRESS", help="Solve on the Dask cluster whose scheduler is there.")
@writing_home_option
def command(
    first: date,
    last: date,
    input_folder: Path | None,
    topology_file: Path | None,
    workers: int,
    cluster: str | None,
    home: Home,
) -> None:
    """Calculate and publish a range of days, both ends included.

    A bad day does not stop the others. Run it again to resume: days published from the same files are passed over.
    """
    from dasec_pipeline.orchestration.backfill.workers import backfill
    from dasec_pipeline.orchestration.graph.calculators import DaskCalculator, calculate_here
    from dasec_pipeline.orchestration.graph.deliveries import Source
    from dasec_pipeline.orchestration.history.files import history_damage
    from dasec_pipeline.orchestration.service.health import arrears
    from dasec_pipeline.storage.database.loading import follow

    started, days = time.monotonic(), days_of(first, last)
    source = Source.of(home, input_folder, topology_file)
    source.topology()  # a bad topology is said once, not for each day
    follow(home)
    running = backfill(source, days, workers, DaskCalculator(cluster) if cluster else calculate_here)
    outcomes = sorted(tqdm(running, total=len(days), unit="day", disable=None), key=lambda outcome: outcome.day)

    manifests = {o.day: manifest for o in outcomes if not o.reason and (manifest := newest_manifest(home, o.day))}
    for outcome in (outcome for outcome in outcomes if outcome.day in manifests):
        for caution in dict.fromkeys([*outcome.cautions, *manifests[outcome.day]["cautions"]]):
            click.echo(f"{outcome.day} CAUTION: {caution}", err=True)
    counts = Counter(outcome.state for outcome in outcomes)
    tally = ", ".join(f"{counts[state]} {state}" for state in ("published", "unchanged", "refused", "failed"))
    click.echo(f"{first} to {last}: {tally}, in {time.monotonic() - started:.0f} s")
    for day, manifest in manifests.items():
        if manifest["degraded"]:
            click.echo(f"{day} DEGRADED: {manifest['degraded_reason']}", err=True)
    if made_up := sum(manifest["made_up"] for manifest in manifests.values()):
        click.echo(f"Days calculated from made-up input: {made_up}")
    for trouble in [*history_damage(home), *arrears(home)]:
        click.echo(f"Warning: {trouble}", err=True)
    click.echo(f"Results, with a report.html for each day: {home.published}\nDatabase: {home.database}")
    reasons = [f"{o.day} {o.state}:\n  " + o.reason.replace("\n", "\n  ") for o in outcomes if o.reason]
    if counts["failed"]:
        raise OperationalError("some days are not published\n" + "\n".join(reasons))
    if counts["refused"]:
        raise Refusal(Fault(message=reason) for reason in reasons)
