import httpx
import pytest

from dasec_pipeline.orchestration.service.watching.alerts import Alert
from dasec_pipeline.orchestration.service.watching.webhook import post, webhook_faults
from tests.orchestration.triangle import dasec

NEWS = Alert("first", "publication", "info", "2026-03-10", "It is published.")
ALARM = Alert("second", "deadline", "alarm", "2026-03-10", "DE_LU is late.\nIt is waiting.")


def answering(monkeypatch, *statuses):
    """In place of the network. Returns what is posted."""
    posted, answers = [], iter(statuses)

    def answer(url, json, timeout):
        posted.append(json)
        return httpx.Response(next(answers))

    monkeypatch.setattr(httpx, "post", answer)
    return posted


@pytest.mark.parametrize("status", [400, 404, 413])
def test_an_event_that_is_refused_for_good_holds_up_no_later_one(home, monkeypatch, status):
    posted, unsent = answering(monkeypatch, status, 200), [NEWS, ALARM]
    assert f"HTTP {status}" in post(home, "http://127.0.0.1/secret", unsent)
    assert (unsent, [event["id"] for event in posted]) == ([], ["first", "second"])
    assert post(home, "http://127.0.0.1/secret", unsent) == ""
    said = dasec(home, "health").stderr
    assert f"Warning: The webhook refused 1 event for good, the last with HTTP {status}" in said
    kept = (home.state / "webhook.json").read_text()
    assert NEWS.text in kept and "secret" not in kept + said


@pytest.mark.parametrize("status", [302, 408, 429, 500, 503])
def test_any_other_failure_keeps_the_order_and_is_a_warning_while_it_lasts(home, webhook, status):
    webhook.status, unsent = status, [NEWS, ALARM]
    post(home, webhook.url, unsent)
    assert webhook_faults(home) == [f"The webhook has yet to take 2 events: HTTP {status}."]
    webhook.status = 200
    post(home, webhook.url, unsent)
    assert [event["text"] for event in webhook.taken] == [f"INFO: {NEWS.text}", f"ALARM: {ALARM.text}"]
    assert webhook_faults(home) == []


def test_a_webhook_that_is_taken_away_is_no_longer_waited_for(home):
    unsent = [NEWS]
    assert "UnsupportedProtocol" in post(home, "no address", unsent)
    assert (post(home, None, unsent), unsent, webhook_faults(home)) == ("", [], [])


def test_teams_gets_an_adaptive_card(home, webhook, monkeypatch):
    monkeypatch.setenv("DASEC_WEBHOOK_FORMAT", "taems")
    unsent = [ALARM]
    assert "must be json or teams" in post(home, webhook.url, unsent)
    monkeypatch.setenv("DASEC_WEBHOOK_FORMAT", "teams")
    post(home, webhook.url, unsent)
    [message] = webhook.taken
    [attachment] = message["attachments"]
    assert (message["type"], attachment["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    lines = [block["inlines"][0]["text"] for block in attachment["content"]["body"]]
    assert lines == ["ALARM: DE_LU is late.", "It is waiting."]


def test_an_address_of_teams_is_known_by_its_host(home, monkeypatch):
    posted = answering(monkeypatch, 202)
    post(home, "https://example.webhook.office.com/hook", [NEWS])
    assert posted[0]["attachments"][0]["content"]["type"] == "AdaptiveCard"
