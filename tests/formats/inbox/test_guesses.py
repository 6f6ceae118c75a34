"""Certain and guessed files."""

import os
import random
from datetime import timedelta

import pandas as pd
import pytest
from click.testing import CliRunner

from dasec_pipeline.cli.main import main
from dasec_pipeline.formats.inbox.folder import InputFolder, unconfirmed_files
from dasec_pipeline.formats.inbox.official_files import official_cautions
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import INPUT_TABLES
from dasec_pipeline.validation.findings import likely_causes
from dasec_pipeline.validation.inputs.alignment import align
from tests.formats.documents import (
    DAY,
    EIC,
    TOML,
    border,
    cautions,
    first_values,
    guessed,
    jao,
    mtus,
    said,
    shipped,
    topology,
    write,
)
from tests.formats.same_day import as_csv, made_up

CNTC_CABLE = border("FR", "NL", extra="hvdc = true", approach="cntc")
LATER = DAY + timedelta(days=9)


def table(columns, index="time"):
    return pd.DataFrame(columns, mtus().rename(index)).to_csv()


FLOWS, PRICES = table({"FR>ES": 100.5, "ES>FR": 0}), table({"FR": 60.5, "ES": 70.5})
IN_MW, SERIES = table({"FR (MW)": 100.5, "ES (MW)": 200.5}), table({0: 100.5}, "")
ALEGRO = {"ALBE": 60.5, "ALDE": 58.5, "BE": 60.5, "DE_LU": 58.5}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("flows/2026-04-21.csv", FLOWS),
        ("forecasts/prices.csv", PRICES),
        ("forecasts/day-ahead.csv", table({"FR day-ahead price": 5})),
        ("gas/prices_NL.csv", table({"price": 5})),
        ("MI-A1_Prezzi.csv", table({"NORD": 5, "SUD": 6})),
        ("allocated_capacity.csv", FLOWS),
        ("forecasted_exchanges.csv", FLOWS),
        ("ntc_annual_FR_ES.csv", SERIES),
        ("ntc_D-2_FR_ES.csv", SERIES),
        ("Gaspreise.csv", PRICES),
        ("pv.csv", IN_MW),
        ("prices.lstm.csv", PRICES),
        ("capacity_prices.csv", PRICES),
        ("prices.csv", table({"zone": "FR", "market": "reserve", "price": 5})),
        ("results.csv", IN_MW),
        ("DE.csv", table({"EUR/MWh": 5})),
        ("intraday.csv", table({"zone": "FR", "price_eur_per_mwh": 5}, "mtu_start")),
        ("x1_prices.csv", table({"zone": "FR", "price": 5}) + f"{DAY} 05:00,Atlantis,5\n"),
        ("flows.csv", table({"FR>ES flow": 5}, "mtu_start")),
        ("gas/NL.csv", table({"NL day-ahead price (EUR/MWh)": 5})),
        ("prices.csv", table({"country": "DE", "fuel": "diesel", "price": 5})),
        ("prices.csv", table({"zone": "FR", "source": "forecast", "price": 5})),
        ("net_positions.csv", table({"zone": "FR", "scenario": "high", "net_position": 5})),
        ("prices.csv", table(dict.fromkeys(["AAAA", "DE", "BBBB", "CCC"], 5))),
        ("prices_q90.csv", PRICES),
        ("ntc/Y/2026.csv", FLOWS),
        ("capacity_auction_results.csv", FLOWS),
        ("scada.csv", table({"border_DE_BE": 5, "border_BE_DE": 0})),
        ("exchanges_new_total.csv", FLOWS),
        ("exchanges_final_total.csv", FLOWS),
    ],
)
def test_a_guess_is_used_with_one_caution(tmp_path, name, content):
    rows = shipped(tmp_path, {name: content})
    (caution,) = (warning for warning in rows.warnings if warning.caution)
    assert rows.files == guessed(rows) == {name} and "assumed" in caution.message and "--accept" in caution.message
    assert set(caution.elements) <= {"FR", "ES", "NL", "DE_LU", "IT_NORD", "IT_SUD", "ES-FR", "BE-DE_LU"}
    assert caution.elements


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("results/2026/04/Day-ahead prices v2 (1).csv", PRICES),
        ("entsoe/FR-ES/ntc_20260421T0000Z_PT60M.csv", SERIES),
        ("prices_10YFR-RTE------C_UTC.csv", SERIES),
        ("prices_10Y1001A1001A82H.csv", SERIES),
        ("net_positions.csv", IN_MW),
        ("flows_day-ahead.csv", FLOWS),
        ("implicit_allocations_offered_capacity.csv", FLOWS),
        ("prices.csv", table({"zone": "FR", "price": 5, "unit": "EUR/MWh", "status": "final", "comment": "by Ann"})),
        ("production/x17.csv", table({"zone": "FR", "price_eur_per_mwh": 5, "desk": "night"}, "mtu_start")),
        ("vendor/x17.csv", table({"zone": "FR", "price_eur_per_mwh": 5}, "mtu_start")),
        ("vendor/x17.csv", table({"Day Ahead Auction (FR)": 5})),
        ("vendor/x17.csv", table({"Belgien [€/MWh] Originalauflösungen": 5})),
        ("vendor/x17.csv", table({"ALBE": 50, "ALDE": -50, "BE": -700, "DE_LU": 700})),
    ],
)
def test_positive_evidence_makes_a_file_certain(tmp_path, name, content):
    rows = shipped(tmp_path, {name: content, "input_rules.toml": "strict = true"})
    assert rows.files == {name} and not cautions(rows)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("load/2026-04-21.csv", IN_MW),
        ("wind/FR.csv", table({"MW": 5})),
        ("load.csv", table(ALEGRO)),
        ("page.csv", table({"ram": 400, "hub_ALBE": 0.02, "hub_BE": -0.02})),
        ("page.json", jao(mtus(), ram=[400] * 24, hub_ALBE=[0.02] * 24, hub_BE=[0.11] * 24)),
        ("atc_study.csv", "AT,BE,FR\n1.5,2.5,3.5\n"),
        ("lines.csv", "index,node_i,node_j,capacity\nL1,FR,ES,3000\n"),
        ("reservoir_capacity.csv", "name,capacity_twh\nNO1,6.5\n"),
        ("jao_auction_prices.csv", FLOWS),
        ("exchanges.csv", "name,country,mic\nA,DE,XAAA\n"),
        ("prices.csv", table({"symbol": "AAA", "price": 5})),
        ("plants.csv", table({"plant": "A", "capacity_mw": 400})),
        ("plants.csv", table({"zone": "FR", "capacity_mw": 400}, "mtu_start")),
        ("response.json", "[{'start': '2026-04-20T22:00Z'}]"),
        ("PrecioMD_20260421.txt", ";" + ";".join(map(str, range(1, 25))) + "\nPrecio marginal" + ";50,25" * 24 + "\n"),
        ("vendor_prices.csv", PRICES.replace("60.5", "sixty", 1)),
        ("day_ahead_prices.csv", table({"price": 5})),
        ("prices_BE_FR.csv", SERIES),
        (f"{DAY}/_SUCCESS", ""),
        (f"{DAY}/capacities.csv.md5", "0f  capacities.csv\n"),
        ("run.log", "[2026-04-21 10:00:00] {1} found mtu_start\n"),
    ],
)
def test_an_unrelated_or_faulty_table_gets_only_a_remark(tmp_path, name, content):
    rows = shipped(tmp_path, {name: content})
    assert not (rows.files or rows.faults or cautions(rows)) and "left out" in said(rows.warnings)


