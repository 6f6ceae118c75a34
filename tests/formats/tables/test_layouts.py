"""Tables as analysts hold them. Each is read on `sdac`; the day's first MTU starts at 22:00 UTC."""

import io
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest

from tests.formats.documents import AUTUMN, DAY, SPRING, cautions, first_values, mtus, said, shipped

T0, T1 = "2026-04-21 00:00:00+02:00", "2026-04-21 01:00:00+02:00"
HOURS = range(1, 25)


def table(header, *cells):
    return f"{header}\n" + "".join(f"{time},{row}\n" for time in (T0, T1) for row in cells)


@pytest.mark.parametrize(
    ("name", "content", "values"),
    [
        ("a.csv", table("timestamp,scheduled_exchanges_DE_LU_to_BE", "70.5"), {"sent DE_LU>BE": 70.5}),
        ("a.csv", table("time,NTC (MW) FR->ES,FR Price [EUR/MWh]", "24,5"), {"capacity FR>ES": 24, "price FR": 5}),
        ("a.csv", table("time,netPositionMW_NO_2,price_eur_mwh_se3", "7,5"), {"position NO2": 7, "price SE3": 5}),
        ("ntc.csv", table(",FR_ES,DE_LU_DK_1,FR_CH", "24,20,9"), {"capacity FR>ES": 24, "capacity DE_LU>DK1": 20}),
        ("a.csv", table("TIME,PRICEAREA,SPOTPRICEDKK,SPOTPRICEEUR", "DK1,45,6"), {"price DK1": 6}),
        ("prices_by_hour_NL.csv", table(",0,", "6,"), {"price NL": 6}),
        (
            "a.csv",
            table("mtu,albe,be,de lu", "0,-5,5"),
            {"position BE": -5, "position DE_LU": 5, "sent BE>DE_LU": 0, "sent DE_LU>BE": 0},
        ),
        ("exchanges.csv", table("time,FR>ES\n,-", "7"), {"sent FR>ES": 7}),
        ("prices_FR.csv", f"{T0},5.5\n{T1},6.5\n", {"price FR": 5.5}),
        ("features_NL.csv", table("time,price,flow,exchange_rate", "5,6,7"), {"price NL": 5}),
        ("a.csv", table("time,border,NTC", "FR->ES,24"), {"capacity FR>ES": 24}),
        ("a.csv", "time,zone,price,timezone\n2026-04-20 22:00,FI,5,UTC\n", {"price FI": 5}),
        ("prices.csv", "Date,Time,FI\n2026-04-21,01:00:00+03:00,5\n", {"price FI": 5}),
        ("ntc.csv", table(",FR>IT", "31"), {"capacity FR>IT_NORD": 31}),
        ("exchanges.csv", table(",DE_LU,BE\n,BE,DE_LU\nmtu,,", "75,0"), {"sent DE_LU>BE": 75, "sent BE>DE_LU": 0}),
        (
            "a.csv",
            table(",BE,,NL\ntime,price,net position,price", "1,2,3"),
            {"price BE": 1, "position BE": 2, "price NL": 3},
        ),
        ("NL_prices.csv", table(",DA_price,load", "60.5,9000"), {"price NL": 60.5}),
        ("prices at noon, FR.csv", table(",0", "6"), {"price FR": 6}),
        ("be/net_position.csv", table(",0", "-15"), {"position BE": -15}),
        ("nord_pool_prices_no1.csv", table("time,value", "6"), {"price NO1": 6}),
        ("ntc_ES-FR_2026.csv", table(",0", "20"), {"capacity ES>FR": 20}),
        ("net_positions.csv", f",,0\nBE,{T0},-15\nNL,{T0},15\n", {"position BE": -15, "position NL": 15}),
        ("ntc.csv", f",,,0\nFR,ES,{T0},24\n", {"capacity FR>ES": 24}),
        ("ntc.csv", table("time,variable,value", "FR>ES,24"), {"capacity FR>ES": 24}),
        ("a.csv", table("timestamp,area,price", "SE3,60.5", "GB,70"), {"price SE3": 60.5}),
        ("a.csv", table("time,country,zone_code,price", "SE,SE3,6", "SE,SE4,7"), {"price SE3": 6, "price SE4": 7}),
        ("a.csv", table("time,zone,variable,value", "BE,price,5", "BE,load,9"), {"price BE": 5}),
        ("a.csv", table("time,zone,market,price", "BE,Day-ahead,5", "BE,IDA1,9"), {"price BE": 5}),
        ("a.csv", table("time,zone,net position,direction", "BE,5,Import"), {"position BE": -5}),
        ("a.csv", table("time,zone,price,currency,unit", "BE,5,EUR,MWh"), {"price BE": 5}),
        ("a.csv", table("time,out_area,in_area,NTC", "FR,ES,24"), {"capacity FR>ES": 24}),
        ("a.csv", table("mtu_start,from,to,capacity_mw,flow", "FR,ES,24,3"), {"capacity FR>ES": 24}),
        ("prices.csv", table("time,DE_LU,DE_AT_LU,DE_AT,Total", "5,6,7,8"), {"price DE_LU": 5}),
        (
            "prices.csv",
            f"HR,updated,when\n5,2026-04-20 11:00,{T0}\n".replace("HR", "HR,SI").replace("5,", "5,6,", 1),
            {"price HR": 5, "price SI": 6},
        ),
        ("prices.csv", f"from,to,BE,FR\n{T0},{T1},5,6\n", {"price BE": 5, "price FR": 6}),
        (
            "prices.csv",
            "Start date;End date;Belgium\nApr 21, 2026 12:00 AM;Apr 21, 2026 1:00 AM;1,010.50\n",
            {"price BE": 1010.5},
        ),
        ("prices.csv", "time (Europe/Helsinki),FI\n2026-04-21 01:00,5\n", {"price FI": 5}),
        ("prices_utc.csv", "time,FI\n2026-04-20 22:00,5\n", {"price FI": 5}),
        ("FI.json", '{"unix_seconds": [1776722400], "price": [5.5], "unit": "EUR / MWh"}', {"price FI": 5.5}),
        ("a.csv", table("time,BE,FR\n,MW,EUR/MWh", "1,2") + "Total,2,4\n,,\n", {"position BE": 1, "price FR": 2}),
        ("a.csv", table("mtu_start,zone,net_position\nUTC,-,MW", "BE,1", "Total,1") + ",Sum,2\n", {"position BE": 1}),
        ("capacity calculation/alegro exchanges.csv", table("time,DE_LU>BE", "7"), {"sent DE_LU>BE": 7}),
        ("capacities/april.csv", table("time,DE_LU>BE", "7"), {"capacity DE_LU>BE": 7}),
        ("a.csv", table("time,zone,net position,flow_direction", "BE,5,import"), {"position BE": -5}),
        ("net_position_BE.csv", table("time,,Net position [MW]", "Import,5"), {"position BE": -5}),
        ("net_positions.csv", table("time,BE,way,FR,way", "5,Import,6,Export"), {"position BE": -5, "position FR": 6}),
        ("net_position_BE.csv", table("time,value,direction", "-5,Import"), {"position BE": -5}),
        (
            "a.csv",
            table("time,Area,Day-ahead Net Position,Day-ahead Direction,Total Direction", "BE,5,Import,Export"),
            {"position BE": -5},
        ),
        ("ntc.csv", f",index,0,From,To\n0,{T0},24,FR,ES\n", {"capacity FR>ES": 24}),
        ("prices.csv", table(",0,country_code", "6,FR"), {"price FR": 6}),
        ("exchanges.csv", "UTCTIME,FR_ES\n2026-04-20 22:00,7\n", {"sent FR>ES": 7}),
        ("prices.csv", "time,FR\n20.04.2026 22:00 - 20.04.2026 23:00 (UTC),6\n", {"price FR": 6}),
        ("prices.csv", "time,FR\n21.04.2026 00:00 - 21.04.2026 01:00 (CET/CEST),6\n", {"price FR": 6}),
        ("sweden_prices_SE3.csv", table("ts,electricity_price", "6"), {"price SE3": 6}),
        ("FR.csv", table("time,DAM_price_mwh,price_BE", "6,7"), {"price FR": 6, "price BE": 7}),
        ("FR/prices/2026.csv", table(",0", "6"), {"price FR": 6}),
        ("IT_NORD-FR/ntc.csv", table(",0", "9"), {"capacity IT_NORD>FR": 9}),
        ("exchanges_FR_from_ES.csv", table(",0", "7"), {"sent ES>FR": 7}),
        ("ntc.csv", table("time,FR_from_ES,FR<-IT", "7,8"), {"capacity ES>FR": 7, "capacity IT_NORD>FR": 8}),
        ("exchanges_FR_export.csv", table(",BE,ES,sum", "5,6,11"), {"sent FR>BE": 5, "sent FR>ES": 6}),
        ("ntc_imports_FR.csv", table(",ES", "6"), {"capacity ES>FR": 6}),
        ("ntc.csv", table("time,border,value", "FR-ES,6", "ES-FR,7"), {"capacity FR>ES": 6, "capacity ES>FR": 7}),
        ("ntc.csv", table("time,in_Domain.mRID,out_Domain.mRID,quantity", "FR,ES,6"), {"capacity ES>FR": 6}),
        (
            "exchanges.csv",
            table("time,from,to,scheduled_mw,dayahead", "FR,ES,6,True", "FR,ES,7,False"),
            {"sent FR>ES": 6},
        ),
        (
            "a.csv",
            table("time,zone,net position", "Italy South,5", "Oslo,6", "Serbia,7"),
            {"position IT_SUD": 5, "position NO1": 6},
        ),
        ("week-ahead/a.csv", table("mtu_start,zone,net_position_mw", "BE,7"), {"position BE": 7}),
        ("exchanges_FR.csv", table(",export_to_BE,import_from_ES", "5,6"), {"sent FR>BE": 5, "sent ES>FR": 6}),
        ("FR.csv", table("time,price,NTC to ES,import_from_BE", "5,6,7"), {"price FR": 5, "capacity FR>ES": 6}),
        (
            "exchanges.csv",
            table("time,zone,neighbour,direction,value", "FR,BE,Import,5", "FR,ES,export,6"),
            {"sent BE>FR": 5, "sent FR>ES": 6},
        ),
        ("a.csv", table("time,net_exchange_FR_ES", "5"), {"sent FR>ES": 5}),
        ("FR_export_flows_day-ahead.csv", table(",BE,sum", "5,5"), {"sent FR>BE": 5}),
        ("a.csv", table("time,market,marketprice", "FR,5"), {"price FR": 5}),
        ("spotpris_SE3.csv", table("tid,pris,Spotpris (EUR/MWh)", "55,5"), {"price SE3": 5}),
        ("prices.csv", table("ds,Denmark_DK1,Sweden (SE4)", "5,6"), {"price DK1": 5, "price SE4": 6}),
        ("prices.csv", "Ajatempel (UTC);NPS Soome;NPS Läti\n1776722400;5,5;6,5\n", {"price FI": 5.5, "price LV": 6.5}),
        ("a.csv", table("Fecha,Precio marginal en el sistema portugués (EUR/MWh)", "5"), {"price PT": 5}),
        ("prices_DE.json", '{"series": [[1776722400000, 5.5], [1776726000000, null]]}', {"price DE_LU": 5.5}),
        (
            "a.csv",
            table("MTU,Out Area,In Area,Day Ahead - Value (MW),Total - Value (MW)", "BZN|FR,BZN|ES,5,6"),
            {"sent FR>ES": 5},
        ),
        (
            "a.csv",
            table("MTU,Area,Daily - Direction,Daily - Net Position (MW)", "BZN|FR,Import,5"),
            {"position FR": -5},
        ),
    ],
)
def test_headings_and_names_say_what_the_values_are(tmp_path, name, content, values):
    rows = shipped(tmp_path, {name: content})
    assert (first_values(rows), said(rows.faults)) == (values, "")
    is_guess = name.startswith(("features", "prices at noon", "capacity calculation")) or ",MW,EUR/MWh" in content
    assert [each.code for each in rows.warnings if each.caution] == ["guess_used"] * is_guess


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_json_as_pandas_writes_it(tmp_path, orient):
    frame = pd.DataFrame({"BE": range(24), "FR": 6.5}, mtus())
    files = {"prices.json": frame, "prices_NL.json": (frame["BE"] + 1).rename("price")}
    written = {
        name: each.to_json(orient="index" if each.ndim == 1 and orient == "columns" else orient, date_format="iso")
        for name, each in files.items()
    }
    rows = shipped(tmp_path, written)
    assert first_values(rows) == {"price BE": 0, "price FR": 6.5, "price NL": 1}
    assert list(rows.prices.query("zone == 'BE'")["mtu_start"]) == list(mtus())


