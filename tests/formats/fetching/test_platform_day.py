"""All of Europe from a local server that has the Transparency Platform's gaps and habits."""

import json
from datetime import date

import pandas as pd
import pytest

from dasec_pipeline import __version__
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import read_topology
from tests.formats.documents import REGION, acknowledgement, border, document, period, prices, series
from tests.reference import shared
from tests.review.commands import dasec

DAY = date(2026, 1, 5)
CORSICA = "10Y1001A1001A893"


def platform(codes, published):
    """`published(type, sender, receiver, hours)` gives the values, or None for no data."""
    names = {code: name for name, code in codes.items()}

    def answer(_, query):
        kind, ends = query["documentType"], (query["out_Domain"], query["in_Domain"])
        hours = pd.date_range(query["periodStart"], query["periodEnd"], freq="h", inclusive="left", tz="UTC")
        values = published(kind, *(names.get(end, end) for end in ends), hours)
        if values is None:
            return 200, acknowledgement("No matching data found")
        values = pd.Series(values, hours).round(1)
        if kind == "A44":
            content = prices(ends[0], list(values), start=hours[0])
        elif kind == "A25":
            ways = ((ends[0], REGION, values), (REGION, ends[0], -values))
            content = "".join(series(a, b, period(list(mw.clip(lower=0) + 0), hours[0])) for a, b, mw in ways)
        else:
            content = series(*ends, period(list(values), hours[0]))
        return 200, document(kind, content, identity="".join([*ends, query["periodStart"]]))

    return answer


def test_from_nothing_to_reconciled_exchanges_of_all_europe(serve):
    case = shared("cases/europe-2026")
    positions = pd.read_csv(case / "input/net_positions.csv", parse_dates=["mtu_start"])
    positions = positions.pivot(index="mtu_start", columns="name", values="net_position_mw")
    sent = pd.read_csv(case / "official_exchanges.csv", parse_dates=["mtu_start"])
    sent = sent.pivot(index="mtu_start", columns=["from_zone", "to_zone"], values="sent_mw")

    def published(kind, sender, receiver, hours):
        if kind == "A25" and sender != "GR":
            return positions.loc[hours, sender]
        if kind == "A09" and (sender, receiver) in sent and {sender, receiver} != {"IT_CNOR", "IT_SARD"}:
            arriving = 0.969 if {sender, receiver} == {"NO2", "DE_LU"} else 1
            return sent.loc[hours, (sender, receiver)] * arriving + 250 * ((sender, receiver) == ("SI", "HR"))
        return 6000 if kind == "A61" and "FR" in (sender, receiver) else None

    server = serve(platform({zone.name: zone.eic for zone in read_topology("sdac-zones").zones}, published))
    server.home /= "europe"
    assert dasec("init", "--topology", "sdac-zones", "--home", server.home).exit_code == 0
    result = server.fetch(DAY)
    assert result.exit_code == 0, result.output
    for note in (
        "GR: the platform has no net position",
        "IT_CNOR-IT_SARD: the platform has no",
        "HR-SI: the platform's",
    ):
        assert f"Note (2026-01-05): {note}" in result.stdout

    backfill = dasec("backfill", DAY, DAY, "--workers", 1, "--home", server.home)
    assert backfill.exit_code == 0 and "Caution" not in backfill.output, backfill.output
    found = json.loads(dasec("reconcile", DAY, DAY, "--json", "--home", server.home).stdout)
    errors = pd.DataFrame(found["borders"]).set_index("border")
    nordic = pd.read_csv(shared("facts/nordic_costs.csv"))["border"]
    assert errors.drop(nordic)["max_error_mw"].max() <= 0.35
    assert errors.loc[nordic, "mean_error_mw"].mean() <= 3
    assert (found["not_least_cost_days"], set(found["mtus_without_official"])) == ([], {"HR-SI", "IT_CNOR-IT_SARD"})


ITALY = {"CNOR": "10Y1001A1001A70O", "CSUD": "10Y1001A1001A71M", "SARD": "10Y1001A1001A74G", "GR": "10YGR-HTSO-----Y"}
FLOWS = {("CNOR", "CSUD"): 500, ("CSUD", "SARD"): 200, ("CNOR", "SARD"): 70, ("CSUD", "GR"): 100}


