import json

import pytest

from tests.formats.documents import DAY, cautions, first_values, said, shipped

FLOWS = "AuctionFlow_2026_DayAhead_EE_None_MW.csv"


def table(**columns):
    times = "21.04.2026 00:00:00;21.04.2026 00:15:00"
    values = ";".join(map(str, columns.values()))
    return f"Delivery Start (CET);Delivery End (CET);{';'.join(columns)}\n{times};{values}\n"


def connections(area, other, export, import_, unit="MW"):
    return {f"{area} {area}->{other} Export ({unit})": export, f"{area} {other}->{area} Import ({unit})": import_}


def reply(key, entry, **head):
    times = {"deliveryStart": "2026-04-20T22:00:00Z", "deliveryEnd": "2026-04-20T22:15:00Z"}
    return json.dumps({"deliveryDateCET": str(DAY), "market": "DayAhead", key: [times | entry]} | head)


def flows(area="EE", other="FI", **head):
    entry = {"byConnectionArea": {other: {"import": 70.5, "export": 0, "netPosition": 70.5}}, "totalNetPosition": 70.5}
    return reply("flows", entry, **{"deliveryArea": area, "unit": "MW"} | head)


def capacities(**more):
    entry = {"importsByConnection": {"FI": 900, "RU": 1}, "exportsByConnection": {"FI": 800}} | more
    return reply("capacities", entry, deliveryArea="EE", unit="MW")


def prices(key="multiAreaEntries", **head):
    return reply(key, {"entryPerArea": {"SE3": 5}}, **{"currency": "EUR"} | head)


ESTONIA = table(**connections("EE", "FI", 0, 70.5), **{"EE Total Net Position (MW)": 70.5})
SENT, LIMITS = {"sent EE>FI": 0, "sent FI>EE": 70.5}, {"capacity EE>FI": 800, "capacity FI>EE": 900}


@pytest.mark.parametrize(
    ("name", "content", "values", "doubt"),
    [
        (FLOWS, ESTONIA, SENT, ""),
        ("a", flows(), SENT, ""),
        ("capacities.csv", table(**connections("EE", "FI", 800, 900), **connections("EE", "RU", 1, 1)), LIMITS, ""),
        ("a", capacities(), LIMITS, ""),
        ("a", prices("multiIndexEntries", resolutionInMinutes=15), {"price SE3": 5}, ""),
        ("a", prices("multiIndexEntries", resolutionInMinutes=60), {"price SE3": 5}, "a mean"),
        ("estonia.csv", ESTONIA, {}, "ambiguous"),
        ("a", f"[{reply('prices', {'price': 5}, deliveryArea='SE4', currency='EUR')}]", {"price SE4": 5}, ""),
        ("exchanges.csv", ESTONIA, SENT, "not physical flows"),
        ("a", flows(status="Preliminary"), SENT, "preliminary"),
        ("a", flows("DK1", "NO2"), {"sent DK1>NO2": 0, "sent NO2>DK1": 70.5}, "which end"),
        ("a", capacities(importsByGroupRestriction={"LT_LV": 5}), LIMITS, "groups of borders"),
        (FLOWS, table(**connections("EE", "FI", 0, 5), **connections("EE", "FI (EL2)", 0, 6)), {}, "only a part"),
    ],
)
def test_values_and_doubts(tmp_path, name, content, values, doubt):
    rows = shipped(tmp_path, {name: content})
    assert (first_values(rows), said(rows.faults)) == (values, "")
    assert doubt in cautions(rows) if doubt else not cautions(rows)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("Exchange_2026_EE_None_MW.csv", ESTONIA),
        ("AuctionFlow_2026_SIDC_IntradayAuction1_EE_None_MW.csv", ESTONIA),
        ("a", flows(market="N2EX_DayAhead")),
        ("a", prices(market="SIDC_IntradayAuction1")),
    ],
)
def test_other_markets_and_metered_flows_are_left_out(tmp_path, name, content):
    rows = shipped(tmp_path, {name: content})
    assert not (rows.files or rows.faults or cautions(rows)) and "left out" in said(rows.warnings)


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("a", prices(currency="SEK"), "it is in SEK"),
        ("a", flows(unit="MWh"), "it is in MWh"),
        (FLOWS, table(**connections("EE", "FI", 0, 5, "MWh")), "it is in MWh"),
        ("a", capacities(exportsByConnection=None), "has no exportsByConnection"),
    ],
)
def test_refusals(tmp_path, name, content, reason):
    rows = shipped(tmp_path, {name: content})
    assert not rows.files and reason in said(rows.faults)