def test_prices_with_alegros_columns_are_prices(tmp_path):
    rows = shipped(tmp_path, {"day_ahead_prices.csv": table(ALEGRO)})
    assert (first_values(rows), cautions(rows)) == ({"price BE": 60.5, "price DE_LU": 58.5}, "")


@pytest.mark.parametrize(
    ("name", "content", "on_other_days"),
    [
        ("borders.csv", "from,to,capacity_mw\nFR,ES,3000\n", True),
        ("exchanges.csv", table({"in.domain": "ES", "out.domain": "FR", "period.point": 5}, "stamp"), False),
        ("commercial_exchanges.csv", "From;Until;Sum\nApr 21, 2026 11:00 PM;Apr 22, 2026 12:00 AM;5\n", False),
        ("ntc.csv", "hour,FR>ES\n1,5000\n2,4000\n", True),
        ("vendor_ntc.csv", FLOWS.replace("100.5", "much", 1), False),
        ("realised_exchanges.csv", table({"FR>ES": 100.5, "ES>FR": 200.5}), False),
        ("exchanges.csv", table({"from": "USD", "to": "EUR", "value": 5}), False),
        (f"{DAY}/vendor.xlsx", "PK\x03\x04 cut", False),
    ],
)
def test_what_may_hold_capacities_or_exchanges_is_lost_with_a_caution(tmp_path, name, content, on_other_days):
    rows, next_day = (shipped(tmp_path, {name: content}, day) for day in (DAY, DAY + timedelta(days=1)))
    assert name in cautions(rows) and not (rows.files or rows.faults or next_day.faults)
    assert bool(cautions(next_day)) == on_other_days


