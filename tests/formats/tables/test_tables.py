from datetime import date, timedelta

import pandas as pd
import pytest

from dasec_pipeline.formats.inbox.frames import rows_from_frames
from tests.formats.documents import AUTUMN, DAY, SPRING, border, jao, mtus, read, said, topology

PRICE = "price_eur_per_mwh"
HEADER = "mtu_start,zone,price_eur_per_mwh\n"
CLEAN = HEADER + "2026-04-20T22:00:00Z,NL,1234.5\n2026-04-20T22:15:00Z,DE_LU,-0.25\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
NAIVE = HEADER + "2026-04-21 00:00,NL,1234.5\n2026-04-21 00:15,DE_LU,-0.25\n"
CAPACITY = "mtu_start,border,from_zone,to_zone,capacity_mw\n2026-04-21 05:00,BE-FR,BE,FR,5\n"
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.replace("NL", "Hollände").encode("cp1252"),
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1234", "1.234"),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "case and spaces": CLEAN.swapcase().replace(",", " , "),
    "titles and empty rows": "sep=;\nPrices, April\n\n" + EUROPEAN.replace("\n", "\r\n;;\r\n") + "Source: made up\n",
    "old line ends": CLEAN.replace("\n", "\r"),
    "day first": CLEAN.replace("2026-04-20T22", "21.04.2026 00").replace(":00Z", ""),
    "month names": CLEAN.replace("2026-04-20T", "20 Apr 2026 "),
    "spreadsheet dates": HEADER + "46133,NL,1234.5\n46133.0104166,DE_LU,-0.25\n",
    "offset": CLEAN.replace("20T22", "21 01").replace("Z", "+03:00"),
    "codes": CLEAN.replace("NL", "10YNL----------L").replace("DE_LU", "BZN|DE-LU"),
    "aliases": CLEAN.replace("NL", "pays-bas").replace("DE_LU", "GER"),
    "joined files": CLEAN + HEADER.upper(),
    "a title with our units and its own time": "EUR/MWh, saved at 12:00 UTC\n" + NAIVE.replace(PRICE, "price"),
    "a title with a clock that the times have too": "All times UTC\n" + CLEAN,
    "market time named in the title": "All times CET\n" + NAIVE,
    **{
        f"heading {clock}": NAIVE.replace("mtu_start", f"mtu_start{clock}").replace("21 00", hour)
        for clock, hour in {
            "_utc": "20 22",
            " (UTC+1)": "20 23",
            " (GMT-02:00)": "20 20",
            " (GMT/BST)": "20 23",
            " (EEST)": "21 01",
            " CET (UTC+1)": "21 00",
        }.items()
    },
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_tables_as_people_save_them(tmp_path, content):
    rows = read(tmp_path, content)
    first, second = mtus(minutes=15)[:2]
    assert rows.prices.iloc[:, :3].to_numpy().tolist() == [[first, "NL", 1234.5], [second, "DE_LU", -0.25]]
    assert not rows.faults


