"""Each decision from start to end, without Dagster."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from dasec_pipeline.market import clock
from dasec_pipeline.orchestration.graph.day_run import report_of
from dasec_pipeline.orchestration.graph.inbox_marks import present_mark
from dasec_pipeline.storage.database.lag import mark_unannounced
from dasec_pipeline.storage.database.loading import follow
from dasec_pipeline.storage.decisions.decoupling import Extent, decouple
from dasec_pipeline.storage.decisions.releasing import release, resend
from dasec_pipeline.storage.decisions.rolling_back import roll_back
from dasec_pipeline.storage.drafting.draft import Draft, VersionHeader
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.sending import Notified, notify
from dasec_pipeline.storage.record.events import Actor, Origin
from dasec_pipeline.storage.record.record_file import read_record
from dasec_pipeline.validation.results.result_checks import check_result


@dataclass(frozen=True)
class Done:
    lines: list[str]
    notified: Notified = field(default_factory=Notified)
    version: int | None = None  # that it added


def release_day(home: Home, day: date, actor: Actor, version: int | None = None) -> Done:
    released, notified = release(home, day, actor, version)
    return _done(day, f"{day}: v{released} is released.", notified)


def resend_day(home: Home, day: date, recipient: str, actor: Actor) -> Done:
    version, notified = resend(home, day, recipient, actor)
    return _done(day, f"{day}: {recipient} gets v{version} again.", notified)


def roll_back_day(home: Home, day: date, version: int, actor: Actor) -> Done:
    origin = Origin(actor, present_mark(home, day), chosen=True, restores=version)
    mark_unannounced(home, day)
    publication, added = roll_back(home, day, origin, _report)
    said = f"{day}: v{publication.version} {'is published with' if added else 'already has'} the results of v{version}."
    done = _done(day, said, notify(home, day, actor))
    if trouble := follow(home):
        done.lines.append(f"Warning: {trouble}")
    return replace(done, version=publication.version if added else None)


def declare_decoupling(home: Home, day: date, extent: Extent, actor: Actor) -> Done:
    is_new = decouple(home, day, extent, actor)
    said = f"{day}: a decoupling of {extent} {'is now' if is_new else 'was already'} in {home.topology_file.name}."
    is_beyond_tomorrow = day > clock.delivery_day(clock.now()) + timedelta(days=1)
    when = f"from {day - timedelta(days=1)}, " if is_beyond_tomorrow else ""
    lines = [said, f"The service publishes the day {when}once it has what it needs. By hand, use `dasec run {day}`."]
    if (choice := read_record(home, day).choice) and not extent.everything:
        lines.append(f"Warning: that uses the inbox, which {choice.by} set aside in favour of v{choice.version}.")
    return Done(lines)


def _done(day: date, said: str, notified: Notified) -> Done:
    lines = [said, *([f"Sent: {', '.join(notified.sent)}."] if notified.sent else [])]
    if notified.withheld:
        lines.append(f"v{notified.withheld} is withheld. To send it, use `dasec release {day}` or the job release_day.")
    return Done(lines, notified)


def _report(draft: Draft, header: VersionHeader) -> bytes:
    return report_of(draft, check_result(draft.inputs, draft.result), header)