def test_parquet_with_its_unnamed_index_last(tmp_path):
    frame = pd.DataFrame({"BE": -15.0, "HR": 15}, mtus().tz_convert("Europe/Brussels"))
    rows = shipped(tmp_path, {"net_positions.parquet": frame.to_parquet()})
    assert first_values(rows) == {"position BE": -15, "position HR": 15}


@pytest.mark.parametrize(
    ("name", "content", "unit"),
    [
        *(
            ("a.csv", table(f"mtu_start,zone,price,{key}", f"PL,5,{unit}"), unit)
            for key in ("unit", "units")
            for unit in ("zł/MWh", "Kč/MWh", "kEUR/MWh", "ct/kWh", "shells")
        ),
        ("net_positions.csv", table("time,BE,unit", "5,MWh"), "MWh"),
        ("prices_PLN.csv", table("mtu_start,zone,price_eur_per_mwh", "PL,5"), "PLN"),
        ("prices_SEK.csv", table("time,SE3", "5"), "SEK"),
        ("HUF/prices.csv", table("time,HU", "5"), "HUF"),
        ("prices_PL.csv", table("time,price.amount,currency_Unit.name", "5,PLN"), "PLN"),
        ("net_positions_GW.csv", table("time,BE", "5"), "GW"),
        ("a.csv", table("time,zone,Price (öre/kWh)", "SE3,5"), "öre/kWh"),
        ("a.csv", table("time,zone,Price (shells)", "SE3,5"), "shells"),
        ("a.csv", table("time,SE3 Price (SEK)", "5"), "SEK"),
        ("a.csv", table("time,BE net position [EUR/MWh]", "5"), "EUR/MWh"),
        ("net_positions.csv", table("time,BE,FR\n,GW,GW", "5,6"), "GW"),
        ("a.csv", table("Prices, shells/MWh\ntime,BE", "5"), "shells/MWh"),
        ("a.csv", table("Prices in XAU\ntime,BE", "5"), "XAU"),
        ("a.csv", table("Net positions\nUnit: hp\ntime,BE", "5"), "hp"),
    ],
)
def test_only_our_units_are_accepted_wherever_they_are_stated(tmp_path, name, content, unit):
    rows = shipped(tmp_path, {name: content})
    assert f"it is in {unit};" in said(rows.faults) and not rows.files


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("physical_flows.csv", table("time,DE_LU>BE", "7"), "physical flows"),
        ("crossborder_flows_DE_LU_BE.csv", table(",0", "7"), "physical flows"),
        ("a.csv", table("time,from,to,Physical flow (MW)", "DE_LU,BE,7"), "physical flows"),
        ("total_scheduled_exchanges.csv", table("time,DE_LU>BE", "7"), "totals"),
        (
            "a.csv",
            table("time,IDA1 price BE,BE intraday price,FR load", "7,8,9").replace("FR load", "FR price forecast"),
            "",
        ),
        ("intraday_prices.csv", table("time,BE", "7"), "intraday"),
        ("ntc_month_ahead.csv", table("time,FR>ES", "7"), "longer horizon"),
        ("explicit auction capacity.csv", table("time,FR>ES", "7"), "explicit auction"),
        ("BE_imbalance.csv", table("time,price", "7"), "balancing"),
        ("load.csv", table("time,BE (MW)", "7"), "load data"),
        ("FR_import.csv", table(",BE,ES,sum", "5,6,11"), "physical flows"),
        ("flows_actual_FR_ES.csv", table(",0", "7"), "physical flows"),
        ("exchanges.csv", table("time,from,to,value,document_type", "FR,ES,7,A11"), "A11"),
        ("exchanges_FR_ES_total.csv", table(",0", "7"), "totals"),
        ("exchanges_FR_ES_dayahead_False.csv", table(",0", "7"), "totals"),
        ("ntc.csv", table("time,from,to,ntc,contract_MarketAgreement.Type", "FR,ES,7,A02"), "A02"),
        ("refprog.csv", table("mtu,border_DE_BE", "7"), "capacity calculation"),
        ("a.csv", table("time,zone,price,is_forecast", "FR,7,True"), "is_forecast"),
        ("gas_prices_NL.csv", table("time,price", "7"), "other prices"),
        ("wind_capacity_DK1_DK2.csv", table("time,value", "7"), "plants"),
        ("prices_FR.csv", table(",0,1,2", "5,6,7"), "no zone"),
        ("daily_prices.csv", "date,BE\n2026-04-21,7\n2026-04-22,8\n", "no MTUs"),
    ],
)
def test_what_is_no_result_of_the_coupling_is_left_out_and_stops_no_day(tmp_path, name, content, kind):
    rows = shipped(tmp_path, {name: content})
    assert not (rows.files or rows.faults or cautions(rows)) and kind in said(rows.warnings)


