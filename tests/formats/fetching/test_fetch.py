"""Against a local server that plays the services' documented replies."""

import json
import logging
from collections import defaultdict
from datetime import date
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest

from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.review.coefficients.days import checked_inputs
from tests.formats.documents import (
    AUTUMN,
    DAY,
    REGION,
    acknowledgement,
    document,
    jao,
    mtus,
    period,
    prices,
    series,
    topology,
)
from tests.formats.fetching.servers import TOKEN
from tests.reference import shared
from tests.review import real_days
from tests.review.commands import dasec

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
def server(serve):
    return serve(documented)


@pytest.mark.parametrize("day", [DAY, AUTUMN])
def test_jao_inputs_and_official_exchanges_are_saved_apart(server, day):
    assert server.fetch(day).exit_code == 0
    rows = InputFolder(server.home / "inbox", topology()).rows(day)
    assert rows.net_positions["mtu_start"].tolist() == list(mtus(day))
    assert set(rows.given_exchanges["border"]) == {"BE-DE_LU"}
    assert set(read_official(server.home / "official", topology(), [day])["border"]) == {"BE-DE_LU", "BE-FR"}
    assert sum(server.waits) >= (len(server.calls) - 1) * 60 / 100


def test_an_exchange_that_the_net_positions_state_is_not_given_twice(server):
    assert server.fetch(DAY).exit_code == 0
    columns = {"hub_BE": [-700] * 24, "hub_DE": [700] * 24, "hub_ALBE": [700] * 24, "hub_ALDE": [-700] * 24}
    server.script = [(200, jao(mtus(), **columns))]
    assert "givenExchanges-1.json: removed" in server.fetch(DAY).stdout
    given = InputFolder(server.home / "inbox", topology()).rows(DAY).given_exchanges
    assert given.groupby("from_zone")["sent_mw"].sum().to_dict() == {"BE": 0, "DE_LU": 24 * 700}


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
        ((404, acknowledgement("No matching data")), 1, 4, "out of service"),
        ((200, f"<html>Maintenance {TOKEN}</html>"), 1, 1, "out of service"),
        ((400, acknowledgement("Unknown parameter")), 3, 4, "the request was refused"),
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
    timeout = 0.1 if reply[0] == "silent" else 30
    result = server.fetch(DAY, "--source", "entsoe", "--data", "prices", "--timeout", timeout)
    assert (result.exit_code, len(server.calls)) == (status, calls)
    assert message in result.output
    assert TOKEN not in result.output + caplog.text
    assert not any(TOKEN.encode() in path.read_bytes() for path in server.home.rglob("*") if path.is_file())
    assert any((server.home / "inbox").iterdir()) == (status == 0)


@pytest.mark.parametrize("reply", [(404, ""), (200, "<html>Maintenance</html>")])
def test_an_outage_of_jao_stops_the_fetch_and_is_not_called_no_data(server, reply):
    server.answer = lambda *_: reply
    result = server.fetch("2026-04-20", DAY)
    assert result.exit_code == 1 and "Reached 2026-04-20" in result.output and "no data" not in result.output


PRICES = (DAY, "--source", "entsoe", "--data", "prices")


@pytest.mark.parametrize("echoed", [True, False])
def test_a_redirect_within_the_service_keeps_the_token(server, echoed):
    def answer(path, query):
        kept = {key: value for key, value in query.items() if echoed or value != TOKEN}
        return documented(path, query) if path == "/new" else (301, f"/new?{urlencode(kept)}")

    server.answer = answer
    assert server.fetch(*PRICES).exit_code == 0
    assert [call["securityToken"] for call in server.calls] == [TOKEN] * 8


def test_a_redirect_to_another_server_is_followed_without_the_token(server, serve):
    other = serve(documented)
    server.answer = lambda _, query: (307, f"{other.url}/?{urlencode(query)}")
    assert server.fetch(*PRICES).exit_code == 0
    other.answer = lambda *_: (401, "")
    assert "which is not given the token" in server.fetch(*PRICES).output
    server.answer = lambda *_: (302, f"{other.url}/login?next=%2Fapi%3FsecurityToken%3D{TOKEN}")
    result = server.fetch(*PRICES)
    assert result.exit_code == 1 and TOKEN not in result.output
    assert len(other.calls) == 5 and TOKEN not in str(other.calls)


