"""Putting each version in each recipient's outbox: whole, in order, and once, even if a courier takes it away.

A parcel is packed out of sight, then its receipt is written, then it is renamed into place, and then the record says
so. A receipt without its packed folder proves the rename, so a kill before the last step doubles nothing.
A version that was passed over, as damaged, withheld or taken back, is never sent after its successor.
"""

import logging
import shutil
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path

from dasec_pipeline.formats.publishing.cim_series import CimSeries, read_series, series_bytes
from dasec_pipeline.formats.topology_file import cached_topology, topology_content
from dasec_pipeline.market import clock
from dasec_pipeline.market.errors import Fault, OperationalError, Refusal
from dasec_pipeline.storage.files import locked, move_folder, sync_folder, write_folder, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import clear_owed, mark_owed
from dasec_pipeline.storage.outbox.parcels import Parcels
from dasec_pipeline.storage.outbox.recipients import Recipient, read_recipients, sending_rules
from dasec_pipeline.storage.outbox.withholding import apply_rules
from dasec_pipeline.storage.published.ledger import lost_version
from dasec_pipeline.storage.published.publications import open_intact
from dasec_pipeline.storage.published.versions import TOPOLOGY_COPY, read_manifest, version_path, versions_of
from dasec_pipeline.storage.record.events import PROGRAM, Actor, Event
from dasec_pipeline.storage.record.record_file import append, read_record
from dasec_pipeline.storage.record.traces import packed_path, parcel_path, receipt_path

_log = logging.getLogger("dasec")


@dataclass
class Notified:
    sent: list[str] = field(default_factory=list)  # by this call, as `NAME v2`
    troubles: list[str] = field(default_factory=list)
    withheld: int | None = None  # the version in force, if it waits for its release


def notify(home: Home, day: date, actor: Actor = PROGRAM, now: datetime | None = None) -> Notified:
    """Sends what the day still owes. Whatever goes wrong is returned, and leaves the day marked for another try."""
    outcome = Notified()
    if not home.recipients_file.exists():
        clear_owed(home, day)
        return outcome
    try:
        with locked(home, str(day)):
            Dispatch(home, day).send_all(replace(actor, reason=""), now or clock.now(), outcome)
            if outcome.troubles or outcome.withheld:
                mark_owed(home, day, "\n".join(outcome.troubles))
            else:
                clear_owed(home, day)
    except (OSError, OperationalError, Refusal) as error:
        outcome.troubles.append(str(error))
        with suppress(OSError):  # the alarm reads the mark
            mark_owed(home, day, str(error))
    return outcome


class Dispatch:
    """One day's parcels. The caller holds the day's lock."""

    def __init__(self, home: Home, day: date) -> None:
        self._home, self._day, self._versions = home, day, versions_of(home, day)
        self._parcels: dict[int, Parcels] = {}

    def recipients(self) -> tuple[list[Recipient], list[Fault]]:
        copies = [version_path(self._home, self._day, version) / TOPOLOGY_COPY for version in self._versions[-1:]]
        topologies = []
        for path in (*copies, self._home.topology_file):
            with suppress(Refusal):
                topologies.append(cached_topology(topology_content(path), path.name))
        return read_recipients(self._home, topologies)

    def send_all(self, actor: Actor, now: datetime, outcome: Notified) -> None:
        home, day = self._home, self._day
        if not self._versions or lost_version(home, day):  # what is left is superseded, and the loss has its alarm
            return
        append(home, day)
        apply_rules(home, day, sending_rules(home), now)
        record, (recipients, faults) = read_record(home, day), self.recipients()
        outcome.troubles += map(str, faults)
        outcome.withheld = self._versions[-1] if record.is_withheld(self._versions[-1]) else None
        fit = [each for each in self._versions if not (record.is_withheld(each) or record.is_taken_back(each))]
        for recipient in recipients:
            due = [version for version in fit if version > record.sent.get(recipient.name, 0)]
            try:
                if order := record.unfinished_resend(recipient.name):
                    self._finish_resend(order, outcome)
                for version in due:
                    self._send(version, recipient, actor, outcome)
            except OSError as error:
                outcome.troubles.append(f"{recipient.name}: {error}")

    def order_resend(self, version: int, recipient: Recipient, actor: Actor) -> None:
        """The parcel is packed before the order is recorded, so an order without one has been carried out."""
        home, day = self._home, self._day
        self._pack(version, recipient, self._repacked(version, recipient.name))
        mark_owed(home, day)
        append(home, day, actor.did("resent", version=version, recipient=recipient.name))

    def _finish_resend(self, order: Event, outcome: Notified) -> None:
        version, name = order.version or 0, order.recipient
        packed, target = self._repacked(version, name), parcel_path(self._home, self._day, version, name)
        uncollected = packed.with_suffix(".uncollected")
        if packed.exists():
            shutil.rmtree(uncollected, ignore_errors=True)
            with suppress(FileNotFoundError):
                target.rename(uncollected)
            move_folder(packed, target)
        shutil.rmtree(uncollected, ignore_errors=True)
        self._note_sent(version, name, Actor(order.trigger, order.by, run_id=order.run_id), outcome)

    def _send(self, version: int, recipient: Recipient, actor: Actor, outcome: Notified) -> None:
        place = (self._home, self._day, version, recipient.name)
        packed, receipt = packed_path(*place), receipt_path(*place)
        try:
            if read_manifest(self._home, self._day, version)["made_up"]:
                return
            if not receipt.exists():
                write_whole(receipt, series_bytes(self._pack(version, recipient, packed)))
                sync_folder(receipt.parent)
            move_folder(packed, parcel_path(*place))
        except Refusal as refusal:  # a damaged version that has been replaced must not keep back its successor
            outcome.troubles += [f"{recipient.name}: {refusal.faults[0]}"] * (version == self._versions[-1])
            return
        except OSError:
            with suppress(OSError):  # an outbox that cannot be entered
                if packed.exists():  # it must not pass for sent if that is removed
                    receipt.unlink(missing_ok=True)
            raise
        self._note_sent(version, recipient.name, actor, outcome)

    def _note_sent(self, version: int, name: str, actor: Actor, outcome: Notified) -> None:
        append(self._home, self._day, actor.did("sent", version=version, recipient=name))
        outcome.sent.append(f"{name} v{version}")
        _log.info("%s v%s is in the outbox of %s", self._day, version, name)

    def _pack(self, version: int, recipient: Recipient, folder: Path) -> list[CimSeries]:
        files, series = self._contents(version, recipient)
        write_folder(folder, files)
        sync_folder(folder.parent)
        return series

    def _contents(self, version: int, recipient: Recipient) -> tuple[dict[str, bytes], list[CimSeries]]:
        if version not in self._parcels:
            self._parcels[version] = Parcels(self._home, open_intact(self._home, self._day, version))
        got = [each for each in read_record(self._home, self._day).versions_sent(recipient.name) if each < version]
        return self._parcels[version].pack(recipient, self._series_sent(got, recipient), max(got, default=None))

    def _series_sent(self, versions: list[int], recipient: Recipient) -> list[CimSeries]:
        """Newest first. Those of a receipt that is lost or garbled are worked out again from its version."""
        sent: list[CimSeries] = []
        for version in versions:
            try:
                sent = read_series(receipt_path(self._home, self._day, version, recipient.name).read_bytes()) + sent
            except (FileNotFoundError, ValueError):
                with suppress(Refusal):
                    sent = self._contents(version, recipient)[1] + sent
        return sent

    def _repacked(self, version: int, name: str) -> Path:
        return Path(f"{packed_path(self._home, self._day, version, name)}.again")
