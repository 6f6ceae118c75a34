"""Mishaps written by a reader who had not seen the checks."""

import pandas as pd

PRICE, POSITION, CAPACITY = "price_eur_per_mwh", "net_position_mw", "capacity_mw"
FLOWS = ["sent_mw", "received_mw"]
HOUR = pd.Timedelta(hours=1)


def _hours(frame):
    return (frame["mtu_start"] - frame["mtu_start"].min()) / HOUR


def _stale(delivery, table, chosen, days=1):
    now, before = getattr(delivery, table), delivery.earlier(table, days)
    setattr(delivery, table, pd.concat([now[~chosen(now)], before[chosen(before)]], ignore_index=True))


def _swap(frame, column, one, other):
    frame[column] = frame[column].replace({one: other, other: one})


def _roll(frame, rows, keys, columns, steps):
    frame.loc[rows, columns] = (
        frame[rows].groupby(keys)[columns].transform(lambda s: [*s.iloc[-steps:], *s.iloc[:-steps]])
    )


def _hourly_mean(frame, rows, key, column):
    part = frame[rows]
    frame.loc[rows, column] = part.groupby([key, part["mtu_start"].dt.floor("h")])[column].transform("mean").round(2)


def _edit(delivery, table, name, **changes):
    with delivery.entries(table) as entries:
        next(entry for entry in entries if entry["name"] == name).update(changes)


def _drop(delivery, table, *names):
    with delivery.entries(table) as entries:
        entries[:] = [entry for entry in entries if entry["name"] not in names]


def iberian_prices_on_lisbon_time(d):
    _roll(d.prices, d.prices["zone"].isin(["ES", "PT"]), "zone", [PRICE], -4)


def nordic_prices_in_ore_per_kwh(d):
    d.prices.loc[d.prices["zone"].str.startswith("NO"), PRICE] *= 1.17


def bulgarian_price_still_in_lev(d):
    d.prices.loc[d.prices["zone"] == "BG", PRICE] *= 1.95583


def every_price_with_vat(d):
    d.prices[PRICE] = (d.prices[PRICE] * 1.19).round(2)


def every_price_per_quarter_hour(d):
    d.prices[PRICE] = (d.prices[PRICE] / 4).round(2)


def prices_in_whole_euros(d):
    d.prices[PRICE] = d.prices[PRICE].round()


def prices_from_the_hourly_index(d):
    _hourly_mean(d.prices, d.prices["zone"] != "", "zone", PRICE)


def french_price_from_the_hourly_index(d):
    _hourly_mean(d.prices, d.prices["zone"] == "FR", "zone", PRICE)


def system_price_for_swedish_zones(d):
    nordic = d.prices[d.prices["zone"].str.match("NO|SE|FI|DK")].groupby("mtu_start")[PRICE].mean().round(2)
    rows = d.prices["zone"].str.startswith("SE")
    d.prices.loc[rows, PRICE] = d.prices.loc[rows, "mtu_start"].map(nordic)


def slovak_and_slovene_prices_swapped(d):
    _swap(d.prices, "zone", "SI", "SK")


def dutch_evening_prices_left_from_yesterday(d):
    _stale(d, "prices", lambda f: (f["zone"] == "NL") & (_hours(f) >= 18))


def last_two_hours_of_prices_from_yesterday(d):
    _stale(d, "prices", lambda f: _hours(f) >= 22)


def polish_price_gap_filled_with_zeros(d):
    d.prices.loc[(d.prices["zone"] == "PL") & _hours(d.prices).between(17, 18.75), PRICE] = 0.0


def belgian_price_feed_frozen_at_noon(d):
    rows = (d.prices["zone"] == "BE") & (_hours(d.prices) >= 12)
    d.prices.loc[rows, PRICE] = d.prices.loc[rows, PRICE].iloc[0]


def one_german_price_without_its_decimal_point(d):
    d.prices.loc[(d.prices["zone"] == "DE_LU") & (_hours(d.prices) == 9), PRICE] *= 100


def missing_finnish_price_coded_as_minus_999(d):
    d.prices.loc[(d.prices["zone"] == "FI") & (_hours(d.prices) == 3), PRICE] = -999.0


def austrian_price_from_the_morning_auction(d):
    rows = d.prices["zone"] == "AT"
    d.prices.loc[rows, PRICE] += [round(d.chance.gauss(0, 6), 2) for _ in range(rows.sum())]


def romanian_prices_sorted_as_text(d):
    rows = d.prices["zone"] == "RO"
    order = sorted(range(rows.sum()), key=lambda position: str(position + 1))
    d.prices.loc[rows, PRICE] = d.prices.loc[rows, PRICE].to_numpy()[order]


def prices_stamped_with_the_end_of_the_mtu(d):
    _roll(d.prices, d.prices["zone"] != "", "zone", [PRICE], 1)


def capacities_left_from_yesterday(d):
    d.capacities = d.earlier("capacities")


def italian_capacities_left_from_yesterday(d):
    _stale(d, "capacities", lambda f: f["border"].str.contains("IT_NORD"))


def capacities_left_after_the_auction(d):
    d.capacities.loc[d.capacities["border"] == "FR-IT_NORD", CAPACITY] = 0.0


def capacity_less_long_term_rights(d):
    d.capacities.loc[d.capacities["border"] == "AT-IT_NORD", CAPACITY] -= 200


def capacity_directions_swapped_on_one_border(d):
    rows = d.capacities["border"] == "IT_NORD-SI"
    d.capacities.loc[rows, ["from_zone", "to_zone"]] = d.capacities.loc[rows, ["to_zone", "from_zone"]].to_numpy()


