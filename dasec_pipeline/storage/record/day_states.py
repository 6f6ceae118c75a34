"""Each day's state, from its record and the version in force."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.damage import damage_to
from dasec_pipeline.storage.published.ledger import last_number
from dasec_pipeline.storage.published.manifest import Manifest
from dasec_pipeline.storage.published.versions import newest_manifest
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.record_file import read_record, recorded_days


@dataclass(frozen=True)
class DayState:
    """A row of `dasec status`. From `version` to `chosen_by`, it describes the version in force."""

    delivery_day: str
    state: str = "unpublished"
    reason: str = ""
    version: int | None = None
    published_at: str | None = None
    degraded: bool | None = None
    made_up: bool | None = None
    cautions: tuple[str, ...] = ()
    withheld: bool = False
    chosen_by: str | None = None  # who preferred it to the inbox
    inbox_differs: bool = False  # when the inbox was last looked at
    missing: tuple[str, ...] = ()  # each series that the day waits for
    sent: dict[str, int] = field(default_factory=dict)  # the version that each party last got


def day_state(home: Home, day: date) -> DayState:
    record = read_record(home, day)
    found = DayState(str(day), sent=record.sent)
    with suppress(Refusal):  # it is among the damage below
        if manifest := newest_manifest(home, day):
            found = _with_version(found, manifest, record)
    troubles = [("damaged", str(fault)) for fault in (*damage_to(home, day), *record.damage)]
    if setback := record.setback:
        troubles.append((setback.event, setback.reason))
        found = replace(found, missing=tuple(str(fault) for fault in setback.findings if fault.missing))
    if troubles:
        return replace(found, state=troubles[0][0], reason="\n".join(dict.fromkeys(said for _, said in troubles)))
    return found


def known_days(home: Home) -> list[date]:
    """Those that have had a version, or that are kept from having one."""
    return [day for day in recorded_days(home) if last_number(home, day) or read_record(home, day).setback]


def _with_version(found: DayState, manifest: Manifest, record: DayRecord) -> DayState:
    return replace(
        found,
        state="degraded" if manifest["degraded"] else "published",
        reason=manifest["degraded_reason"],
        version=manifest["version"],
        published_at=manifest["published_at"],
        degraded=manifest["degraded"],
        made_up=manifest["made_up"],
        cautions=tuple(manifest["cautions"]),
        withheld=record.is_withheld(manifest["version"]),
        chosen_by=record.choice.by if record.choice else None,
        inbox_differs=record.differs(record.last_seen, manifest["fingerprint"]),
    )
