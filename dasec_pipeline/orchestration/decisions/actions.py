"""Each decision from start to end. Its command and its job both call it, so they cannot differ."""

from dataclasses import dataclass, field
from datetime import date

from dasec_pipeline.orchestration.graph.inbox_marks import present_mark
from dasec_pipeline.storage.database import follow
from dasec_pipeline.storage.decisions.decoupling import Extent, decouple
from dasec_pipeline.storage.decisions.releasing import release, resend
from dasec_pipeline.storage.decisions.rolling_back import roll_back
from dasec_pipeline.storage.drafting.draft import Draft, VersionHeader
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.sending import Notified, notify
from dasec_pipeline.storage.record.events import Actor, Origin
from dasec_pipeline.validation.results.result_checks import check_result


@dataclass(frozen=True)
class Done:
    lines: list[str]
    troubles: list[str] = field(default_factory=list)  # the decision stands, but these parties lack their parcels


def release_day(home: Home, day: date, actor: Actor, version: int | None = None) -> Done:
    released, notified = release(home, day, actor, version)
    return _done(day, f"{day}: v{released} is released.", notified)


def resend_day(home: Home, day: date, recipient: str, actor: Actor) -> Done:
    version, notified = resend(home, day, recipient, actor)
    return _done(day, f"{day}: {recipient} gets v{version} again.", notified)


def roll_back_day(home: Home, day: date, version: int, actor: Actor) -> Done:
    origin = Origin(actor, present_mark(home, day), chosen=True, restores=version)
    publication, added = roll_back(home, day, origin, _report)
    said = f"{day}: v{publication.version} {'is published with' if added else 'already has'} the results of v{version}."
    done = _done(day, said, notify(home, day, actor))
    if trouble := follow(home):
        done.lines.append(f"Warning: {trouble}")
    return done


def declare_decoupling(home: Home, day: date, extent: Extent, actor: Actor) -> Done:
    is_new = decouple(home, day, extent, actor)
    said = f"{day}: a decoupling of {extent} {'is now' if is_new else 'was already'} in {home.topology_file.name}."
    return Done([said, f"The service publishes the day once it has what it needs. Without it, use `dasec run {day}`."])


def _done(day: date, said: str, notified: Notified) -> Done:
    lines = [said, *([f"Sent: {', '.join(notified.sent)}."] if notified.sent else [])]
    if notified.withheld:
        lines.append(f"v{notified.withheld} is withheld. To send it, use `dasec release {day}` or the job release_day.")
    return Done(lines, [f"not sent: {trouble}" for trouble in notified.troubles])


def _report(draft: Draft, header: VersionHeader) -> bytes:
    from dasec_pipeline.review.report.day_page import render_report

    return render_report(
        draft.inputs,
        draft.result,
        check_result(draft.inputs, draft.result),
        header.version,
        draft.cautions,
        draft.made_up,
        published_at=header.published_at,
        files=header.files,
        previous=header.previous,
    )
