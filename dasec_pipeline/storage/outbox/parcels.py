"""One recipient's part of a publication: its own rows, its own cautions, and what changed for it."""

import json
from dataclasses import dataclass, replace
from datetime import date, datetime

from dasec_pipeline.arithmetic.largest_change import NO_CHANGE, largest_changes
from dasec_pipeline.formats.publishing.cim_output import Envelope, Revision, documents
from dasec_pipeline.formats.publishing.cim_series import CimSeries, Code, Codes, Frames, day_series, without_others
from dasec_pipeline.formats.publishing.cim_versions import revised, with_versions
from dasec_pipeline.formats.publishing.csv_output import csv_bytes
from dasec_pipeline.formats.publishing.party_page import PartyManifest, party_page
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.network import Network, network_on
from dasec_pipeline.market.tables import EXPOSURES, OUTPUT_TABLES
from dasec_pipeline.market.topology import Hub
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.party_cautions import cautions_for, in_lines
from dasec_pipeline.storage.outbox.party_share import Share
from dasec_pipeline.storage.outbox.recipients import Recipient
from dasec_pipeline.storage.published.manifest import MANIFEST
from dasec_pipeline.storage.published.publications import Publication, open_intact

_DEGRADED = Fault(code="degraded", caution=True, message="")


@dataclass(frozen=True)
class _Version:
    number: int
    minutes: int
    network: Network
    listed_hubs: tuple[Hub, ...]
    frames: Frames

    @classmethod
    def of(cls, publication: Publication) -> "_Version":
        topology, day = publication.topology(), publication.day
        network, hubs = network_on(topology, day), topology.on(day).hubs
        frames = {table: publication.table(table) for table in OUTPUT_TABLES}
        return cls(publication.version, publication.manifest["mtu_minutes"], network, hubs, frames)

    def share_of(self, recipient: Recipient) -> Share:
        return Share(self.network, self.listed_hubs, recipient)

    def cut_for(self, recipient: Recipient) -> "_Version":
        return replace(self, frames=self.share_of(recipient).rows(self.frames))


class Parcels:
    """Reads the publication once, for all its recipients."""

    def __init__(self, home: Home, publication: Publication) -> None:
        self._home, self._publication, self._whole = home, publication, _Version.of(publication)
        self._earlier_versions: dict[int, _Version | None] = {}

    def pack(
        self, recipient: Recipient, earlier: list[CimSeries], last_sent: int | None
    ) -> tuple[dict[str, bytes], list[CimSeries]]:
        """The files by name, and the CIM series that the recipient's next revision must continue.

        `earlier` are the series that it has been sent, newest first, and `last_sent` is the version that it last got.
        """
        own, before = self._whole.cut_for(recipient), self._held_by(recipient, last_sent)
        stated = self._statement(recipient, own, before, last_sent)
        series = self._series(recipient, own, before, earlier)
        files = {f"{table.name}.csv": csv_bytes(table, frame) for table, frame in own.frames.items()}
        files |= documents(own.frames, series, _revision(stated), self._envelope(recipient))
        files["report.html"] = party_page(stated, own.network, own.frames)
        stated["outputs"] = {name: sha256(content) for name, content in sorted(files.items())}
        return {**files, MANIFEST: (json.dumps(stated, indent=2) + "\n").encode()}, series

    def _held_by(self, recipient: Recipient, number: int | None) -> _Version | None:
        """Its part of an earlier version. One that is lost or damaged must not hold back its correction."""
        if number is None:
            return None
        if number not in self._earlier_versions:
            try:
                self._earlier_versions[number] = _Version.of(open_intact(self._home, self._publication.day, number))
            except (Refusal, OSError):
                self._earlier_versions[number] = None
        version = self._earlier_versions[number]
        return version.cut_for(recipient) if version else None

    def _statement(
        self, recipient: Recipient, own: _Version, before: _Version | None, last_sent: int | None
    ) -> PartyManifest:
        manifest = self._publication.manifest
        findings = [*self._publication.findings, *[_DEGRADED] * manifest["degraded"]]
        cautions = cautions_for(self._whole.share_of(recipient), findings)
        change, change_mw = _change(before, own, last_sent)
        return {
            "delivery_day": manifest["delivery_day"],
            "version": manifest["version"],
            "published_at": manifest["published_at"],
            "mtu_minutes": manifest["mtu_minutes"],
            "degraded": manifest["degraded"],
            "made_up": manifest["made_up"],
            "recipient": recipient.name,
            "cautions": in_lines(cautions, self._publication.day, manifest["mtu_minutes"]),
            "findings": [caution.as_data() for caution in cautions],
            "corrects": last_sent,
            "largest_change": change,
            "largest_change_mw": change_mw,
        }

    def _series(
        self, recipient: Recipient, own: _Version, before: _Version | None, earlier: list[CimSeries]
    ) -> list[CimSeries]:
        if before:
            earlier = with_versions(earlier, before.frames, before.number, before.minutes)
        codes = Codes({name: Code(code, recipient.coding_scheme) for name, code in recipient.codes.items()})
        series = day_series(own.network, own.frames, earlier, codes)
        if earlier:
            series = without_others(series, self._whole.frames, own.frames)
        return revised(series, own.frames, own.number, own.minutes)

    def _envelope(self, recipient: Recipient) -> Envelope:
        stated = {key: eic for key in ("sender_eic", "domain_eic") if (eic := getattr(recipient, key))}
        return replace(
            Envelope.of(self._whole.network.settings.model_copy(update=stated)),
            receiver=Codes().of(recipient.name, recipient.eic),
            prefix=sha256(recipient.name.encode())[:10],
            document_type=recipient.document_type,
            sender_role=recipient.sender_role,
            receiver_role=recipient.receiver_role,
        )


def _change(before: _Version | None, own: _Version, last_sent: int | None) -> tuple[str, float | None]:
    """The largest, in words and in MW."""
    if before is None:
        words = f"not known, as the sender cannot read version {last_sent}" if last_sent else ""
        return words, None
    changes = largest_changes(before.frames, own.frames, before.minutes, own.minutes)
    words = str(changes[0]) if changes else NO_CHANGE
    old, new = (each.frames[EXPOSURES].set_index(EXPOSURES.key_names)["nfe_eur"] for each in (before, own))
    if (moved := new.sub(old, fill_value=0.0).abs().round(2)).any():
        one, other = moved.index[int(moved.argmax())]
        words += f"; NFE({one}|{other}) changes by {moved.max():.2f} EUR"
    return words, changes[0].mw if changes else 0.0


def _revision(stated: PartyManifest) -> Revision:
    notices = [f"Caution. {line}." for line in stated["cautions"]]
    if stated["corrects"]:
        notices.append(f"This corrects version {stated['corrects']}.")
    day, created = date.fromisoformat(stated["delivery_day"]), datetime.fromisoformat(stated["published_at"])
    return Revision(day, stated["mtu_minutes"], stated["version"], created, notices=tuple(notices))
