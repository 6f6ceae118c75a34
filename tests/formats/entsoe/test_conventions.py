"""The platform's own ways, in its documents and its tables."""

from datetime import timedelta

import pytest

from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.network import network_on
from dasec_pipeline.validation.inputs.alignment import align
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from tests.formats.documents import (
    DAY,
    EIC,
    REGION,
    cautions,
    document,
    first_values,
    mtus,
    period,
    prices,
    read,
    said,
    series,
    shipped,
    topology,
)

NO2, CNOR, SARD, CORSICA = "10YNO-2--------T", "10Y1001A1001A70O", "10Y1001A1001A74G", "10Y1001A1001A893"
GERMANY, ITALY, DENMARK = "10Y1001A1001A83F", "10YIT-GRTN-----B", "10Y1001A1001A65H"
WEB = '"{}","Out Area","In Area",{}\n"21/04/2026 00:00:00 - 21/04/2026 01:00:00","BZN|ES","BZN|FR",{}\n'


def library(columns, *rows):
    header = f"DateTime(UTC),ResolutionCode,OutAreaCode,OutAreaTypeCode,InAreaCode,InAreaTypeCode,{columns}\n"
    return (header + "".join(f"2026-04-20 22:00:00,PT60M,{row}\n" for row in rows)).replace(",", "\t")


def exchange(sender, receiver, mw, *head, **labels):
    return document("A09", *head, series(sender, receiver, period([mw]), **labels))


@pytest.mark.parametrize(
    ("content", "sent", "received"),
    [
        (exchange(NO2, "DE_LU", 969), 1000, 969),
        (exchange("DE_LU", NO2, 1400), 1444.8, 1400),
        (library("DayAheadCapacity[MW],TotalCapacity[MW]", f"{NO2},BZN,{EIC['DE_LU']},BZN,969,5"), 1000, 969),
        (exchange(NO2, "NL", 600), 600, -1),
        (exchange(NO2, "DE_LU", 969, "<sender_MarketParticipant.mRID>OURS</sender_MarketParticipant.mRID>"), 969, -1),
        ("mtu_start,from_zone,to_zone,sent_mw\n2026-04-21 00:00,NO2,DE_LU,969\n", 969, -1),
    ],
)
def test_only_the_platforms_nordlink_is_stated_as_received(tmp_path, content, sent, received):
    for rows in (
        shipped(tmp_path, {"a": content}).given_exchanges,
        read_official(tmp_path, read_topology("sdac"), [DAY]),
    ):
        assert rows[["sent_mw", "received_mw"]].fillna(-1).to_numpy().tolist() == [[sent, received]]


@pytest.mark.parametrize(
    ("name", "content", "values"),
    [
        ("a", exchange(CNOR, CORSICA, 5), {"sent IT_CNOR>IT_SARD": 5}),
        ("a", exchange(SARD, CORSICA, 5), {"sent IT_SARD>IT_CNOR": 5}),
        ("a", exchange(GERMANY, "BE", 70), {"sent DE_LU>BE": 70}),
        ("a", exchange("BE", "DE_LU", 70, business="B68"), {"sent BE>DE_LU": 70}),
        ("a", exchange("BE", "DE_LU", 70, business="B67"), {}),
        ("a", document("A61", series("FR", ITALY, period([31]))), {"capacity FR>IT_NORD": 31}),
        ("a", document("A61", series("FR", "BE", period([9]), contract="A03")), {}),
        ("a", document("A31", series("FR", "BE", period([9]), tags={"auction.type": "A02"})), {}),
        ("a", document("A61", series("FR", "BE", period([9], minutes=1440))).replace("PT1440M", "P1D"), {}),
        (
            "a",
            library(
                "DayAheadCapacity[MW],TotalCapacity[MW]",
                f"{GERMANY},CTY,{EIC['BE']},BZN/CTY,71,77",
                f"{EIC['DE_LU']},BZN,{EIC['BE']},BZN/CTY,70,76",
                f"10YDE-RWENET---I,CTA,{EIC['BE']},CTA,72,78",
            ),
            {"sent DE_LU>BE": 70},
        ),
        (
            "a",
            library(
                "ContractType,ForecastTransferCapacity[MW]",
                f"{EIC['FR']},BZN,{ITALY},CTA/CTY,Day-ahead,31",
                f"{EIC['FR']},BZN,{ITALY},CTA/CTY,Week-ahead,20",
            ),
            {"capacity FR>IT_NORD": 31},
        ),
        ("a", library("Flow[MW]", f"{EIC['FR']},BZN,{EIC['BE']},BZN,9"), {}),
        ("TotalCapacityNominated_12.1.B.csv", library("Capacity[MW]", f"{EIC['FR']},BZN,{EIC['BE']},BZN,9"), {}),
        ("GUI_TRANSFER_CAPACITIES_DAY-AHEAD_CET.csv", WEB.format("MTU", "Capacity (MW)", 20), {"capacity ES>FR": 20}),
        (
            "GUI_CAPACITIES_202604202200-202604212200.csv",
            WEB.format("MTU", "Capacity (MW)", 20),
            {"capacity ES>FR": 20},
        ),
        (
            "GUI_CAPACITIES_DAY-AHEAD_202604202200-202604212200.csv",
            "MTU,Out Area,In Area,Capacity (MW)\n20/04/2026 22:00:00 - 20/04/2026 23:00:00,CTA|ES,CTA|FR,20\n",
            {"capacity ES>FR": 20},
        ),
        (
            "2026_4_DayAheadNTC.csv",
            "DateTime,ResolutionCode,AreaOutTypeCode,MapCodeOut,AreaInTypeCode,MapCodeIn,ForecastTransferCapacity\n"
            "2026-04-20 22:00:00.000,PT60M,BZN,ES,BZN,FR,20\n2026-04-20 22:00:00.000,PT60M,CTA,ES,CTA,FR,21\n",
            {"capacity ES>FR": 20},
        ),
        (
            "a",
            "DateTime(UTC),AreaDisplayName,Price[Currency/MWh],Currency\n2026-04-20 22:00:00,France (FR),5,EUR\n",
            {"price FR": 5},
        ),
        ("BE.csv", "MTU (CET),Net position [MW],Import/Export\n21.04.2026 00:00,5,Import\n", {"position BE": -5}),
        ("AllocatedWithThirdCountries_12.1.H.csv", library("Capacity[MW]", f"{EIC['FR']},BZN,{EIC['BE']},BZN,9"), {}),
        ("GUI_TRANSFER_CAPACITIES_WEEK-AHEAD.csv", WEB.format("MTU", "Capacity (MW)", 20), {}),
        ("GUI.csv", WEB.format("MTU", "Physical Flow (MW)", 20), {}),
        (
            "Forecasted Transfer Capacities - Day Ahead.csv",
            '"Time (CET/CEST)","BZN|ES > BZN|FR [MW]"\n"21.04.2026 00:00 - 21.04.2026 01:00","20"\n',
            {"capacity ES>FR": 20},
        ),
    ],
)
def test_what_counts_for_a_border(tmp_path, name, content, values):
    rows = shipped(tmp_path, {name: content})
    assert (first_values(rows), said(rows.faults), cautions(rows)) == (values, "", "")
    assert values or "left out" in said(rows.warnings)


