"""One made-up day, and that day in each format."""

import json
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from tests.formats.documents import EIC, REGION, document, jao, mtus, period, prices, series, workbook, zipped


@dataclass
class Day:
    minutes: int
    positions: pd.DataFrame
    prices: pd.DataFrame
    cable: pd.Series  # from BE to DE_LU


def made_up(day, minutes):
    times, random = mtus(day, minutes).rename("mtu_start"), np.random.default_rng(1)
    tenths = random.integers(-20_000, 20_000, (len(times), 4))
    tenths[:, 3] = -tenths[:, :3].sum(axis=1)
    cents = random.integers(-1000, 20_000, tenths.shape)
    cable = pd.Series(random.integers(0, 9000, len(times)) / 10, times)
    return Day(minutes, pd.DataFrame(tenths / 10, times, list(EIC)), pd.DataFrame(cents / 100, times, list(EIC)), cable)


def long_tables(day):
    def long(frame, name, value):
        return frame.reset_index().melt("mtu_start", var_name=name, value_name=value)

    return {
        "a": long(day.positions, "name", "net_position_mw").assign(level="zone"),
        "b": long(day.prices, "zone", "price_eur_per_mwh"),
        "c": day.cable.rename("sent_mw").reset_index().assign(border="BE-DE_LU", from_zone="BE", to_zone="DE_LU"),
    }


def wide_tables(day):
    frames = {"Net positions": day.positions, "Prices": day.prices, "Exchanges": day.cable.to_frame("BE > DE")}
    return {title: frame.reset_index() for title, frame in frames.items()}


def as_csv(day):
    return {name: frame.to_csv(index=False) for name, frame in long_tables(day).items()}


def as_wide_csv(day):
    return {
        str(number): f"{title}\n\n{frame.to_csv(index=False, sep=';', decimal=',')}".encode("utf-16")
        for number, (title, frame) in enumerate(wide_tables(day).items())
    }


def as_parquet(day):
    return {name: frame.to_parquet() for name, frame in long_tables(day).items()}


def _as_workbook(tables):
    naive = {name: frame.assign(mtu_start=frame["mtu_start"].dt.tz_localize(None)) for name, frame in tables.items()}
    return {"book": workbook(**{name: f.rename(columns={"mtu_start": "mtu_start (UTC)"}) for name, f in naive.items()})}


def as_cim(day):
    shape = {"start": day.cable.index[0], "minutes": day.minutes}
    exports = [series(zone, REGION, period(day.positions[zone].clip(lower=0).tolist(), **shape)) for zone in EIC]
    imports = [series(REGION, zone, period((-day.positions[zone]).clip(lower=0).tolist(), **shape)) for zone in EIC]
    return {
        "a": document("A25", *exports, *imports),
        "b": document("A44", *(prices(zone, day.prices[zone].tolist(), **shape) for zone in EIC)),
        "c": document("A09", series("BE", "DE_LU", period(day.cable.tolist(), **shape))),
    }


def as_jao(day):
    hubs = {f"hub_{zone[:2]}": day.positions[zone].tolist() for zone in EIC}
    exchanges = jao(day.cable.index, border_BE_DE=day.cable.tolist(), border_DE_BE=[0] * len(day.cable))
    return as_csv(day) | {"a": jao(day.cable.index, **hubs), "c": exchanges}


def _intervals(day, form):
    local = day.cable.index.tz_convert("Europe/Brussels")
    return [f"{start:{form}} - {start + timedelta(minutes=day.minutes):{form}}" for start in local]


def as_web_export(day):
    rows = {"MTU (CET/CEST)": _intervals(day, "%d/%m/%Y %H:%M:%S (%Z)"), "Sequence": "Without Sequence"}
    frames = [pd.DataFrame(rows | {"Area": f"BZN|{z}", "Day-ahead Price (EUR/MWh)": day.prices[z]}) for z in EIC]
    return as_csv(day) | {"b": pd.concat(frames).to_csv(index=False)}


def as_old_web_export(day):
    files = {name: content for name, content in as_csv(day).items() if name != "b"}
    for zone in EIC:
        columns = {"MTU (CET)": _intervals(day, "%d.%m.%Y %H:%M"), "Day-ahead Price [EUR/MWh]": day.prices[zone]}
        files[zone] = pd.DataFrame(columns | {f"BZN|{zone}": ""}).to_csv(index=False)
    return files