@pytest.fixture
def italy(serve):
    """Four zones. `lacks` and `has` change what the server publishes, by type and ends."""

    def published(kind, sender, receiver, _):
        if (kind, sender, receiver) in server.has:
            return server.has[kind, sender, receiver]
        if kind in server.lacks or CORSICA in (sender, receiver):
            return None
        positions = {"CNOR": 570, "CSUD": -200, "SARD": -270}
        return {"A25": positions.get(sender), "A09": FLOWS.get((sender, receiver), 0), "A61": 900, "A44": 50}[kind]

    server = serve(platform(ITALY, published))
    server.lacks, server.has = set(), {}
    zones = "".join(f'[[zones]]\nname = "{name}"\neic = "{code}"\n' for name, code in ITALY.items())
    borders = "".join(border(*ends, extra="use_given_exchange = true", approach="cntc") for ends in FLOWS)
    (server.home / "topology.toml").write_text(f"format = 1\n{zones}{borders}")
    return server


def inbox(server):
    return InputFolder(server.home / "inbox", read_topology(server.home / "topology.toml")).rows(DAY)


def test_what_the_platform_lacks_is_derived_until_it_has_it(italy):
    def values():
        rows = inbox(italy)
        cable = rows.given_exchanges.query("border == 'CNOR-SARD' and from_zone == 'CNOR'")
        return rows.net_positions.query("name == 'GR'")["net_position_mw"].tolist(), cable["sent_mw"].tolist()

    assert italy.fetch(DAY).stdout.count("so it is derived") == 2
    assert values() == ([-100] * 24, [70] * 24)
    italy.has = {("A25", "GR", "GR"): -100.1, ("A09", "CNOR", CORSICA): 70.1, ("A09", CORSICA, "CNOR"): 0}
    assert italy.fetch(DAY).stdout.count("removed, as this fetch no longer gives it") == 2
    assert values() == ([-100.1] * 24, [70.1] * 24)


def test_a_capacity_below_its_given_exchange_is_set_aside(italy):
    italy.has = {("A61", "CNOR", "CSUD"): 400}
    assert "capacities CNOR > CSUD: set aside" in italy.fetch(DAY).stdout
    assert inbox(italy).capacities.query("border == 'CNOR-CSUD'")["from_zone"].tolist() == ["CSUD"] * 24


@pytest.mark.parametrize(("lacking", "given"), [(("CNOR", "CSUD"), []), (("CSUD", "CNOR"), [500] * 24)])
def test_a_zero_in_one_direction_alone_is_no_exchange(italy, lacking, given):
    italy.has = {("A09", *lacking): None}
    assert italy.fetch(DAY).exit_code == 3
    assert inbox(italy).given_exchanges.query("border == 'CNOR-CSUD'")["sent_mw"].tolist() == given


NO_EXCHANGE = {("A09", "CNOR", "CSUD"): None, ("A09", "CSUD", "CNOR"): None}


@pytest.mark.parametrize(
    ("lacks", "has", "status", "words"),
    [
        ({"A44", "A61"}, {}, 0, "no rule uses them"),
        (set(), NO_EXCHANGE, 0, "so these are calculated"),
        ({"A61"}, NO_EXCHANGE, 3, "2026-01-05 capacities CNOR > CSUD, CSUD > CNOR: no data"),
        ({"A44"}, NO_EXCHANGE, 3, "2026-01-05 prices CNOR, CSUD: no data"),
        (set(), {("A09", "CNOR", "CSUD"): None}, 3, "2026-01-05 exchanges CNOR > CSUD: no data"),
        (set(), {("A09", "CSUD", "GR"): None}, 3, "2026-01-05 net-positions GR: no data"),
        (set(), {("A25", "CSUD", "CSUD"): None}, 3, "2026-01-05 net-positions CSUD: no data"),
    ],
)
def test_a_missing_series_is_a_fault_only_where_the_day_needs_it(italy, lacks, has, status, words):
    italy.lacks, italy.has = lacks, has
    result = italy.fetch(DAY)
    assert result.exit_code == status and words in result.output, result.output


def test_fetch_names_itself_and_calls_nobody_for_a_day_outside_the_topology(serve):
    server = serve(platform({}, lambda *_: None))
    early = server.fetch("2020-12-31", "--topology", "sdac-zones")
    assert early.exit_code == 3 and "no zone that is valid" in early.stderr and not server.calls
    server.fetch(DAY, "--source", "entsoe", "--data", "prices")
    assert server.user_agent == f"dasec/{__version__}"