@pytest.mark.parametrize(
    ("name", "content", "values", "doubt"),
    [
        ("capacity calculation/alegro flows.csv", table("time,DE_LU>BE", "7"), {"sent DE_LU>BE": 7}, "not physical"),
        ("capacity calculation/alegro.csv", table("time,DE_LU>BE", "7"), {"capacity DE_LU>BE": 7}, "not understood"),
        ("a.csv", table("time,BE price", "675.2") + f"{T1},67", {"price BE": 675.2}, "fewer decimals"),
        ("a.csv", table("time,FR>ES capacity", "2400") + f"{T1},24", {"capacity FR>ES": 2400}, "a fraction of"),
        ("a.csv", table("time,BE price,FR price", "1,2") + f"{T1},1", {"price BE": 1, "price FR": 2}, "fewer cells"),
        ("scheduled_exchanges_NO2_DE.csv", table(",0", "7"), {"sent NO2>DE_LU": 7}, "as received"),
        ("prices_FI.csv", "datetime_local,price\n2026-04-21 00:00,5\n", {"price FI": 5}, "read as market time"),
        ("FR.csv", table("time,price,scheduled_exchange_BE", "5,6"), {"price FR": 5}, "only one end"),
        ("exchange.csv", table("Time (CET),BZN|ES > BZN|FR [MW]", "7"), {"sent ES>FR": 7}, "not physical"),
        ("ntc.csv", table("Time (CET),CTA|DE(50Hertz) > CTA|PL [MW],FR>ES", "7,8"), {"capacity FR>ES": 8}, "part of a"),
        (
            "ntc.csv",
            f"{T0},ES,FR,6\n" + table("time,from,to,ntc", "FR,ES,5"),
            {"capacity FR>ES": 5},
            "above the header",
        ),
        ("exchanges.csv", table("time,export_to_BE", "5"), {}, "only one end"),
        ("exchanges_FR_net_import.csv", table(",BE,ES", "5,6"), {}, "only one end"),
        ("flows_DE.csv", table("time,BE (MW),FR (MW)", "5,6"), {}, "ambiguous"),
        ("capacities/prices.csv", table("time,BE>FR", "5"), {}, 'quantity = "capacities"'),
        (f"{DAY}/capacities.csv", "what,ever\n1,2\n", {}, "no format"),
        ("capacities.csv", "mtu_start,from,to,capacity_mw\n", {}, "no rows"),
        ("delivery.xlsx", "PK\x03\x04 cut", {}, "damaged"),
        ("ntc.csv", table("time,FR>ES,ES>FR", "5,"), {"capacity FR>ES": 5}, "empty all day"),
    ],
)
def test_cautions(tmp_path, name, content, values, doubt):
    rows = shipped(tmp_path, {name: content})
    assert first_values(rows) == values and doubt in cautions(rows)


