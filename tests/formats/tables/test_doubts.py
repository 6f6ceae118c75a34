"""Tables that were once misread, or read with a doubt unsaid."""

from datetime import timedelta

import pandas as pd
import pytest

from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.inbox.frames import rows_from_frames
from tests.formats.documents import DAY, SPRING, cautions, first_values, mtus, said, shipped, topology, workbook, write


def hourly(**columns):
    return pd.DataFrame(columns, mtus().rename("mtu_start"))


def codes(rows):
    return [warning.code for warning in rows.warnings if warning.caution]


def test_smard_dates_one_end_of_the_spring_day_a_day_early(tmp_path):
    starts = mtus(SPRING).tz_convert("Europe/Brussels").tz_localize(None)
    lines = [f"{t:%d.%m.%Y %H:%M};{t + timedelta(hours=1):%d.%m.%Y %H:%M};{n},5\n" for n, t in enumerate(starts)]
    content = "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen\n" + "".join(lines)
    rows = shipped(tmp_path, {"a.csv": content.replace(";29.03.2026 02:00", ";28.03.2026 02:00")}, SPRING)
    assert rows.prices.iloc[:, [0, 2]].to_numpy().tolist() == [[time, n + 0.5] for n, time in enumerate(mtus(SPRING))]
    assert not (rows.faults or rows.warnings)


def test_mwh_per_hour_is_mw(tmp_path):
    rows = shipped(tmp_path, {"exchanges.csv": hourly(**{"SE3>NO1 (MWh/h)": 100.5}).to_csv()})
    assert (first_values(rows), rows.faults, rows.warnings) == ({"sent SE3>NO1": 100.5}, (), ())


@pytest.mark.parametrize(("midnight", "dash"), [("2026-04-22 00:00", "\u2013"), ("2026-04-21 24:00", "-")])
@pytest.mark.parametrize("late", [0, 15])
def test_a_period_gives_the_start_where_the_stamp_is_its_end(tmp_path, midnight, dash, late):
    starts = mtus(DAY, 15).tz_convert("Europe/Brussels")
    stamps, ends = starts + timedelta(minutes=late), starts + timedelta(minutes=15)
    lines = (f"{stamps[n]:%Y-%m-%d %H:%M}:00,{t:%H:%M} {dash} {ends[n]:%H:%M},{n}.5\n" for n, t in enumerate(starts))
    content = "dtime,period,price\n" + "".join(lines).replace("2026-04-22 00:00", midnight)
    rows = shipped(tmp_path, {"prices_PL.csv": content})
    assert rows.prices.iloc[:, [0, 2]].to_numpy().tolist() == [[time, n + 0.5] for n, time in enumerate(starts)]
    assert not (rows.faults or cautions(rows))


@pytest.mark.parametrize(
    ("heading", "price", "doubted"),
    [("price", 0.15311, True), ("price", 0.15, True), ("price", 1.53, False), ("price (EUR/MWh)", 0.15, False)],
)
def test_prices_with_no_unit_may_be_for_a_kwh(tmp_path, heading, price, doubted):
    assert (
        codes(shipped(tmp_path, {"prices_NL.csv": hourly(**{heading: price}).to_csv()})) == ["unit_assumed"] * doubted
    )


@pytest.mark.parametrize(
    ("values", "cut"),
    [
        ([900] * 22 + [1027, 102], True),
        ([5, 50, 500] + [980] * 20 + [102], True),
        ([-1027] * 23 + [-10], True),
        ([1027] * 23 + [980], False),
        ([1027] * 23 + [0], False),
        ([1027, 102] * 12, False),
        (["61.25", "61.5", "61"] * 8, False),
    ],
)
@pytest.mark.parametrize("long", [False, True])
def test_a_table_that_is_cut_inside_its_last_whole_number(tmp_path, values, cut, long):
    frame = hourly(FR=3, BE=values)
    frame = frame.stack().rename_axis(["mtu_start", "zone"]).rename("net_position_mw") if long else frame
    assert codes(shipped(tmp_path, {"net_positions.csv": frame.to_csv().strip()})) == ["cut_short"] * cut
    assert not codes(shipped(tmp_path, {"net_positions.csv": frame.to_csv()}))


def as_file(frame, kind):
    if kind == "xlsx":
        return workbook(a=frame.assign(mtu_start=frame["mtu_start"].astype(str)))
    writers = {"csv": frame.to_csv, "parquet": frame.to_parquet}
    return writers[kind](index=False) if kind in writers else frame.to_json(orient="records", date_format="iso")


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "json", "frame"])
@pytest.mark.parametrize(
    ("columns", "ramp", "warning"),
    [
        ({"border": "BE-FR", "from_zone": "BE", "to_zone": "FR", "capacity_mw": 9, "ramp_mw": 5}, 5, None),
        ({"from": "BE", "to": "FR", "capacity": 9, "Ramp (MW)": 5}, 5, None),
        ({"from_zone": "BE", "to_zone": "FR", "capacity_mw": 9, "comment": "hi"}, 0, ("comment", False)),
        ({"from_zone": "BE", "to_zone": "FR", "capacity_mw": 9, "ramp": 5}, 0, ("ramp", True)),
        ({"from_zone": "BE", "to_zone": "FR", "capacity_mw": 9, "received_mw": 5}, 0, ("received_mw", True)),
        ({"BE>FR capacity": 9, "ramp_mw": 5}, 0, ("ramp_mw", True)),
        ({"BE>FR capacity": 9, "BE>FR ramp_mw": 5}, 0, ("ramp_mw", True)),
    ],
)
def test_no_column_of_our_own_tables_is_dropped_in_silence(tmp_path, kind, columns, ramp, warning):
    frame = hourly(**columns).reset_index()
    if kind == "frame":
        rows = rows_from_frames(DAY, topology(), pd.DataFrame(), capacities=frame)
    else:
        rows = InputFolder(write(tmp_path, {"a": as_file(frame, kind)}), topology()).rows(DAY)
    assert rows.capacities[["capacity_mw", "ramp_mw"]].fillna(0).to_numpy().tolist() == [[9, ramp]] * 24
    assert [each.caution for each in rows.warnings] == ([warning[1]] if warning else [])
    assert not warning or warning[0] in said(rows.warnings)


def test_findings_name_the_topologys_elements(tmp_path):
    frame = pd.DataFrame({"GER -> Belgium": 70.0, "ES>FR": None, "Belgium price": 5.0}, mtus(minutes=15))
    frame.loc[frame.index.minute > 0] = None
    found = {(each.code, each.elements) for each in shipped(tmp_path, {"ntc.csv": frame.to_csv()}).warnings}
    assert found == {("coarser_series", ("BE-DE_LU",)), ("coarser_series", ("BE",)), ("input_lost", ("ES-FR",))}