def test_a_country_with_two_fitting_borders_is_left_out_with_a_caution(tmp_path):
    rows = shipped(tmp_path, {"a": exchange(DENMARK, GERMANY, 5)})
    assert not rows.files and "the sum of DK1 > DE_LU, DK2 > DE_LU" in cautions(rows)


def test_the_first_of_two_like_columns_gets_a_caution(tmp_path):
    content = "MTU (CET),Net Position (MW),Direction,Net Position (MW),Direction\n21.04.2026 00:00,5,Import,6,Export\n"
    rows = shipped(tmp_path, {"BE.csv": content})
    assert first_values(rows) == {"position BE": -5} and "comes twice" in cautions(rows)


def test_an_export_with_no_clock_waits_for_a_rule(tmp_path):
    files = {"capacities.csv": WEB.format("MTU", "Capacity (MW)", 20)}
    assert "input_rules.toml" in said(shipped(tmp_path, files).faults)
    rows = shipped(tmp_path, {"input_rules.toml": '[[files]]\npath = "cap*"\nclock = "UTC"'})
    assert rows.capacities["mtu_start"].tolist() == [mtus()[2]] and not rows.faults


@pytest.mark.parametrize("french", [10, 30])
def test_a_negative_quantity_counts_by_its_magnitude_if_the_day_then_balances(tmp_path, french):
    sides = [(REGION, "BE", -10), ("FR", REGION, french), ("NL", REGION, 0), ("DE_LU", REGION, 0)]
    rows = read(tmp_path, document("A25", *(series(one, other, period([mw] * 24)) for one, other, mw in sides)))
    assert "BE: a negative quantity" in said(rows.warnings)
    if french == 10:
        assert set(align(rows, network_on(topology(), DAY), DAY).zone_positions["BE"]) == {-10}
    else:
        results, inputs = check_inputs(rows, network_on(topology(), DAY), DAY, as_suite=False)
        assert inputs is None
        assert "BE: a negative" in said(fault for result in results if result.blocking for fault in result.faults)


@pytest.mark.parametrize(("declared", "reason"), [(True, "passes the end of its document"), (False, "limit of 370")])
def test_a_mistyped_end_year_fills_nothing_and_stops_its_own_day(tmp_path, declared, reason):
    own = "<period.timeInterval><start>2026-04-20T22:00Z</start><end>2026-04-21T22:00Z</end></period.timeInterval>"
    content = document(
        "A44", own * declared, prices("FR", {1: 5}, length=24, curve="A03").replace("<end>2026", "<end>2044")
    )
    rows = read(tmp_path, content)
    assert reason in said(rows.faults) and rows.prices.empty
    assert not read(tmp_path, content, day=DAY + timedelta(days=1)).faults


def test_a_long_document_is_read_one_series_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "SERIES_BYTES", 600_000)
    padding = f"<note>{'x' * 200_000}</note></TimeSeries>"
    each = [prices(zone, [5]).replace("</TimeSeries>", padding) for zone in EIC]
    assert len(read(tmp_path, document("A44", *each)).prices) == 4
    assert "one time series is larger" in said(read(tmp_path, document("A44", each[0].replace("xx", "x" * 10))).faults)