def as_file_library(day):
    common = {"DateTime": day.cable.index.strftime("%Y-%m-%d %H:%M:%S.000"), "ResolutionCode": f"PT{day.minutes}M"}
    frames = [pd.DataFrame(common | {"AreaCode": EIC[z], "Price": day.prices[z], "Currency": "EUR"}) for z in EIC]
    return as_csv(day) | {"b": pd.concat(frames).to_csv(index=False, sep="\t").encode("utf-8-sig")}


def _with(day, **files):
    """The clean day with some tables replaced: `a` has its net positions, `b` its prices, and `c` its cable."""
    kept = {name: content for name, content in as_csv(day).items() if name not in files}
    return kept | {name: content for named in files.values() for name, content in named.items()}


def _local(frame):
    return frame.tz_convert("Europe/Brussels").rename_axis(None)


def _face(day, form, later=0):
    return (day.cable.index + timedelta(minutes=later)).tz_convert("Europe/Brussels").strftime(form)


def as_pandas_series(day):
    return _with(
        day,
        a={"net_positions.csv": pd.concat({zone: _local(day.positions[zone]).rename(0) for zone in EIC}).to_csv()},
        b={f"{zone}_prices.csv": _local(day.prices[zone]).rename("DA_price").to_csv() for zone in EIC},
        c={"scheduled_exchanges_BE_to_DE_LU.csv": _local(day.cable).to_csv()},
    )


def as_pandas_frames(day):
    both = _local(pd.concat({"net_position": day.positions, "price": day.prices}, axis=1))
    pairs = pd.concat({("BE", "DE_LU"): _local(day.cable), ("DE_LU", "BE"): _local(day.cable) * 0}, axis=1)
    return {"results.csv": both.to_csv(), "exchanges.csv": pairs.to_csv()}


def as_indexed_parquet(day):
    frames = {"net_positions": day.positions, "prices": day.prices, "exchanges": day.cable.to_frame("BE_DE_LU")}
    return {f"{name}.parquet": _local(frame).to_parquet() for name, frame in frames.items()}


def as_jao_frame(day):
    frame = day.positions.assign(ALBE=-day.cable, ALDE=day.cable).tz_convert("Europe/Amsterdam").rename_axis("mtu")
    return _with(day, a={"core.csv": frame.to_csv()}, c={})


def as_date_and_period(day):
    periods = {"Date": _face(day, "%d.%m.%Y"), "Period": range(1, len(day.cable) + 1)}
    faces = {"Date": _face(day, "%Y-%m-%d"), "Time": _face(day, "%H:%M")}
    return _with(
        day,
        a={"net positions.csv": day.positions.assign(**periods).to_csv(index=False)},
        b={"prices.csv": day.prices.assign(**faces).to_csv(index=False)},
    )


def _start_and_end(day, headings, form):
    return dict(zip(headings, (_face(day, form), _face(day, form, day.minutes)), strict=True))


def as_nord_pool_csv(day):
    times = _start_and_end(day, ("Delivery Start (CET)", "Delivery End (CET)"), "%d.%m.%Y %H:%M:%S")
    values = {f"{zone.replace('DE_LU', 'GER')} Price (EUR)": day.prices[zone] for zone in EIC}
    return _with(day, b={"AuctionPrice.csv": pd.DataFrame(times | values).to_csv(index=False, sep=";")})


def as_nord_pool_json(day):
    step = timedelta(minutes=day.minutes)
    entries = [
        {"deliveryStart": start.isoformat(), "deliveryEnd": (start + step).isoformat(), "entryPerArea": dict(row)}
        for start, row in day.prices.iterrows()
    ]
    return _with(day, b={"reply": json.dumps({"market": "DayAhead", "currency": "EUR", "multiAreaEntries": entries})})


def as_nord_pool_flows(day):
    times = _start_and_end(day, ("Delivery Start (CET)", "Delivery End (CET)"), "%d.%m.%Y %H:%M:%S")
    flows = {"BE BE->GER Export (MW)": day.cable, "BE GER->BE Import (MW)": 0, "BE Total Net Position (MW)": -day.cable}
    return _with(day, c={"AuctionFlow_DayAhead_BE.csv": pd.DataFrame(times | flows).to_csv(index=False, sep=";")})


