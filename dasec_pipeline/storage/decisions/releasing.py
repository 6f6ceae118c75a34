"""Releasing a withheld version, and sending a party its version again."""

from datetime import date

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.storage.files import locked
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import mark_owed
from dasec_pipeline.storage.outbox.recipients import sending_rules
from dasec_pipeline.storage.outbox.sending import Dispatch, Notified, notify
from dasec_pipeline.storage.outbox.withholding import withhold_doubtful
from dasec_pipeline.storage.published.damage import damage_to
from dasec_pipeline.storage.published.ledger import lost_version
from dasec_pipeline.storage.published.publications import open_intact
from dasec_pipeline.storage.record.events import Actor
from dasec_pipeline.storage.record.record_file import append, read_record


def release(home: Home, day: date, actor: Actor, version: int | None = None) -> tuple[int, Notified]:
    """Of the version in force. With `version`, only if that is still the one, which a person has looked at."""
    actor.require_name_and_reason()
    with locked(home, str(day)):
        _refuse_if_superseded(home, day)
        in_force = open_intact(home, day).version
        if version not in (None, in_force):
            raise _refusal(f"v{version} of {day} is not the version in force, which is v{in_force}")
        if not read_record(home, day).is_withheld(in_force):  # a kill, or a faulty file, may have kept it unjudged
            withhold_doubtful(home, day, sending_rules(home))
        if not read_record(home, day).is_withheld(in_force):
            raise _refusal(f"v{in_force} of {day} is not withheld, so there is nothing to release")
        mark_owed(home, day)
        append(home, day, actor.did("released", version=in_force))
        return in_force, notify(home, day, actor)


def resend(home: Home, day: date, name: str, actor: Actor) -> tuple[int, Notified]:
    """The version that the party last got, which is never a withheld one."""
    actor.require_name_and_reason()
    with locked(home, str(day)):
        _refuse_if_superseded(home, day)
        dispatch, record = Dispatch(home, day), read_record(home, day)
        recipients, faults = dispatch.recipients()
        listed = {recipient.name: recipient for recipient in recipients}
        if name not in listed:
            others = f"its parties are {', '.join(listed)}" if listed else "it lists no party"
            causes = [fault for fault in faults if fault.element in ("", name)]
            raise Refusal(causes) if causes else _refusal(f"{home.recipients_file.name} has no {name!r}; {others}")
        if name not in record.sent:
            raise _refusal(f"{name} has been sent no version of {day}, so there is none to send again")
        if not record.unfinished_resend(name):
            dispatch.order_resend(record.sent[name], listed[name], actor)
        return record.sent[name], notify(home, day, actor)


def _refuse_if_superseded(home: Home, day: date) -> None:
    if lost_version(home, day):
        raise Refusal(damage_to(home, day))


def _refusal(message: str) -> Refusal:
    return Refusal([Fault(code="nothing_to_send", message=message)])
