"""Reading a published version back, from its own folder alone."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from dasec_pipeline.formats.publishing.csv_output import read_output_csv
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs, InputRows
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.schedules import DayResult, Schedule
from dasec_pipeline.market.tables import (
    AREA_EXCHANGES,
    EXPOSURES,
    HUB_EXCHANGES,
    INPUT_TABLES,
    RESIDUALS,
    ZONE_EXCHANGES,
    Table,
)
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.damage import file_faults, version_damage
from dasec_pipeline.storage.published.manifest import Manifest, damaged, findings_of
from dasec_pipeline.storage.published.versions import (
    TOPOLOGY_COPY,
    published_versions,
    read_manifest,
    version_path,
    versions_of,
)
from dasec_pipeline.validation.inputs.alignment import examine


@dataclass(frozen=True)
class Publication:
    path: Path
    day: date
    version: int
    manifest: Manifest

    @property
    def findings(self) -> list[Fault]:
        return findings_of(self.manifest)

    @property
    def degraded_steps(self) -> dict[str, str]:
        """Why, by step. In earlier releases only the hubs could be degraded."""
        earlier = {"hubs": self.manifest["degraded_reason"]} if self.manifest["degraded"] else {}
        return dict(self.manifest.get("degraded_steps", earlier))

    def topology(self) -> Topology:
        return read_topology(self.path / TOPOLOGY_COPY)

    def rows(self) -> InputRows:
        positions, prices, capacities, given = (
            self._read(f"inputs/{table.name}.parquet", lambda content: pd.read_parquet(io.BytesIO(content)))
            for table in INPUT_TABLES
        )
        return InputRows(positions, prices, capacities, given)

    def inputs(self) -> DayInputs:
        """They passed the input checks of their time, and a later release may ask for more."""
        return examine(self.rows(), network_on(self.topology(), self.day), self.day)[0]

    def table(self, table: Table) -> pd.DataFrame:
        return self._read(f"{table.name}.csv", lambda content: read_output_csv(table, content))

    def result(self) -> DayResult:
        residuals = self.table(RESIDUALS)

        def schedule(table: Table, step: str, levels: list[str]) -> Schedule:
            degraded = self.degraded_steps.get(step, "")
            own = residuals[residuals["level"].isin(levels)].reset_index(drop=True)
            return Schedule(self.table(table), own, self.manifest["seconds"][step], degraded=degraded)

        return DayResult(
            schedule(ZONE_EXCHANGES, "zones", ["zone", "flow_based"]),
            schedule(AREA_EXCHANGES, "areas", ["area"]),
            schedule(HUB_EXCHANGES, "hubs", ["hub"]),
            self.table(EXPOSURES),
        )

    def file_faults(self) -> list[Fault]:
        return file_faults(self.path, self.day, self.version, self.manifest)

    def _read(self, name: str, parse: Callable[[bytes], pd.DataFrame]) -> pd.DataFrame:
        try:
            return parse((self.path / name).read_bytes())
        except (OSError, ValueError) as error:
            raise damaged(self.path / name, error) from error


def open_publication(home: Home, day: date, version: int | None = None) -> Publication:
    """The newest version, unless one is named."""
    versions = versions_of(home, day)
    if not versions:
        raise Refusal([Fault(message=f"{day} is not published in {home.published}")])
    if version is not None and version not in versions:
        raise Refusal([Fault(message=f"{day} has no version {version}; its newest is {versions[-1]}")])
    chosen = version or versions[-1]
    return Publication(version_path(home, day, chosen), day, chosen, read_manifest(home, day, chosen))


def open_intact(home: Home, day: date, version: int | None = None) -> Publication:
    """Refuses a version whose files are not those that were published."""
    publication = open_publication(home, day, version)
    if faults := version_damage(home, day, publication.version):
        raise Refusal(faults)
    return publication


def published_days(home: Home) -> list[date]:
    return list(published_versions(home))