def test_unrelated_files_and_a_whole_last_line_get_no_caution(tmp_path):
    files = {"notes.txt": "", "logo.png": b"\x89PNG\0", "about capacities.md": "Hi", "prices.zip": "PK\x03\x04"}
    rows = shipped(tmp_path, files | {"a.csv": table("time,BE price", "675.2").strip()})
    assert len(rows.prices) == 2 and not (cautions(rows) or rows.faults)


@pytest.mark.parametrize(
    ("name", "content", "remedy"),
    [
        ("exchanges.csv", table(",0", "5"), 'zone = "BG"'),
        ("exchanges_import_BE_FR.csv", table(",0", "5"), "names no zone"),
        ("ntc_to_FR_ES.csv", table(",0", "5"), "names no zone"),
        ("ntc.csv", table("time,border,value", "FR-ES,5"), "lacks the column"),
        ("net_positions.csv", table("time,BE,FR,direction", "5,6,Import"), "do not pair off"),
        ("net_position_FR.csv", table("time,value,way", "5,Import", "5,both"), "neither import nor export"),
        ("prices.csv", f"Date,Hour ending,FI\n{DAY},01:00,5\n", "each MTU's end"),
        ("a.csv", f"time,zone,price,tz\n{DAY} 05:00,FI,5,Europe/Helsinki\n{DAY} 05:00,BE,5,CET\n", "ambiguous"),
        ("a.csv", table("time,zone,price,DA price", "BE,5,6"), "comes twice"),
        ("prices.csv", "Date,Period,BE\n" + "".join(f"{DAY},{n},5\n" for n in range(1, 31)), "no whole day"),
        ("prices.csv", "Date,Hour,BE\n" + "".join(f"{DAY},{n},5\n" for n in range(1, 24)), "no whole day"),
        ("prices.csv", "Date,Time,BE\n" + "".join(f"{DAY},{n}:00,5\n" for n in HOURS), "is not a time"),
    ],
)
def test_what_is_left_open_is_refused_with_the_way_to_settle_it(tmp_path, name, content, remedy):
    assert remedy in said(shipped(tmp_path, {name: content}).faults)


