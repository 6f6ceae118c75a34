"""Posting events to the webhook, in order. One that is refused for good is set aside, and holds up no later one."""

import os
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import httpx
from pydantic import BaseModel

from dasec_pipeline.market.clock import in_words
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home

if TYPE_CHECKING:
    from dasec_pipeline.orchestration.service.watching.alerts import Alert

FORMAT_VARIABLE = "DASEC_WEBHOOK_FORMAT"
_FORMATS = ("json", "teams")
_TEAMS_HOSTS = (".webhook.office.com", ".logic.azure.com", ".api.powerplatform.com")
_TEAMS_COLOURS = {"warning": "Warning", "alarm": "Attention"}
_WORTH_ANOTHER_TRY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_SENDING_SECONDS = 20
_WARNED_FOR = timedelta(days=1)
_MOST_SET_ASIDE = 200


class _Failure(NamedTuple):
    why: str  # never the address, which may hold a secret
    for_good: bool = False


class _SetAside(BaseModel):
    at: datetime
    why: str
    event: dict[str, str]


class _Standing(BaseModel):
    """What `dasec health` and the desk read, since they run in other processes."""

    trouble: str = ""
    set_aside: list[_SetAside] = []


def post(home: Home, url: str | None, unsent: list["Alert"]) -> str:
    """Takes from `unsent` what is sent or set aside. Returns what went wrong, or nothing."""
    before, deadline = _read(home), time.monotonic() + _SENDING_SECONDS
    trouble, refused = "", []
    if not url:
        unsent.clear()
    while url and unsent and time.monotonic() < deadline:
        failure = attempt(url, unsent[0])
        if failure and not failure.for_good:
            trouble = f"The webhook has yet to take {_events(len(unsent))}: {failure.why}."
            break
        event = unsent.pop(0)
        if failure:
            refused.append(_SetAside(at=datetime.now(UTC), why=failure.why, event=_fields(event)))
    after = _Standing(trouble=trouble, set_aside=[*before.set_aside, *refused][-_MOST_SET_ASIDE:])
    if after != before:
        with suppress(OSError):  # a full disk is among the things to report
            write_whole(_path(home), after.model_dump_json(indent=2).encode())
    return " ".join(filter(None, [_refusals(home, refused), trouble]))


def webhook_faults(home: Home) -> list[str]:
    standing, since = _read(home), datetime.now(UTC) - _WARNED_FOR
    recent = [each for each in standing.set_aside if each.at > since]
    return list(filter(None, [standing.trouble, _refusals(home, recent)]))


def attempt(url: str, alert: "Alert") -> _Failure | None:
    try:
        is_teams = httpx.URL(url).host.endswith(_TEAMS_HOSTS)
        chosen = os.environ.get(FORMAT_VARIABLE, "").lower() or ("teams" if is_teams else "json")
        if chosen not in _FORMATS:
            return _Failure(f"{FORMAT_VARIABLE} must be {' or '.join(_FORMATS)}, not {chosen!r}")
        response = httpx.post(url, json=_card(alert) if chosen == "teams" else _fields(alert), timeout=5)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return _Failure(type(error).__name__)
    for_good = response.is_client_error and response.status_code not in _WORTH_ANOTHER_TRY
    return None if response.is_success else _Failure(f"HTTP {response.status_code}", for_good)


def _fields(alert: "Alert") -> dict[str, str]:
    """A chat shows only the text, so that begins with the severity."""
    stated = {"id": alert.id, "kind": alert.kind, "severity": alert.severity, "delivery_day": alert.delivery_day}
    text = f"{alert.severity.upper()}: {alert.text}"
    return stated | {"text": text.encode(errors="replace").decode()}  # a file's name need not be valid Unicode


def _card(alert: "Alert") -> dict[str, object]:
    """Microsoft Teams accepts a plain text and shows nothing. In a text run, `_` and `*` in a name are no Markdown."""
    first, *rest = ({"type": "TextRun", "text": line} for line in _fields(alert)["text"].splitlines())
    first |= {"weight": "Bolder", "color": _TEAMS_COLOURS.get(alert.severity, "Default")}
    body = [{"type": "RichTextBlock", "inlines": [run]} for run in (first, *rest)]
    card = {"type": "AdaptiveCard", "version": "1.2", "body": body}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def _refusals(home: Home, refused: list[_SetAside]) -> str:
    if not refused:
        return ""
    last = f"the last with {refused[-1].why} at {in_words(refused[-1].at)}"
    return f"The webhook refused {_events(len(refused))} for good, {last}; see {_path(home).relative_to(home.path)}."


def _events(count: int) -> str:
    return f"{count} event{'s' * (count != 1)}"


def _read(home: Home) -> _Standing:
    try:
        return _Standing.model_validate_json(_path(home).read_bytes())
    except (OSError, ValueError):
        return _Standing()


def _path(home: Home) -> Path:
    return home.state / "webhook.json"
