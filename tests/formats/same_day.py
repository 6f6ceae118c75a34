"""One made-up day, and that day in each format."""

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
    exchanges = jao(day.cable.index, border_BE_DE=day.cable.tolist())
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
}