@pytest.mark.parametrize(
    ("day", "labels"),
    [
        (DAY, HOURS),
        (DAY, range(24)),
        (DAY, [float(n) for n in HOURS]),
        (DAY, [f"{n:02} - {(n + 1) % 24:02}" for n in range(24)]),
        (DAY, [f"{n:02}:00" for n in range(24)]),
        (SPRING, range(1, 24)),
        (SPRING, [n for n in HOURS if n != 3]),
        (SPRING, [n for n in range(24) if n != 2]),
        (AUTUMN, range(1, 26)),
        (AUTUMN, [1, 2, "3A", "3B", *range(4, 25)]),
        (AUTUMN, [0, 1, 2, *range(2, 24)]),
    ],
)
def test_a_date_with_an_hour(tmp_path, day, labels):
    content = "Date,Hour,ES\n" + "".join(f"{day},{label},{n}.5\n" for n, label in enumerate(labels))
    prices = shipped(tmp_path, {"prices.csv": content}, day).prices
    assert prices.iloc[:, [0, 2]].to_numpy().tolist() == [[time, n + 0.5] for n, time in enumerate(mtus(day))]


@pytest.mark.parametrize(
    ("day", "labels", "empty"),
    [
        (DAY, range(24), ()),
        (DAY, [f"{n:02}:00" for n in range(24)], ()),
        (SPRING, [f"H{n}" for n in HOURS], ("H3",)),
        (DAY, [f"Hour {n}" for n in (1, 2, "3A", "3B", *range(4, 25))], ("Hour 3B",)),
        (AUTUMN, [f"Hour {n}" for n in (1, 2, "3A", "3B", *range(4, 25))], ()),
    ],
)
def test_a_row_for_each_day_and_a_column_for_each_hour(tmp_path, day, labels, empty):
    values = iter(range(25))
    cells = ["" if label in empty else f"{next(values)}.5" for label in labels]
    rows = shipped(tmp_path, {"prices_ES.csv": f",{','.join(map(str, labels))}\n{day},{','.join(cells)}\n"}, day)
    assert rows.prices.iloc[:, [0, 2]].to_numpy().tolist() == [[time, n + 0.5] for n, time in enumerate(mtus(day))]
    assert not (rows.faults or cautions(rows))