@pytest.mark.parametrize(
    ("content", "day", "message"),
    [
        (
            HEADER.replace(",", ";") + "2026-04-21 05:00;NL;1.234",
            DAY,
            "row 2, NL, MTU 2026-04-21 05:00 CEST (2026-04-21T03:00:00Z)",
        ),
        (HEADER + '2026-04-21 05:00,NL,"1,234"', DAY, "ambiguous"),
        (HEADER + "2026-04-21 05:00,NL,12,5", DAY, "more cells than the header"),
        (HEADER + "2026-04-21 05:00,NL,1_0", DAY, "not a number"),
        (HEADER + '2026-04-21 05:00,"NL,5', DAY, "never closed"),
        (HEADER + "04/21/2026 05:00,NL,5", DAY, "month first"),
        (HEADER + "2025-10-26 02:00,NL,5", AUTUMN, "+02:00 the first time and +01:00 the second"),
        (HEADER + "2026-03-29 02:00,NL,5", SPRING, "does not exist"),
        ("mtu_start,border,from_zone,capacity_mw\n2026-04-21 05:00,BE-FR,BE,5", DAY, "lacks the column to_zone"),
        ("Prices in PLN\nmtu_start,BE,FR\n2026-04-21 05:00,5,6", DAY, "is in PLN"),
        ("Prices in PLN\nmtu_start,zone,price\n2026-04-21 05:00,BE,5", DAY, "is in PLN"),
        ("mtu_start,zone,price,Currency\n2026-04-21 05:00,BE,5,GBP", DAY, "is in GBP"),
        ("mtu_start,zone,net_position,unit\n2026-04-21 05:00,BE,5,GW", DAY, "is in GW"),
        ("Net positions (MWh)\nmtu_start,BE\n2026-04-21 05:00,5", DAY, "is in MWh"),
        (CAPACITY + CAPACITY.replace("capacity", "sent"), DAY, "row 3: a second table"),
        ("Prices\nmtu_start,BE,FR\n2026-04-21 05:00,1,2\nmtu_start,FR,BE\n2026-04-21 06:00,2,1", DAY, "second table"),
        (NAIVE.replace("mtu_start", "mtu_end"), DAY, "each MTU's end"),
        ("All times UTC\n" + NAIVE, DAY, "the title names UTC"),
        (HEADER + "2026-04-21 05:00 CET,NL,5", DAY, "CET is winter time"),
        (HEADER + "2026-04-21 05:00 - 2026-04-21 07:00,NL,5", DAY, "not 15, 30 or 60 minutes"),
        ("// copied\n" + jao(mtus(), border_BE_DE=[1] * 24), DAY, "looks like an input"),
    ],
)
def test_doubt_stops_its_own_day_with_a_reason(tmp_path, content, day, message):
    assert message in said(read(tmp_path, content, day=day).faults)
    assert not read(tmp_path, content, day=day + timedelta(days=3)).faults


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mtu_start,border,from_zone,to_zone,limit\n2026-04-21 05:00,BE-FR,BE,FR,5", "no column holds the values"),
        ("mtu_start,BE,FR\n2026-04-21 05:00,5,6", "net positions or prices"),
        ("Prices\nmtu_start,BE>FR price\n2026-04-21 05:00,5", "another quantity"),
        (",0\n2026-04-21 05:00:00+02:00,5", "names no zone"),
    ],
)
def test_a_table_that_states_no_input_is_left_out_with_a_reason(tmp_path, content, message):
    rows = read(tmp_path, content)
    assert message in said(rows.warnings) and not (rows.files or rows.faults)
    assert [each.caution for each in rows.warnings] == ["to_zone" in content]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Wann,BE > FR capacity\n2026-04-21 05:00,5", "'Wann' was taken for it"),
        (CAPACITY + "BE-NL;BE;NL;2026-04-21 05:00;7", "1 rows of text with no time, from row 3"),
    ],
)
def test_a_capacity_is_not_lost_in_silence(tmp_path, content, message):
    rows = read(tmp_path, content)
    assert rows.capacities["capacity_mw"].tolist() == [5]
    assert message in said(rows.warnings)


@pytest.mark.parametrize("day", [date(2026, 5, 4), date(2026, 4, 5)])
def test_a_date_that_fits_either_order_warns_on_both_days(tmp_path, day):
    assert "day first" in said(read(tmp_path, CAPACITY.replace("2026-04-21", "04/05/2026"), day=day).warnings)


@pytest.mark.parametrize("header", [CAPACITY.splitlines()[0], "MTU (CET),Day-ahead Price [EUR/MWh],BZN|FR"])
def test_a_table_with_no_rows_is_a_warning(tmp_path, header):
    rows = read(tmp_path, header)
    assert "a header and no rows" in said(rows.warnings) and not rows.faults


@pytest.mark.parametrize("row", ["soon,NL,5", ",NL,5"])
def test_a_row_with_no_date_is_a_warning_and_a_caution_where_no_day_would_miss_it(tmp_path, row):
    rows = read(tmp_path, CLEAN + row, CAPACITY + row.replace("NL", "BE-FR,FR,BE"))
    assert (len(rows.prices), len(rows.capacities), rows.faults) == (2, 1, ())
    assert [(each.file, each.caution) for each in rows.warnings if "no date" in each.message] == [
        ("file0", False),
        ("file1", True),
    ]


@pytest.mark.parametrize(
    ("content", "stops"),
    [
        ("mtu_start,border,from_zone,to_zone,capacity_mw\nsoon,BE-FR,BE,FR,5", True),
        ("Our columns:\nmtu_start, border, from_zone, to_zone, capacity_mw\nAsk us, if in doubt.", False),
        (HEADER + "soon,NL,5", False),
    ],
)
def test_with_no_day_known_only_a_table_that_would_not_be_missed_stops_every_day(tmp_path, content, stops):
    rows = read(tmp_path, content)
    assert (bool(rows.faults), bool(rows.warnings)) == (stops, not stops)


def test_a_time_beyond_the_calendar_is_left_out(tmp_path):
    times = pd.Series([1776722400000, 10**15]).astype("datetime64[ms]").dt.tz_localize("UTC")
    assert "row 2" in said(read(tmp_path, pd.DataFrame({"mtu_start": times, "BE price": 1}).to_parquet()).warnings)


