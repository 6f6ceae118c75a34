"""Putting each version in each recipient's outbox: whole, in order, and once, even if a courier takes it away.

A parcel is packed out of sight, then its receipt is written, then it is renamed into place. So a receipt with its
packed folder still there means that only the rename is left to do, and a receipt without one means that it was sent.
A version that was passed over as damaged is never sent after its successor.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path

from dasec_pipeline.formats.publishing.cim_series import CimSeries, read_series, series_bytes
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.errors import OperationalError, Refusal
from dasec_pipeline.storage.files import locked, move_folder, sync_folder, write_folder, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import clear_owed, mark_owed
from dasec_pipeline.storage.outbox.parcels import Parcels
from dasec_pipeline.storage.outbox.recipients import Recipient, read_recipients
from dasec_pipeline.storage.publications import open_intact
from dasec_pipeline.storage.versions import TOPOLOGY_COPY, read_manifest, version_path, versions_of

_log = logging.getLogger("dasec")


@dataclass
class Notified:
    sent: list[str] = field(default_factory=list)  # by this call, as `NAME v2`
    troubles: list[str] = field(default_factory=list)


def notify(home: Home, day: date) -> Notified:
    """Sends what the day still owes. Whatever goes wrong is returned, and leaves the day marked for another try."""
    outcome = Notified()
    if not home.recipients_file.exists():
        clear_owed(home, day)
        return outcome
    try:
        with locked(home, str(day)):
            _send_day(home, day, outcome)
            if outcome.troubles:
                mark_owed(home, day, "\n".join(outcome.troubles))
            else:
                clear_owed(home, day)
    except (OSError, OperationalError) as error:
        outcome.troubles.append(str(error))
        with suppress(OSError):  # the alarm reads the mark
            mark_owed(home, day, str(error))
    return outcome


def _send_day(home: Home, day: date, outcome: Notified) -> None:
    @cache
    def parcels(version: int) -> Parcels:
        return Parcels(home, open_intact(home, day, version))

    if not (versions := versions_of(home, day)):
        return
    topologies = []
    for path in (version_path(home, day, versions[-1]) / TOPOLOGY_COPY, home.topology_file):
        with suppress(Refusal):
            topologies.append(read_topology(path))
    recipients, faults = read_recipients(home, topologies)
    outcome.troubles += map(str, faults)
    for recipient in recipients:
        for version in versions:
            try:
                due = not any(_is_sent(home, day, later, recipient) for later in versions if later >= version)
                if due and not read_manifest(home, day, version)["made_up"]:
                    if not _receipt(home, day, version, recipient).exists():
                        _pack(home, day, version, recipient, parcels)
                    move_folder(_packed(home, day, version, recipient), _target(home, day, version, recipient))
                    outcome.sent.append(f"{recipient.name} v{version}")
                    _log.info("%s v%s is in the outbox of %s", day, version, recipient.name)
            except Refusal as refusal:  # a damaged version that has been replaced must not keep back its successor
                outcome.troubles += [f"{recipient.name}: {refusal.faults[0]}"] * (version == versions[-1])
            except OSError as error:
                with suppress(OSError):  # an outbox that cannot be entered
                    if _packed(home, day, version, recipient).exists():  # it must not pass for sent if that is removed
                        _receipt(home, day, version, recipient).unlink(missing_ok=True)
                outcome.troubles.append(f"{recipient.name}: {error}")
                break


def _is_sent(home: Home, day: date, version: int, recipient: Recipient) -> bool:
    if _receipt(home, day, version, recipient).exists() and not _packed(home, day, version, recipient).exists():
        return True
    return _target(home, day, version, recipient).exists()


def _pack(home: Home, day: date, version: int, recipient: Recipient, parcels: Callable[[int], Parcels]) -> None:
    last_sent = max((earlier for earlier in range(1, version) if _is_sent(home, day, earlier, recipient)), default=None)
    files, series = parcels(version).pack(recipient, _series_sent(home, day, version, recipient, parcels), last_sent)
    packed, receipt = _packed(home, day, version, recipient), _receipt(home, day, version, recipient)
    write_folder(packed, files)
    sync_folder(packed.parent)
    write_whole(receipt, series_bytes(series))
    sync_folder(receipt.parent)


def _series_sent(
    home: Home, day: date, version: int, recipient: Recipient, parcels: Callable[[int], Parcels]
) -> list[CimSeries]:
    """Newest first. Those of a receipt that is lost or garbled are worked out again from its version."""
    sent: list[CimSeries] = []
    for earlier in range(1, version):
        try:
            sent = read_series(_receipt(home, day, earlier, recipient).read_bytes()) + sent
        except (FileNotFoundError, ValueError):
            with suppress(Refusal):
                if _is_sent(home, day, earlier, recipient):
                    sent = parcels(earlier).pack(recipient, sent, None)[1] + sent
    return sent


def _receipt(home: Home, day: date, version: int, recipient: Recipient) -> Path:
    return home.ledger / str(day) / "sent" / f"{recipient.name}.v{version}.json"


def _packed(home: Home, day: date, version: int, recipient: Recipient) -> Path:
    return home.outbox / ".packing" / f"{recipient.name}.{day}.v{version}"


def _target(home: Home, day: date, version: int, recipient: Recipient) -> Path:
    return home.outbox / recipient.name / str(day) / f"v{version}"