def total_capacity_with_its_margin(d):
    d.capacities.loc[d.capacities["border"].str.contains("IT_NORD"), CAPACITY] *= 1.1


def unlimited_capacity_coded_as_99999(d):
    d.capacities.loc[d.capacities["border"] == "BG-GR", CAPACITY] = 99999.0


def alegro_left_from_yesterday(d):
    _stale(d, "given_exchanges", lambda f: f["border"] == "BE-DE_LU")


def alegro_morning_left_from_yesterday(d):
    _stale(d, "given_exchanges", lambda f: (f["border"] == "BE-DE_LU") & (_hours(f) < 8))


def alegro_reported_as_zero(d):
    d.given_exchanges.loc[d.given_exchanges["border"] == "BE-DE_LU", FLOWS] = 0.0


def fennoskan_with_one_pole_only(d):
    rows = d.given_exchanges["border"] == "FI-SE3"
    d.given_exchanges.loc[rows, FLOWS] = (d.given_exchanges.loc[rows, FLOWS] * 2 / 3).round(1)


def estlink_on_helsinki_time(d):
    _roll(d.given_exchanges, d.given_exchanges["border"] == "EE-FI", "from_zone", FLOWS, 4)


def cobra_with_intraday_trades(d):
    rows = (d.given_exchanges["border"] == "DK1-NL") & (d.given_exchanges["sent_mw"] > 200)
    d.given_exchanges.loc[rows & (_hours(d.given_exchanges) >= 14), FLOWS] -= 150


def kontek_left_out(d):
    d.given_exchanges = d.given_exchanges[d.given_exchanges["border"] != "DE_LU-DK2"]


def sent_and_received_columns_swapped(d):
    d.given_exchanges[FLOWS] = d.given_exchanges[FLOWS[::-1]].to_numpy()


def nemos_swapped_in_france(d):
    _swap(d.net_positions, "name", "FR:EPEX", "FR:NordPool")


def tennet_and_transnet_swapped_with_their_hubs(d):
    for suffix in ("", ":EPEX", ":EXAA", ":NordPool"):
        _swap(d.net_positions, "name", f"DE_TenneT{suffix}", f"DE_TransnetBW{suffix}")


def latvia_and_lithuania_swapped_throughout(d):
    _swap(d.net_positions, "name", "LT", "LV")
    _swap(d.net_positions, "name", "LT:NordPool", "LV:NordPool")
    _swap(d.prices, "zone", "LT", "LV")


def one_nemo_booked_under_the_other(d):
    f = d.net_positions
    f.loc[f["name"] == "NL:EPEX", POSITION] = f.loc[f["name"] == "NL", POSITION].to_numpy()
    f.loc[f["name"] == "NL:NordPool", POSITION] = 0.0


def yesterdays_hub_with_the_other_as_remainder(d):
    f, before = d.net_positions, d.earlier("net_positions")
    stale = before.loc[before["name"] == "BE:NordPool", POSITION].to_numpy()
    f.loc[f["name"] == "BE:NordPool", POSITION] = stale
    f.loc[f["name"] == "BE:EPEX", POSITION] = (f.loc[f["name"] == "BE", POSITION].to_numpy() - stale).round(1)


def first_hour_of_everything_from_yesterday(d):
    for table in ("net_positions", "prices", "capacities", "given_exchanges"):
        _stale(d, table, lambda f: _hours(f) < 1)


def every_quantity_in_mwh(d):
    d.net_positions[POSITION] /= 4
    d.given_exchanges[FLOWS] /= 4
    d.capacities[CAPACITY] /= 4


def one_hour_pasted_over_the_next(d):
    for table in ("net_positions", "prices", "capacities", "given_exchanges"):
        f = getattr(d, table)
        copied = f[_hours(f).between(7, 7.75)].assign(mtu_start=lambda f: f["mtu_start"] + HOUR)
        setattr(d, table, pd.concat([f[~_hours(f).between(8, 8.75)], copied], ignore_index=True))


def last_line_cut_inside_a_number(d):
    d.prices = d.prices.sort_values(["zone", "mtu_start"], key=lambda c: c == "PL" if c.name == "zone" else c)
    d.files["prices.csv"] = d.text("prices").rstrip().rpartition(".")[0][:-1]


def ccp_typed_with_a_trailing_space(d):
    _edit(d, "hubs", "FR:EPEX", ccp="ECC ")


def border_lost_in_a_merge(d):
    _drop(d, "borders", "HU-SI")


def border_dated_today_with_a_cost_off_by_a_thousand(d):
    with d.entries("borders") as entries:
        old = next(entry for entry in entries if entry["name"] == "CZ-SK")
        entries.append(old | {"valid_from": d.day, "quadratic_cost": 1.0})
        old["valid_to"] = d.day - pd.Timedelta(days=1)


def border_expires_without_a_successor(d):
    _edit(d, "borders", "PL-SK", valid_to=d.day - pd.Timedelta(days=1))


def thermal_capacity_typed_in_gw(d):
    _edit(d, "area_borders", "DE_TenneT-CZ", thermal_capacity_mw=0.5)


def new_border_goes_live_a_year_early(d):
    with d.entries("borders") as entries:
        model = next(entry for entry in entries if entry["name"] == "AT-CZ")
        entries.append(model | {"name": "AT-SK", "to": "SK", "valid_from": d.day.replace(month=1, day=1)})


def test_environments_tick_left_in(d):
    d.topology = d.topology.replace("tick_mw = 0.1", "tick_mw = 1.0")
