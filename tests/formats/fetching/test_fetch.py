"""Against a local server that plays the services' documented replies."""

import json
import logging
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from click.testing import CliRunner

from dasec_pipeline.cli.main import main
from dasec_pipeline.formats.fetching import web_client
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.inbox.official_files import read_official
from tests.formats.documents import (
    AUTUMN,
    DAY,
    REGION,
    TOML,
    acknowledgement,
    document,
    jao,
    mtus,
    period,
    prices,
    series,
    topology,
    write,
)
from tests.reference import shared

TOKEN = "made-up-token-1234"
CLOCK_CHANGE = pd.Timestamp("2025-10-26T01:00Z")


def documented(path, query):
    if "documentType" in query:
        sender, receiver, kind = query["out_Domain"], query["in_Domain"], query["documentType"]
        content = series(sender, REGION if kind == "A25" else receiver, period([1] * 24))
        return 200, document(kind, prices(sender, [5] * 24) if kind == "A44" else content, identity=sender + receiver)
    start, end = pd.Timestamp(query["FromUtc"]), pd.Timestamp(query["ToUtc"])
    if start < CLOCK_CHANGE < end or end - start > pd.Timedelta(days=2):
        return 400, "bad span"
    times = pd.date_range(start, end, freq="h", inclusive="left")
    keys = ["hub_BE"] if path.endswith("netPos") else ["border_BE_DE", "border_BE_FR"]
    return 200, jao(times, **dict.fromkeys(keys, [1] * len(times)))


@pytest.fixture
def server(tmp_path, monkeypatch):
    state = SimpleNamespace(
        calls=[], script=[], answer=documented, waits=[], home=write(tmp_path, {"topology.toml": TOML})
    )
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            state.calls.append(dict(parse_qsl(url.query)))
            status, body = state.script.pop(0) if state.script else state.answer(url.path, state.calls[-1])
            if status == "silent":
                finished.wait()
            elif status != "drop":
                self.send_response(status)
                self.end_headers()
                self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    def fetch(*arguments, token=TOKEN):
        url = f"http://127.0.0.1:{http.server_port}"
        environment = {"DASEC_JAO_URL": url, "DASEC_ENTSOE_URL": url, "DASEC_ENTSOE_TOKEN": token, "no_proxy": "*"}
        return CliRunner().invoke(main, ["fetch", *map(str, arguments), "--home", str(state.home)], env=environment)

    state.fetch = fetch
    monkeypatch.setattr(
        web_client, "time", SimpleNamespace(sleep=state.waits.append, monotonic=lambda: sum(state.waits))
    )
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield state
        finished.set()
        http.shutdown()


@pytest.mark.parametrize("day", [DAY, AUTUMN])
def test_jao_inputs_and_official_exchanges_are_saved_apart(server, day):
    assert server.fetch(day).exit_code == 0
    rows = InputFolder(server.home / "inbox", topology()).rows(day)
    assert rows.net_positions["mtu_start"].tolist() == list(mtus(day))
    assert set(rows.given_exchanges["border"]) == {"BE-DE_LU"}
    assert set(read_official(server.home / "official", topology(), [day])["border"]) == {"BE-DE_LU", "BE-FR"}
    assert sum(server.waits) >= (len(server.calls) - 1) * 60 / 100


def test_the_platform_is_asked_as_documented(server):
    assert server.fetch(DAY, "--source", "entsoe").exit_code == 0
    assert "A25" not in {call["documentType"] for call in server.calls}
    assert server.fetch(DAY, "--source", "entsoe", "--data", "net-positions").exit_code == 0
    wanted = {"businessType": "B09", "contract_MarketAgreement.Type": "A01", "securityToken": TOKEN}
    assert server.calls[-1].items() >= (wanted | {"periodStart": "202604202200", "periodEnd": "202604212200"}).items()
    rows = InputFolder(server.home / "inbox", topology()).rows(DAY)
    assert (len(rows.prices), len(rows.net_positions), set(rows.given_exchanges["border"])) == (96, 96, {"BE-DE_LU"})
    assert len(read_official(server.home / "official", topology(), [DAY])) == 10 * 24


