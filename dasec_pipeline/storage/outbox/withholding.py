"""Keeping a doubtful version from the parties until a person, or the hour, releases it."""

from contextlib import suppress
from datetime import date, datetime, timedelta

from dasec_pipeline.market.clock import MARKET_TIME
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.recipients import SendingRules
from dasec_pipeline.storage.published.manifest import Manifest
from dasec_pipeline.storage.published.versions import read_manifest, versions_of
from dasec_pipeline.storage.record.events import Actor
from dasec_pipeline.storage.record.record_file import append, read_record

_RULE = Actor("program", "withhold_on_caution")
_HOUR = Actor("program", "release_at")


def release_time(rules: SendingRules, day: date) -> datetime | None:
    return datetime.combine(day - timedelta(days=1), rules.release_at, MARKET_TIME) if rules.release_at else None


def apply_rules(home: Home, day: date, rules: SendingRules, now: datetime) -> None:
    """Under the day's lock, before anything is sent."""
    withhold_doubtful(home, day, rules)
    versions, due = versions_of(home, day), release_time(rules, day)
    if versions and due and now >= due and read_record(home, day).is_withheld(versions[-1]):
        reason = f"nobody had released or corrected it by {due:%H:%M} on the day before delivery"
        append(home, day, _HOUR.did("released", version=versions[-1], reason=reason))


def withhold_doubtful(home: Home, day: date, rules: SendingRules) -> None:
    """A version that has begun to go out is not called back."""
    if not rules.withhold_on_caution:
        return
    judged = {event.version or 0 for event in read_record(home, day).of_kind("withheld", "released", "sent")}
    for version in sorted(set(versions_of(home, day)) - judged):
        with suppress(Refusal):  # a damaged version is not sent either
            if doubt := _doubt(read_manifest(home, day, version)):
                append(home, day, _RULE.did("withheld", version=version, reason=doubt))


def _doubt(manifest: Manifest) -> str:
    if manifest["made_up"]:  # it goes to nobody anyway
        return ""
    doubts = {"it has a caution": manifest["cautions"], "it is degraded": manifest["degraded"]}
    return " and ".join(words for words, applies in doubts.items() if applies)