@pytest.mark.parametrize(("day", "empty"), [(DAY, ["3B"]), (SPRING, ["3A", "3B"]), (AUTUMN, [])])
def test_a_column_for_each_quarter_of_each_hour(tmp_path, day, empty):
    labels, values = [(hour, n) for hour in (1, 2, "3A", "3B", *range(4, 25)) for n in (1, 2, 3, 4)], iter(range(100))
    header = ",".join(f"Hour {hour} Q{n}" for hour, n in labels)
    cells = ",".join("" if hour in empty else f"{next(values)}.5" for hour, _ in labels)
    prices = shipped(tmp_path, {"prices_FR.csv": f"Delivery day,{header}\n{day},{cells}\n"}, day).prices
    assert prices.iloc[:, [0, 2]].to_numpy().tolist() == [[time, n + 0.5] for n, time in enumerate(mtus(day, 15))]


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(("late", "offset", "doubted"), [(1, "", True), (0, "", False), (1, "+02:00", False)])
def test_times_that_fit_whole_days_only_as_ends_get_a_caution(tmp_path, minutes, late, offset, doubted):
    times = mtus(DAY, minutes).tz_convert("Europe/Brussels") + timedelta(minutes=late * minutes)
    content = "time,SI\n" + "".join(f"{time:%Y-%m-%d %H:%M}{offset},5\n" for time in times)
    assert ("only as each MTU's end" in cautions(shipped(tmp_path, {"prices.csv": content}))) == doubted


