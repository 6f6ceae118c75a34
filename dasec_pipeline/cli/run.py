"""`dasec run`."""

from datetime import date
from pathlib import Path

import click

from dasec_pipeline.cli.options import DAY, input_option, topology_option, writing_home_option
from dasec_pipeline.market.origin import MADE_UP_NOTICE
from dasec_pipeline.orchestration.gc_tuning import collect_rarely
from dasec_pipeline.orchestration.names import REASON_TAG
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.damage import damage_to
from dasec_pipeline.storage.published.versions import read_manifest, version_path
from dasec_pipeline.storage.record.record_file import read_record

_WARNINGS_SHOWN = 5


@click.command()
@click.argument("day", type=DAY)
@input_option
@topology_option
@click.option("--reason", default="", help="Why, for the day's record.")
@writing_home_option
def command(day: date, input_folder: Path | None, topology_file: Path | None, reason: str, home: Home) -> None:
    """Calculate and publish one delivery day."""
    collect_rarely()
    from dasec_pipeline.orchestration.graph.deliveries import Source
    from dasec_pipeline.orchestration.runs import run_day
    from dasec_pipeline.orchestration.service.health import arrears

    published = run_day(
        Source.of(home, input_folder, topology_file), day, tags={REASON_TAG: reason} if reason else None
    )
    manifest = read_manifest(home, day, published.version)
    for caution in dict.fromkeys([*published.cautions, *manifest["cautions"]]):
        click.echo(f"CAUTION: {caution}", err=True)
    if published.added:
        seconds = ", ".join(f"{step} {spent:.1f} s" for step, spent in manifest["seconds"].items())
        click.echo(f"{day}: published v{published.version} ({manifest['mtu_minutes']}-minute MTUs; {seconds})")
    else:
        click.echo(f"{day}: unchanged; v{published.version} has the same inputs and topology")
    if manifest["degraded"]:
        click.echo(f"DEGRADED: {manifest['degraded_reason']}", err=True)
    if read_record(home, day).is_withheld(published.version):
        click.echo(f"WITHHELD: no party has it. Correct it, or use `dasec release {day} --reason TEXT`.", err=True)
    if manifest["made_up"]:
        click.echo(MADE_UP_NOTICE)
    remarks = [warning for warning in manifest["warnings"] if warning not in manifest["cautions"]]
    for remark in remarks[:_WARNINGS_SHOWN]:
        click.echo(f"Warning: {remark}", err=True)
    if rest := remarks[_WARNINGS_SHOWN:]:
        click.echo(f"manifest.json lists {len(rest)} more warnings", err=True)
    for trouble in dict.fromkeys([*map(str, damage_to(home, day)), *published.history_damage, *arrears(home)]):
        click.echo(f"Warning: {trouble}", err=True)
    click.echo(f"Results and report.html: {version_path(home, day, published.version)}")