def test_redirects_end(server):
    server.answer = lambda *_: (302, "/again")
    result = server.fetch(DAY)
    assert (result.exit_code, len(server.calls)) == (1, 6)


def test_the_platform_needs_a_token(server):
    result = server.fetch(DAY, "--source", "entsoe", token=None)
    assert (result.exit_code, server.calls) == (2, [])


def test_a_range_that_runs_backward_is_wrong_usage(server):
    result = server.fetch(DAY, "2026-04-20")
    assert (result.exit_code, server.calls) == (2, [])


HYBRID_HUBS = {
    "DE_DK1_VH": ("DE_LU", "DK1"),
    "DE_DK2_BigHub": ("DE_LU", "DK2"),
    "DE_NO2_BigHub": ("DE_LU", "NO2"),
    "DE_SE4_Baltic": ("DE_LU", "SE4"),
    "NL_DK1_COBRA": ("NL", "DK1"),
    "NL_NO2_NorNed": ("NL", "NO2"),
    "PL_LT_BigHub": ("PL", "LT"),
    "PL_SE4_SwePol": ("PL", "SE4"),
    "RO_BG_VH": ("RO", "BG"),
}


@pytest.mark.parametrize("name", ["core", "sdac-zones"])
def test_a_day_of_hybrid_coupling_from_jao_gives_the_official_exchanges(server, name):
    """A real January day, moved to August and stated as JAO then would."""
    inputs, flows, when = real_days.inputs(6), real_days.official(6), date(2026, 8, 10)
    borders, times = inputs.network.borders, mtus(when)
    hubs, columns = defaultdict(float), {}

    def entering(zone, other):
        line = borders["-".join(sorted((zone, other)))]
        inward = flows[line.name] * (1 if line.to_zone == zone else -1)
        return inward.where(inward < 0, inward * (1 - line.loss))

    for line in (line for line in borders.values() if line.ccr == "Core"):
        for ends in ((line.from_zone, line.to_zone), (line.to_zone, line.from_zone)):
            hubs[ends[0]] -= entering(*ends)
            columns["border_" + "_".join(ends[::-1])] = entering(*ends).clip(lower=0)
    hubs |= {"ALBE": entering("BE", "DE_LU"), "ALDE": entering("DE_LU", "BE")}
    for hub, ends in HYBRID_HUBS.items():
        hubs[hub] = entering(*ends)
        hubs[ends[0]] -= hubs[hub]
    pages = {"/netPos": {f"hub_{hub}": mw for hub, mw in hubs.items()}, "/scheduledExchanges": columns}
    server.answer = lambda path, _: (
        200,
        jao(times, **{k.replace("_LU", ""): list(mw.round(1)) for k, mw in pages[path].items()}),
    )
    server.home /= name
    dasec("init", "--topology", name, "--home", server.home)
    assert server.fetch(when, "--source", "jao").exit_code == 0

    if name == "sdac-zones":  # what JAO does not have
        hybrid = ["-".join(sorted(ends)) for ends in HYBRID_HUBS.values()]
        for table in ("net_positions", "given_exchanges"):
            rows = pd.read_csv(shared(f"cases/europe-2026/input/{table}.csv"), parse_dates=["mtu_start"])
            rows["mtu_start"] = rows["mtu_start"].map(dict(zip(inputs.mtus, times, strict=True)))
            if "name" in rows:  # Storebaelt has had a loss since April
                for zone, sign in (("DK2", 1), ("DK1", -1)):
                    lost = 0.018 * (sign * flows["DK1-DK2"]).clip(lower=0).set_axis(times)
                    rows["net_position_mw"] += rows["mtu_start"].map(lost).where(rows["name"] == zone, 0)
            rows = rows[~rows["border"].isin([*hybrid, "BE-DE_LU"])] if "border" in rows else rows
            rows.dropna(subset="mtu_start").to_csv(server.home / f"inbox/{table}.csv", index=False)
    ours = real_days.calculated(checked_inputs(InputFolder(server.home / "inbox", read_topology(name)), when))
    errors = np.abs(ours - real_days.ours(6)[ours.columns].to_numpy())
    assert len(ours.columns) == {"core": 19, "sdac-zones": 66}[name] and errors.max(axis=None) <= 0.35