def test_a_zones_flows_with_their_sum_are_the_physical_ones_of_entsoe_py(tmp_path):
    rows = shipped(tmp_path, {"FR_export_flow.csv": table(",BE,ES,sum", "5,6,11")})
    assert not (first_values(rows) or rows.faults) and "physical flows" in said(rows.warnings)


def test_the_end_beside_a_date_and_a_start_is_no_unknown_heading(tmp_path):
    rows = shipped(tmp_path, {"prices.csv": "Datum;Anfang;Ende;BE\n21.04.2026;00:00;01:00;5,5\n"})
    assert first_values(rows) == {"price BE": 5.5} and "Ende" not in said(rows.warnings)


@pytest.mark.parametrize("order", [sorted, lambda faces: faces[::-1]])
def test_the_autumn_hour_out_of_order_is_refused(tmp_path, order):
    faces = order(list(mtus(AUTUMN, 15).tz_convert("Europe/Brussels").strftime("%Y-%m-%d %H:%M")))
    content = "time,BE\n" + "".join(f"{face},{n}\n" for n, face in enumerate(faces))
    assert "comes twice" in said(shipped(tmp_path, {"prices.csv": content}, AUTUMN).faults)


@pytest.mark.parametrize(
    ("middle", "evidence"), [(SPRING, "spring hour"), (AUTUMN, "autumn hour only once"), (DAY, "whole delivery days")]
)
def test_utc_with_no_offset_gets_a_caution_on_every_day(tmp_path, middle, evidence):
    days = [middle + timedelta(days=step) for step in (-1, 0, 1)]
    content = "DateTime,BE\n" + "".join(f"{time:%Y-%m-%d %H:%M},5\n" for day in days for time in mtus(day))
    for day in days:
        doubt = cautions(shipped(tmp_path, {"prices.csv": content}, day))
        assert evidence in doubt and 'clock = "UTC"' in doubt
    rows = shipped(tmp_path, {"input_rules.toml": '[[files]]\npath = "prices.csv"\nclock = "UTC"'}, middle)
    assert list(rows.prices["mtu_start"]) == list(mtus(middle)) and not (rows.faults or rows.warnings)


def test_a_column_filled_only_on_the_hour_is_hourly_but_one_with_a_gap_is_not(tmp_path):
    frame = pd.DataFrame({"DE_LU>BE": 70.0, "FR>ES": 30.0, "ES>PT": 20.0}, mtus(minutes=15))
    frame.loc[frame.index.minute > 0, ["DE_LU>BE", "ES>PT"]] = None
    frame.iloc[8, 2] = None
    rows = shipped(tmp_path, {"exchanges.csv": frame.to_csv()})
    by_sender = rows.given_exchanges.groupby("from_zone")["minutes"]
    assert (by_sender.size().to_dict(), by_sender.max()["DE_LU"]) == ({"DE_LU": 24, "FR": 96, "ES": 96}, 60)
    assert "DE_LU>BE: it is filled only every 60 minutes" in said(rows.warnings)


@pytest.mark.parametrize("corner", ["EL1048576", "XFD1"])
def test_a_formatted_empty_cell_is_not_there(tmp_path, corner):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["time", "BE price"], [], [T0, 5], [T1, "five"]):
        book.active.append(row)
    book.active[corner].number_format = "0.00"
    book.save(content)
    rows = shipped(tmp_path, {"book.xlsx": content.getvalue()})
    assert first_values(rows) == {"price BE": 5} and [fault.row for fault in rows.faults] == [4]


@pytest.mark.parametrize(("day", "minutes"), [(date(2025, 9, 30), 60), (SPRING, 15), (AUTUMN, 15)])
def test_omie(tmp_path, day, minutes):
    lines = [f"{day:%Y;%m;%d};{n + 1};{n}.50;{n}.25;\r\n" for n in range(len(mtus(day, minutes)))]
    rows = shipped(tmp_path, {"a.1": "MARGINALPDBC;\r\n" + "".join(lines) + "*\r\n"}, day)
    assert first_values(rows, day) == {"price PT": 0.5, "price ES": 0.25}
    assert list(rows.prices.query("zone == 'ES'")["mtu_start"]) == list(mtus(day, minutes))
    assert "cut short" in said(shipped(tmp_path, {"a.1": "MARGINALPDBC;\r\n" + "".join(lines[:24])}, day).faults)
