"""Ordinary mishaps against which the home holds evidence. Most pick their victim by chance."""

import numpy as np
import pandas as pd

_PRICE = "price_eur_per_mwh"
_CURRENCIES = {"PL": 4.25, "CZ": 24.3, "RO": 5.09, "DK": 7.46, "SE": 10.9, "NO": 11.6, "BG": 1.95583}


def _of_zones(delivery, prefix):
    return delivery.prices["zone"].str.startswith(prefix)


def _some_zone(delivery):
    return delivery.prices["zone"] == delivery.chance.choice(["AT", "BE", "CZ", "FR", "NL", "NO2", "PL", "SE3"])


def _in_currency(delivery, country):
    rows = _of_zones(delivery, country)
    delivery.prices.loc[rows, _PRICE] = (delivery.prices.loc[rows, _PRICE] * _CURRENCIES[country]).round(2)


def _late(frame, rows, column, keys):
    """By an hour. The first hour's values stand in for those of the day before."""
    frame.loc[rows, column] = frame[rows].groupby(keys)[column].shift(4).fillna(frame[column])


def whole_day_repeated(delivery):
    days = delivery.chance.choice([1, 2])
    for table in ("net_positions", "prices", "capacities", "given_exchanges"):
        setattr(delivery, table, delivery.earlier(table, days))


def all_prices_repeated(delivery):
    delivery.give_all_cntc_exchanges()
    delivery.prices = delivery.earlier("prices")


def one_price_repeated(delivery):
    rows = delivery.prices["zone"] == delivery.chance.choice(["BE", "CZ", "HU", "SK"])
    delivery.prices[rows] = delivery.earlier("prices")[rows]


def one_exchange_repeated(delivery):
    rows = delivery.given_exchanges["border"] == "BE-DE_LU"
    delivery.given_exchanges[rows] = delivery.earlier("given_exchanges")[rows]


def poland_in_zloty(delivery):
    delivery.give_all_cntc_exchanges()
    _in_currency(delivery, "PL")


def norway_in_kroner(delivery):
    _in_currency(delivery, "NO")


def a_country_in_its_currency(delivery):
    delivery.give_all_cntc_exchanges()
    _in_currency(delivery, delivery.chance.choice(sorted(_CURRENCIES)))


def all_prices_an_hour_late(delivery):
    delivery.give_all_cntc_exchanges()
    _late(delivery.prices, _of_zones(delivery, ""), _PRICE, "zone")


def one_price_an_hour_late(delivery):
    delivery.give_all_cntc_exchanges()
    _late(delivery.prices, _some_zone(delivery), _PRICE, "zone")


def one_price_at_zero(delivery):
    delivery.give_all_cntc_exchanges()
    delivery.prices.loc[_some_zone(delivery), _PRICE] = 0.0


def prices_in_whole_euros(delivery):
    delivery.prices[_PRICE] = delivery.prices[_PRICE].round()


def one_price_in_whole_euros(delivery):
    delivery.give_all_cntc_exchanges()
    rows = _some_zone(delivery)
    delivery.prices.loc[rows, _PRICE] = delivery.prices.loc[rows, _PRICE].round()


def prices_in_cents_with_two_decimals(delivery):
    delivery.prices[_PRICE] = (delivery.prices[_PRICE] / 10).round(2)


def prices_as_hourly_means(delivery):
    delivery.give_all_cntc_exchanges()
    hours = delivery.prices.groupby([pd.Grouper(key="mtu_start", freq="h"), "zone"])
    delivery.prices = hours[_PRICE].mean().round(2).reset_index()


def whole_numbers_cut_inside_the_last(delivery):
    """The last value loses a digit, and is then as long as those of a cable whose capacity decides nothing."""
    table = delivery.capacities
    last = table["border"].eq("DE_LU-DK1") & table["from_zone"].eq(delivery.chance.choice(["DE_LU", "DK1"]))
    cable = table["border"].eq("DK1-DK2")
    whole = pd.concat([table[cable], table[last]])
    delivery.capacities = whole.assign(capacity_mw=np.ceil(whole["capacity_mw"]).astype(int))
    delivery.files["two_borders.csv"] = delivery.text("capacities")[:-2]
    delivery.capacities = table[~(last | cable)]


def ccp_mistyped(delivery):
    with delivery.entries("hubs") as hubs:
        delivery.chance.choice([hub for hub in hubs if hub["ccp"] == "ECC"])["ccp"] = "EEC"


def cost_ten_times_too_high(delivery):
    with delivery.entries("borders") as borders:
        delivery.chance.choice([border for border in borders if border["ccr"] == "Core"])["quadratic_cost"] *= 10


def area_border_lost(delivery):
    with delivery.entries("area_borders") as lines:
        lines.remove(delivery.chance.choice([line for line in lines if "border" not in line]))


def share_mistyped(delivery):
    with delivery.entries("area_borders") as lines:
        shared = [line for line in lines if line.get("border") in ("DE_LU-NL", "DE_LU-FR")]
        delivery.chance.choice(shared)["thermal_capacity_mw"] *= 10


def border_decoupled_despite_trade(delivery):
    with delivery.entries("decouplings") as entries:
        entries.append({"valid_from": delivery.day, "valid_to": delivery.day, "borders": ["BE-DE_LU"]})


def nemo_decoupled_despite_trade(delivery):
    with delivery.entries("hubs") as hubs:
        areas = [hub["area"] for hub in hubs]
        sole = delivery.chance.choice([hub for hub in hubs if areas.count(hub["area"]) == 1])
    with delivery.entries("decouplings") as entries:
        entries.append(
            {"valid_from": delivery.day, "valid_to": delivery.day, "nemo": sole["nemo"], "zones": [sole["area"]]}
        )
