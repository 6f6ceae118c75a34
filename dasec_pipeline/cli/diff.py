"""`dasec diff`."""

import json
from collections.abc import Iterator
from datetime import date

import click
import pandas as pd

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.formats.publishing.cim_series import EXCHANGES
from dasec_pipeline.market.clock import STAMP_FORMAT
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.repeated_rows import without_repeats
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, PRICES
from dasec_pipeline.review.version_changes import Changes, changed_entries, changes_since
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import Publication, open_intact


@click.command()
@click.argument("day", type=DAY)
@click.argument("old", type=click.IntRange(min=1), required=False)
@click.argument("new", type=click.IntRange(min=1), required=False)
@click.option("--rows", type=click.IntRange(min=1), default=10, show_default=True, help="Rows shown per table.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, with every change.")
@home_option
def command(day: date, old: int | None, new: int | None, rows: int, as_json: bool, home: Home) -> None:
    """Show what changed between two versions of a day: by default, the newest and the one before."""
    after = open_intact(home, day, new)
    if old is None and after.version == 1 and not as_json:
        click.echo(f"{day} has only v1.")
        return
    before = open_intact(home, day, old or max(after.version - 1, 1))
    changes = changes_since(before, after.inputs(), after.result())
    click.echo(_as_json(before, after, changes) if as_json else "\n".join(_as_text(before, after, changes, rows)))


def _as_text(before: Publication, after: Publication, changes: Changes, most: int) -> Iterator[str]:
    def listed(title: str, rows: pd.DataFrame, decimals: str | None = None) -> str:
        shown = _stamped(rows.head(most)).replace("", "(none)")
        text = shown.to_string(index=False, na_rep="-", float_format=decimals or "{}".format)
        rest = f"\nand {len(rows) - most} more" if len(rows) > most else ""
        return f"{title}: {len(rows)} changed\n{text}{rest}\n" if len(rows) else f"{title}: unchanged"

    yield f"{after.day}: v{before.version} to v{after.version}"
    yield from (f"CAUTION in v{after.version}: {caution}" for caution in after.manifest["cautions"])
    yield from (f"v{each.version} comes from made-up input." for each in (before, after) if each.manifest["made_up"])
    if after.manifest["degraded"]:
        yield "Still degraded." if before.manifest["degraded"] else "Now degraded."
    elif before.manifest["degraded"]:
        yield "No longer degraded."
    yield listed("Zone borders", changes.by_border("zone"))
    yield listed("NFE in EUR", changes.exposures, "%.2f")
    entries = changed_entries(before, after)
    yield "\n".join(["topology: changed", *entries, ""]) if entries else "topology: unchanged"
    exchanges = {table: changes.tables[table.name] for table in EXCHANGES}
    distinct = without_repeats(network_on(after.topology(), after.day), exchanges)
    shown = changes.tables | {table.name: rows for table, rows in distinct.items()}
    del shown["exposures"]
    for table, rows in shown.items():
        if repeats := len(changes.tables[table]) - len(rows):
            yield f"{table}: {repeats} changed as at the level above"
            yield from [listed(f"{table}, besides", rows)] if len(rows) else []
        elif table in (PRICES.name, GIVEN_EXCHANGES.name) and rows.empty:
            yield f"{table}: no change in what the calculation uses; the rest is not compared"
        else:
            yield listed(table, rows)


def _as_json(before: Publication, after: Publication, changes: Changes) -> str:
    def records(rows: pd.DataFrame) -> object:
        return _stamped(rows).astype(object).where(rows.notna(), None).to_dict("records")

    found = {
        "delivery_day": str(after.day),
        **{
            name: {key: each.manifest[key] for key in ("version", "published_at", "degraded", "made_up", "cautions")}
            for name, each in (("old", before), ("new", after))
        },
        "borders": {level: records(changes.by_border(level)) for level in ("zone", "area", "hub")},
        "exposures": records(changes.exposures),
        "topology": changed_entries(before, after),
        "tables": {table: records(rows) for table, rows in changes.tables.items()},
    }
    return json.dumps(found, indent=2)


def _stamped(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(mtu_start=rows["mtu_start"].dt.strftime(STAMP_FORMAT)) if "mtu_start" in rows else rows