def as_smard(day):
    names = {"BE": "Belgien", "DE_LU": "Deutschland/Luxemburg", "FR": "Frankreich", "NL": "Niederlande"}
    values = {f"{names[zone]} [€/MWh] Originalauflösungen": day.prices[zone] for zone in EIC}
    frame = pd.DataFrame(_start_and_end(day, ("Datum von", "Datum bis"), "%d.%m.%Y %H:%M") | values)
    return _with(day, b={"smard.csv": frame.to_csv(index=False, sep=";", decimal=",")})


def as_energy_charts(day):
    def chart(zone):
        lines = (
            f"{start.isoformat(timespec='minutes')},7.5,{price}" for start, price in _local(day.prices[zone]).items()
        )
        head = ['"Made up",,', f"Date (GMT+1),Load,Day Ahead Auction ({zone})", ",Power (MW),Price (EUR/MWh)"]
        return "\n".join([*head, *lines, ""])

    return _with(day, b={f"chart{number}.csv": chart(zone) for number, zone in enumerate(EIC)})


def _energinet(day):
    times = {"TimeUTC": day.cable.index.strftime("%Y-%m-%dT%H:%M:%S"), "TimeDK": _face(day, "%Y-%m-%dT%H:%M:%S")}
    columns = ({"PriceArea": z, "DayAheadPriceDKK": day.prices[z] * 7, "DayAheadPriceEUR": day.prices[z]} for z in EIC)
    return pd.concat(pd.DataFrame(times | each) for each in columns)[::-1]


def as_platform_tables(day):
    common = {"DateTime(UTC)": day.cable.index.strftime("%Y-%m-%d %H:%M:%S"), "ResolutionCode": f"PT{day.minutes}M"}
    sides = {zone: np.where(day.positions[zone] < 0, "Import", "Export") for zone in EIC}
    columns = ({"AreaCode": EIC[z], "NetPosition[MW]": day.positions[z].abs(), "Direction": sides[z]} for z in EIC)
    ends = {"OutAreaCode": EIC["BE"], "InAreaCode": EIC["DE_LU"]}
    cable = pd.DataFrame(common | ends | {"DayAheadCapacity[MW]": day.cable, "TotalCapacity[MW]": day.cable + 9})
    return _with(
        day,
        a={"12.1.E.csv": pd.concat(pd.DataFrame(common | each) for each in columns).to_csv(index=False, sep="\t")},
        c={"12.1.F.csv": cable.to_csv(index=False, sep="\t")},
    )


def as_web_exchanges(day):
    ends = {"MTU (CET/CEST)": _intervals(day, "%d/%m/%Y %H:%M:%S"), "Out Area": "BZN|BE", "In Area": "BZN|DE-LU"}
    frame = pd.DataFrame(ends | {"Day Ahead (MW)": day.cable, "Total (MW)": day.cable + 9})
    return _with(day, c={"GUI.csv": frame.to_csv(index=False)})


FORMATS = {
    "csv": as_csv,
    "wide csv": as_wide_csv,
    "parquet": as_parquet,
    "wide parquet": lambda day: {title: frame.to_parquet() for title, frame in wide_tables(day).items()},
    "xlsx": lambda day: _as_workbook(long_tables(day)),
    "wide xlsx": lambda day: _as_workbook(wide_tables(day)),
    "cim": as_cim,
    "zipped cim": lambda day: {"archive": zipped(as_cim(day))},
    "jao": as_jao,
    "web export": as_web_export,
    "old web export": as_old_web_export,
    "file library": as_file_library,
    "pandas series": as_pandas_series,
    "pandas frames": as_pandas_frames,
    "indexed parquet": as_indexed_parquet,
    "jao frame": as_jao_frame,
    "date and period": as_date_and_period,
    "nord pool csv": as_nord_pool_csv,
    "nord pool json": as_nord_pool_json,
    "nord pool flows": as_nord_pool_flows,
    "smard": as_smard,
    "energy-charts": as_energy_charts,
    "energinet csv": lambda day: _with(day, b={"dk.csv": _energinet(day).to_csv(index=False, sep=";", decimal=",")}),
    "energinet json": lambda day: _with(day, b={"dk": json.dumps({"records": _energinet(day).to_dict("records")})}),
    "platform tables": as_platform_tables,
    "web exchanges": as_web_exchanges,
}