def test_passing_failures_are_retried(server):
    server.script = [(503, ""), ("drop", ""), (429, "")]
    assert server.fetch(DAY).exit_code == 0
    assert 60 in server.waits


def test_a_rejected_day_is_not_saved_and_does_not_stop_the_next(server):
    server.script = [(200, json.dumps({"data": [], "rejected": True, "messages": "too early"}))]
    result = server.fetch("2026-04-20", DAY)
    assert result.exit_code == 3 and "too early" in result.stderr
    assert InputFolder(server.home / "inbox", topology()).days() == [DAY]


@pytest.mark.parametrize(
    ("reply", "status", "calls", "message"),
    [
        ((503, TOKEN), 1, 4, "HTTP 503"),
        (("drop", ""), 1, 4, "failed 4 times"),
        (("silent", ""), 1, 4, "Timeout"),
        ((429, TOKEN), 1, 1, "wait 10 minutes"),
        ((401, TOKEN), 1, 1, "check the token"),
        ((400, f"<html>{TOKEN}</html>"), 3, 4, "HTTP 400"),
        ((200, acknowledgement(f"No matching data for {TOKEN}")), 3, 4, "No matching data"),
        ((200, document("A44", f"<!-- {TOKEN} -->")), 0, 4, "inbox: 4"),
    ],
)
def test_failures_are_bounded_and_the_token_is_in_no_message_or_file(server, caplog, reply, status, calls, message):
    caplog.set_level(logging.INFO)
    server.answer = lambda *_: reply
    timeout = 0.5 if reply[0] == "silent" else 30
    result = server.fetch(DAY, "--source", "entsoe", "--data", "prices", "--timeout", timeout)
    assert (result.exit_code, len(server.calls)) == (status, calls)
    assert message in result.output
    assert TOKEN not in result.output + caplog.text
    assert not any(TOKEN.encode() in path.read_bytes() for path in server.home.rglob("*") if path.is_file())
    assert any((server.home / "inbox").iterdir()) == (status == 0)


def test_the_platform_needs_a_token(server):
    result = server.fetch(DAY, "--source", "entsoe", token=None)
    assert (result.exit_code, server.calls) == (2, [])


def test_a_range_that_runs_backward_is_wrong_usage(server):
    result = server.fetch(DAY, "2026-04-20")
    assert (result.exit_code, server.calls) == (2, [])


def test_fetch_then_backfill_reproduces_official_core_exchanges(server):
    """Real January data in JAO's layout. HR-SI carries an offset that no costs explain, so it is given."""
    case = shared("cases/core-2026")
    positions = pd.read_csv(case / "input/net_positions.csv", parse_dates=["mtu_start"]).replace("DE_LU", "DE")
    official = pd.read_csv(case / "official_exchanges.csv", parse_dates=["mtu_start"]).replace("DE_LU", "DE")
    official["name"] = official["from_zone"] + "_" + official["to_zone"]
    replies = {
        "/netPos": positions.pivot(index="mtu_start", columns="name", values="net_position_mw").add_prefix("hub_"),
        "/scheduledExchanges": official.pivot(index="mtu_start", columns="name", values="sent_mw").add_prefix(
            "border_"
        ),
    }

    def answer(path, query):
        rows = replies[path].loc[query["FromUtc"] : query["ToUtc"]].iloc[:-1]
        return 200, jao(rows.index, **rows.to_dict("list"))

    def dasec(*arguments):
        command = [sys.executable, "-m", "dasec_pipeline", *arguments]
        done = subprocess.run(
            command, env=os.environ | {"DASEC_HOME": str(server.home)}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    server.answer, server.home = answer, server.home / "core"
    dasec("init", "--topology", "core")
    file = server.home / "topology.toml"
    before, name, after = file.read_text().partition('"HR-SI"')
    file.write_text(before + name + after.replace("use_given_exchange = false", "use_given_exchange = true", 1))
    days = ("2026-01-05", "2026-01-06")
    assert server.fetch(*days).exit_code == 0
    dasec("backfill", *days, "--workers", "1")
    report = json.loads(dasec("reconcile", *days, "--official", str(server.home / "official"), "--json"))
    assert report["max_error_mw"] <= 0.35