def test_names_stay_text(tmp_path):
    names = ["NA", "1", "01", "=A1", "a,b"]
    extra = "".join(f'[[zones]]\nname = "{name}"\n' + border("BE", name) for name in names)
    content = HEADER + "".join(f'2026-04-21 05:00,"{name}",5\n' for name in [*names, "nowhere"])
    assert read(tmp_path, content, extra=extra).prices["zone"].tolist() == [*names, "nowhere"]


def test_wide_columns_say_what_they_hold(tmp_path):
    rows = read(tmp_path, "mtu_start,BE (MW),BE price,FR>BE capacity,CH price\n2026-04-21 05:00,1,2,3,4")
    assert rows.net_positions[["level", "name", "net_position_mw"]].to_numpy().tolist() == [["zone", "BE", 1]]
    assert rows.prices[["zone", PRICE]].to_numpy().tolist() == [["BE", 2]]
    assert rows.capacities[["border", "from_zone", "capacity_mw"]].to_numpy().tolist() == [["BE-FR", "FR", 3]]
    assert "CH price: left out" in said(rows.warnings)


def test_frames_may_be_wide_and_single_precision():
    wide = pd.DataFrame({"BE": 0.1, "FR": -0.1}, index=mtus(), dtype="float32")
    rows = rows_from_frames(DAY, topology(), wide, prices=pd.DataFrame({"a": [1]}))
    assert rows.net_positions["net_position_mw"].tolist() == [0.1, -0.1] * 24
    assert "prices: it needs the columns" in said(rows.faults)


def test_a_frame_whose_headings_name_another_table_is_refused():
    rows = rows_from_frames(DAY, topology(), pd.DataFrame({"BE price": 5.0}, index=mtus()))
    assert rows.net_positions.empty and "only net positions fit" in said(rows.faults)


@pytest.mark.parametrize(("quarters", "kept"), [([5, 5, 5, 5], 4), ([5, 6, 7, 8], 0)])
def test_germanys_quarter_hours_before_october_2025_count_only_as_a_repeated_hour(tmp_path, quarters, kept):
    times = ["00:00", "00:15", "00:30", "00:45", "01:00"]
    lines = [f"10.01.2023 {times[n]} - 10.01.2023 {times[n + 1]},{price}" for n, price in enumerate(quarters)]
    content = "\n".join(["MTU (CET),Day-ahead Price [EUR/MWh],BZN|DE-LU", *lines])
    assert len(read(tmp_path, content, day=date(2023, 1, 10)).prices) == kept


def test_the_old_web_export_repeats_the_autumn_hour_in_order(tmp_path):
    lines = [f'"26.10.2025 0{hour}:00 - 26.10.2025 0{hour + 1}:00","{n}"' for n, hour in enumerate([0, 1, 2, 2, 3])]
    content = "\n".join(['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","BZN|FR"', *lines])
    rows = read(tmp_path, content, day=AUTUMN)
    assert rows.prices["mtu_start"].tolist() == list(mtus(AUTUMN)[:5])
    assert rows.prices[PRICE].tolist() == [0, 1, 2, 3, 4]


def test_the_newer_file_library(tmp_path):
    header = [
        "InstanceCode",
        "DateTime(UTC)",
        "ResolutionCode",
        "AreaCode",
        "AreaDisplayName",
        "AreaTypeCode",
        "MapCode",
        "ContractType",
        "Sequence",
        "Price[Currency/MWh]",
        "Currency",
        "UpdateTime(UTC)",
    ]
    entries = [
        ("10Y1001A1001A82H", "DE_LU", "Day-ahead", "1", "1.125", "EUR"),
        ("10Y1001A1001A82H", "DE_LU", "Day-ahead", "2", "2", "EUR"),
        ("10Y1001A1001A82H", "DE_LU", "Intraday", "1", "3", "EUR"),
        ("10YFR-RTE------C", "FR", "Day-ahead", " ", "4", "GBP"),
    ]
    lines = [
        ["x", "2026-04-20 22:00:00", "PT15M", code, short, "BZN", short, *rest, ""] for code, short, *rest in entries
    ]
    rows = read(tmp_path, "\n".join(map("\t".join, [header, *lines])).encode("utf-8-sig"))
    assert rows.prices[["mtu_start", "zone", PRICE, "minutes"]].to_numpy().tolist() == [[mtus()[0], "DE_LU", 1.125, 15]]
    assert all(word in said(rows.warnings) for word in ("EXAA", "Intraday", "GBP"))
