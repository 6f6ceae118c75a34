"""Reading a published version back, from its own folder alone."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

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
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.versions import MANIFEST, published_versions, read_manifest, version_path, versions_of
from dasec_pipeline.validation.inputs.alignment import examine

TOPOLOGY_COPY = "inputs/topology.toml"


@dataclass(frozen=True)
class Publication:
    path: Path
    day: date
    version: int
    manifest: dict[str, Any]

    def topology(self) -> Topology:
        return read_topology(self.path / TOPOLOGY_COPY)

    def rows(self) -> InputRows:
        folder = self.path / "inputs"
        frames: dict[str, Any] = {t.name: pd.read_parquet(folder / f"{t.name}.parquet") for t in INPUT_TABLES}
        return InputRows(**frames)

    def inputs(self) -> DayInputs:
        """They passed the input checks of their time, and a later release may ask for more."""
        return examine(self.rows(), network_on(self.topology(), self.day), self.day)[0]

    def table(self, table: Table) -> pd.DataFrame:
        return read_output_csv(table, (self.path / f"{table.name}.csv").read_bytes())

    def result(self) -> DayResult:
        residuals = self.table(RESIDUALS)

        def schedule(table: Table, step: str, levels: list[str], degraded: str = "") -> Schedule:
            own = residuals[residuals["level"].isin(levels)].reset_index(drop=True)
            return Schedule(self.table(table), own, self.manifest["seconds"][step], degraded=degraded)

        return DayResult(
            schedule(ZONE_EXCHANGES, "zones", ["zone", "flow_based"]),
            schedule(AREA_EXCHANGES, "areas", ["area"]),
            schedule(HUB_EXCHANGES, "hubs", ["hub"], self.manifest["degraded_reason"]),
            self.table(EXPOSURES),
        )

    def file_faults(self) -> list[Fault]:
        """Where the folder and its manifest disagree."""
        stated = self.manifest.get("outputs", {})
        files = (path for path in self.path.rglob("*") if path.is_file() and not path.name.startswith("."))
        found = {path.relative_to(self.path).as_posix(): sha256(path.read_bytes()) for path in files}
        faults = [Fault(file=name, message="is in the manifest but missing") for name in stated.keys() - found.keys()]
        for name in found.keys() - {MANIFEST}:
            if name not in stated:
                faults.append(Fault(file=name, message="is not in the manifest"))
            elif found[name] != stated[name]:
                faults.append(Fault(file=name, message="has changed: its SHA-256 is not the manifest's"))
        expected = {
            "delivery_day": str(self.day),
            "version": self.version,
            "topology_sha256": stated.get(TOPOLOGY_COPY),
            "degraded": bool(self.manifest.get("degraded_reason")),
        }
        for key, value in expected.items():
            if self.manifest.get(key) != value:
                faults.append(Fault(file=MANIFEST, message=f"{key} is {self.manifest.get(key)}, not {value}"))
        return sorted(faults)


def open_publication(home: Home, day: date, version: int | None = None) -> Publication:
    """The newest version, unless one is named."""
    versions = versions_of(home, day)
    if not versions:
        raise Refusal([Fault(message=f"{day} is not published in {home.published}")])
    if version is not None and version not in versions:
        raise Refusal([Fault(message=f"{day} has no version {version}; its newest is {versions[-1]}")])
    chosen = version or versions[-1]
    return Publication(version_path(home, day, chosen), day, chosen, read_manifest(home, day, chosen))


def published_days(home: Home) -> list[date]:
    return list(published_versions(home))
