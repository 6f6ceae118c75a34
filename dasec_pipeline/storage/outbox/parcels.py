"""One recipient's part of a publication."""

import html
import json
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

import pandas as pd

from dasec_pipeline.formats.publishing.cim_output import Envelope, Revision, documents
from dasec_pipeline.formats.publishing.cim_series import (
    EXCHANGES,
    Code,
    Codes,
    Frames,
    Series,
    day_series,
    without_others,
)
from dasec_pipeline.formats.publishing.csv_output import csv_bytes
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import (
    AREA_EXCHANGES,
    EXPOSURES,
    HUB_EXCHANGES,
    OUTPUT_TABLES,
    RESIDUALS,
    ZONE_EXCHANGES,
    Table,
)
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.outbox.recipients import Recipient
from dasec_pipeline.storage.publications import Publication
from dasec_pipeline.storage.versions import MANIFEST

_STYLE = """<style>body {font: 15px sans-serif; margin: 2em} table {border-collapse: collapse}
td, th {border: 1px solid #ccc; padding: .2em .7em; text-align: right}</style>"""
_SHARED_KEYS = ("delivery_day", "version", "published_at", "mtu_minutes", "degraded", "made_up", "cautions")


class Parcels:
    """Reads the publication once, for all its recipients."""

    def __init__(self, publication: Publication) -> None:
        self._day, self._manifest = publication.day, publication.manifest
        self._network = network_on(publication.topology(), publication.day)
        self._frames = {table: publication.table(table) for table in OUTPUT_TABLES}

    def pack(self, recipient: Recipient, earlier: list[Series]) -> tuple[dict[str, bytes], list[Series]]:
        """The files by name, and the CIM series that the recipient's next revision must continue."""
        frames, manifest = self._own_rows(recipient), self._manifest
        codes = Codes({name: Code(code, recipient.coding_scheme) for name, code in recipient.codes.items()})
        series = day_series(self._network, frames, earlier, codes)
        if earlier:
            series = without_others(series, self._frames, frames)
        created = datetime.fromisoformat(manifest["published_at"])
        revision = Revision(self._day, manifest["mtu_minutes"], manifest["version"], created)
        files = {f"{table.name}.csv": csv_bytes(table, frame) for table, frame in frames.items()}
        files |= documents(frames, series, revision, self._envelope(recipient))
        files["report.html"] = self._summary(recipient, frames)
        stated = {key: manifest[key] for key in _SHARED_KEYS} | {"recipient": recipient.name}
        stated["outputs"] = {name: sha256(content) for name, content in sorted(files.items())}
        return {**files, MANIFEST: (json.dumps(stated, indent=2) + "\n").encode()}, series

    def _own_rows(self, recipient: Recipient) -> Frames:
        network, zones = self._network, recipient.zones
        all_areas = (network.areas | network.decoupled_areas).values()
        areas = {area.name for area in all_areas if area.name in recipient.areas or area.zone in zones}
        hubs = {name for name, hub in network.hubs.items() if hub.area in areas or hub.ccp in recipient.ccps}
        lines = (network.area_borders | network.decoupled_area_borders).values()
        borders = {line.border for line in lines if {line.from_area, line.to_area} & areas}
        touching: dict[Table, dict[str, Iterable[str | None]]] = {
            ZONE_EXCHANGES: {"border": borders, "from_zone": zones, "to_zone": zones},
            AREA_EXCHANGES: {"from_area": areas, "to_area": areas},
            HUB_EXCHANGES: {"from_hub": hubs, "to_hub": hubs},
            EXPOSURES: {"ccp_a": recipient.ccps, "ccp_b": recipient.ccps},
        }
        own = {}
        for table, columns in touching.items():
            frame = self._frames[table]
            own[table] = frame[frame[list(columns)].isin({c: list(names) for c, names in columns.items()}).any(axis=1)]
        nodes = {"zone": zones, "flow_based": zones, "area": areas, "hub": hubs}
        residuals = self._frames[RESIDUALS]
        kept = [name in nodes[level] for level, name in zip(residuals["level"], residuals["name"], strict=True)]
        return {**own, RESIDUALS: residuals.loc[kept]}

    def _envelope(self, recipient: Recipient) -> Envelope:
        stated = {key: eic for key in ("sender_eic", "domain_eic") if (eic := getattr(recipient, key))}
        return replace(
            Envelope.of(self._network.settings.model_copy(update=stated)),
            receiver=Codes().of(recipient.name, recipient.eic),
            prefix=sha256(recipient.name.encode())[:10],
            document_type=recipient.document_type,
            sender_role=recipient.sender_role,
            receiver_role=recipient.receiver_role,
        )

    def _summary(self, recipient: Recipient, frames: Frames) -> bytes:
        """The day's own report shows every party's schedules, so a recipient gets its totals instead."""
        manifest = self._manifest
        title = html.escape(f"Scheduled Exchanges of {self._day}, version {manifest['version']}, for {recipient.name}")
        doubts = [*manifest["cautions"], *(["Exposure was not minimised in full."] * manifest["degraded"])]
        parts = [f"<!doctype html><html lang=en><meta charset=utf-8><title>{title}</title>{_STYLE}<h1>{title}</h1>"]
        parts += [f"<p><strong>Caution:</strong> {html.escape(doubt)}</p>" for doubt in doubts]
        totals: dict[str, pd.DataFrame] = {}
        for table in EXCHANGES:
            energy = frames[table].groupby(table.key_names[1:])[["sent_mw", "received_mw"]].sum()
            totals[table.description] = (energy * manifest["mtu_minutes"] / 60).add_suffix("h").reset_index()
        for heading, frame in {**totals, EXPOSURES.description: frames[EXPOSURES]}.items():
            if len(frame):
                parts.append(f"<h2>{heading}</h2>{frame.to_html(index=False, float_format='{:.2f}'.format)}")
        return "\n".join(parts).encode()