def test_a_guess_yields_series_by_series_to_a_certain_file(tmp_path):
    rows = shipped(tmp_path, {"vendor_prices.csv": PRICES, "prices.csv": table({"FR": 1})})
    assert first_values(rows) == {"price FR": 1, "price ES": 70.5}
    found = {warning.code: (warning.caution, warning.elements) for warning in rows.warnings}
    assert found == {"guess_used": (True, ("ES",)), "guess_unused": (False, ())}


@pytest.mark.parametrize(
    "guesses",
    [
        {"x1_ntc.csv": FLOWS, "x2_ntc.csv": FLOWS.replace("100.5", "7")},
        {"x1_ntc.csv": FLOWS[: FLOWS.index("2026-04-21 10")]},
        {"x1_exchanges.csv": FLOWS.replace("100.5", "-7")},
    ],
)
def test_a_guess_that_the_input_checks_would_refuse_is_left_out(tmp_path, guesses):
    rows = shipped(tmp_path, guesses | {"net_positions.csv": IN_MW})
    assert rows.files == {"net_positions.csv"} and "only a guess" in cautions(rows)


def test_beside_certain_exchanges_a_guess_gives_a_cable_but_fixes_no_border_that_we_calculate(tmp_path):
    certain = {"net_positions.csv": IN_MW, "exchanges.csv": table({"BE>DE_LU": 1}), "ntc.csv": FLOWS}
    rows = shipped(tmp_path, certain | {"x1_exchanges.csv": table({"FR>ES": 2, "DK1>NL": 3})})
    assert set(rows.given_exchanges["border"]) == {"BE-DE_LU", "DK1-NL"}
    found = {each.code: each.elements for each in rows.warnings if each.caution}
    assert found == {"guess_used": ("DK1-NL",), "guess_faulty": ("ES-FR",)}


def test_a_day_that_lacks_prices_asks_for_the_zone_of_a_series_that_names_none(tmp_path):
    rows = shipped(tmp_path, {"prices.csv": SERIES})
    assert 'zone = "BG"' in said(likely_causes([Fault(element="FR", message="no price", missing=True)], rows.warnings))


@pytest.mark.parametrize(
    ("certain", "guess", "code"),
    [
        ("ntc.csv", "x1_exchanges.csv", "guess_faulty"),  # the capacities settle the cable
        ("exchanges_2.csv", "x1_ntc.csv", "guess_unused"),  # its exchange is fixed, so no capacity matters
        ("ignored.tmp", "x1_exchanges.csv", "guess_used"),
        ("ignored.tmp", "x1_ntc.csv", "guess_used"),
    ],
)
def test_a_guess_serves_a_cntc_cable_only_if_certain_files_leave_it_open(tmp_path, certain, guess, code):
    cable, files = table({"FR>NL": 5, "NL>FR": 0}), {"exchanges.csv": table({"BE>DE_LU": 1})}
    write(tmp_path, as_csv(made_up(DAY, 60)) | files | {certain: cable, guess: cable})
    rows = InputFolder(tmp_path, topology(CNTC_CABLE)).rows(DAY)
    assert [each.code for each in rows.warnings if each.file == guess] == [code]
    assert (guess in rows.files) == (code == "guess_used")


def test_a_guess_that_a_complete_day_does_without_gets_one_caution_for_all_its_borders(tmp_path):
    certain = as_csv(made_up(DAY, 60)) | {"ntc.csv": table({"BE>DE_LU": 900})}
    rows = InputFolder(write(tmp_path, certain | {"x1_ntc.csv": table({"BE>FR": 1, "BE>NL": 1})}), topology()).rows(DAY)
    assert [each.elements for each in rows.warnings if each.caution] == [("BE-FR", "BE-NL")]


def test_flows_on_borders_that_are_always_calculated_need_no_caution(tmp_path):
    write(tmp_path, as_csv(made_up(DAY, 60)) | {"flows.csv": table({"BE>FR": 5})})
    rows = InputFolder(tmp_path, topology()).rows(DAY)
    assert "flows.csv" not in rows.files and not cautions(rows)


def test_guessed_official_exchanges_have_their_caution(tmp_path):
    write(tmp_path, {"flows.csv": table({"BE>FR": 5})})
    assert [each.code for each in official_cautions(tmp_path, topology(), [DAY])] == ["guess_used"]


@pytest.mark.parametrize("strict", ["", "strict = true  # ours\n"])
def test_accept_confirms_a_guess_and_the_later_days_files(tmp_path, strict):
    content, name = table({"BE>DE_LU": 5}), f"flows [x]/{DAY}.csv"
    home = write(tmp_path, {"topology.toml": TOML, "input_rules.toml": strict, f"inbox/{name}": content})
    inbox, rules = home / "inbox", home / "input_rules.toml"

    def inspect(*options):
        return CliRunner().invoke(main, ["inspect", str(inbox / name), "--home", str(home), *options])

    def stored():
        return {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}

    before = stored()
    assert "physical flows" in inspect().output and stored() == before
    assert [each.file for each in unconfirmed_files(inbox, rules, topology())] == [name] * bool(strict)
    assert InputFolder(inbox, topology()).rows(DAY).files == (set() if strict else {name})
    assert "certain: a rule claims it" in inspect("--accept").output and rules.read_text().startswith(strict)
    accepted = stored()
    assert inspect("--accept").exit_code == 0 and stored() == accepted
    write(inbox, {name.replace(str(DAY), str(LATER)): content.replace("04-21", "04-30").replace("04-20", "04-29")})
    for rows in map(InputFolder(inbox, topology()).rows, (DAY, LATER)):
        assert set(rows.given_exchanges["sent_mw"]) == {5} and not rows.warnings


def test_a_clock_for_all_files_confirms_none(tmp_path):
    rules = '[[files]]\npath = "*.csv"\nclock = "UTC"'
    assert guessed(shipped(tmp_path, {"pv.csv": IN_MW, "input_rules.toml": rules})) == {"pv.csv"}


def unrelated_table(chance):
    """Under a name with a word that we cannot know, or in a folder with one."""
    zones, ways = chance.sample([*EIC, "CH"], 3), ["BE>FR", "FR>BE", "BE>DE_LU", "DE_LU>BE", "FR>CH"]
    ways = chance.sample([*ways, "FR>NL", "NL>FR"], chance.randrange(1, 6))
    word = chance.choice(["price", "capacity", "flow", "net position", "MW", "EUR/MWh", "GWh", "value", "load"])
    headings = chance.choice(
        [zones, [f"{zone} {word}" for zone in zones], ways, [word], ["ALBE", "BE"], ["hub_BE", "x"]]
    )
    times = mtus(DAY, chance.choice([15, 60]))[: chance.choice([3, None])].rename("time")
    frame = pd.DataFrame({text: [chance.uniform(-9, 900) for _ in times] for text in headings}, times).round(1)
    if chance.random() < 0.3:
        frame = frame.melt(var_name=chance.choice(["zone", "name", "border"]), value_name="value ", ignore_index=False)
    content = frame.to_csv(index=chance.random() < 0.8)
    content = chance.choice([content, content, content[:-30], content.replace("1.", '"', 1), content.replace("7", "x")])
    words = chance.sample(
        ["prices", "exchanges", "ntc", "net_positions", "flows", "FR", "BE", str(DAY), "day-ahead"], 2
    )
    words.insert(chance.randrange(3), "".join(chance.choices("bcdfgjkqwxz", k=5)))
    return "".join(word + chance.choice("_/") for word in words)[:-1] + ".csv", content


@pytest.mark.parametrize("seed", range(int(os.environ.get("DASEC_UNRELATED_DAYS", 6))))
def test_unrelated_tables_neither_stop_nor_change_a_complete_day(tmp_path, seed):
    chance, grid = random.Random(seed), topology(CNTC_CABLE)
    certain = as_csv(made_up(DAY, 60)) | {"exchanges.csv": table({"DE_LU>BE": 0})}
    if seed % 2:
        certain["capacities.csv"] = table({"FR>NL": 9000, "NL>FR": 9000})
    else:
        certain |= {"capacities.csv": table({"BE>DE_LU": 9000}), "exchanges_2.csv": table({"FR>NL": 0, "NL>FR": 0})}
    alone = InputFolder(write(tmp_path, certain), grid).rows(DAY)
    unrelated = dict(unrelated_table(chance) for _ in range(chance.randrange(1, 30)))
    rows = InputFolder(write(tmp_path, unrelated), grid).rows(DAY)
    align(rows, network_on(grid, DAY), DAY)
    for name in (each.name for each in INPUT_TABLES):
        pd.testing.assert_frame_equal(getattr(rows, name), getattr(alone, name))
