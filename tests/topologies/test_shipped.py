"""The shipped topologies against their source, the facts and official exchanges."""

from datetime import date, timedelta

import pandas as pd
import pytest

from dasec_pipeline.formats.topology_file import SHIPPED, read_topology, shipped_content
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.topologies.generate import generated
from tests.reference import shared
from tests.review import real_days
from tests.review.commands import dasec

SDAC, SPRING = read_topology("sdac"), date(2026, 4, 21)


def test_the_files_are_what_the_source_gives():
    """If not, run `python -m dasec_pipeline.topologies.generate`."""
    assert generated() == {name: shipped_content(name).decode() for name in SHIPPED}


@pytest.mark.parametrize("name", SHIPPED)
def test_init_writes_a_topology_that_passes_its_check(tmp_path, name):
    assert dasec("init", "--topology", name, "--home", tmp_path).exit_code == 0
    assert read_topology(tmp_path / "topology.toml") == read_topology(name)
    assert dasec("topology", "check", name, "--day", SPRING).exit_code == 0


@pytest.mark.parametrize(("name", "case"), [("sdac", "europe"), ("sdac-zones", "europe-2026"), ("core", "core-2026")])
def test_the_map_is_that_of_the_reference_case(name, case):
    def shape(topology):
        network = network_on(read_topology(topology), SPRING)
        return (
            {name: zone.eic for name, zone in network.zones.items()},
            {name: (hub.area, hub.ccp) for name, hub in network.hubs.items()},
            {name: (b.from_zone, b.to_zone, b.ccr, b.approach, b.hvdc) for name, b in network.borders.items()},
            {name: (b.from_area, b.to_area, b.border) for name, b in network.area_borders.items()},
        )

    assert shape(name) == shape(shared(f"cases/{case}/topology.toml"))


def test_cables_have_their_loss_and_room_above_their_size():
    borders = network_on(SDAC, date(2026, 2, 1)).borders
    for cable in pd.read_csv(shared("facts/hvdc.csv")).fillna(0).itertuples():
        border, size = borders["-".join(sorted((cable.zone_a, cable.zone_b)))], max(cable[4:6])
        assert border.loss == cable.loss
        if cable.name in ("SouthWest Link", "SACOI"):
            assert border.installed_mw is None
        else:
            assert 1.099 * size < border.installed_mw < 1.25 * size


def test_zones_borders_costs_and_nemos_are_the_facts():
    network, facts = network_on(SDAC, SPRING), lambda name: pd.read_csv(shared(f"facts/{name}.csv")).to_numpy()
    assert {z.name: z.eic for z in network.zones.values()} == {n: eic for n, eic, _ in facts("zones") if n != "IE_SEM"}
    stated = {(b.from_zone, b.to_zone, b.ccr, b.approach) for b in network.borders.values()}
    assert stated == {(*sorted(row[:2]), *row[2:4]) for row in facts("borders")}
    for name, *costs in facts("nordic_costs"):
        assert [network.borders[name].linear_cost, network.borders[name].quadratic_cost] == costs
    hubs = {(hub.nemo, hub.ccp, network.zone_of_hub(name)) for name, hub in network.hubs.items()}
    assert hubs == {(n, ccp, zone) for n, ccp, zones in facts("nemos") for zone in zones.split() if zone != "IE_SEM"}


def test_german_shares_are_the_facts():
    lines = network_on(SDAC, SPRING).area_borders
    for fact in pd.read_csv(shared("facts/german_border_shares.csv")).itertuples():
        line = lines[f"DE_{fact.de_area}-{fact.neighbour}"]
        whole = sum(other.thermal_capacity_mw for other in lines.values() if other.border == line.border)
        assert line.thermal_capacity_mw / whole == pytest.approx(fact.share)


def test_what_the_method_cannot_determine_is_required():
    def required(*day):
        return {name for name, b in network_on(SDAC, date(*day)).borders.items() if b.require_given_exchange}

    always = {"BE-DE_LU", "DE_LU-NO2", "DE_LU-SE4", "NL-NO2"}
    assert required(2021, 2, 18) == always
    assert required(2021, 2, 19) == required(2024, 10, 29) == always | {"DK1-NO2"}
    cables = {"DK1-DK2", "DK1-NO2", "DK1-SE3", "FI-SE3"}
    outer = {"DE_LU-DK1", "DE_LU-DK2", "DK1-NL", "PL-SE4", "EE-FI", "LT-SE4", "LT-PL"}
    assert required(2024, 10, 30) == required(2026, 6, 10) == always | cables | outer
    assert required(2026, 6, 11) == required(2026, 6, 10) | {"BG-RO"}
    assert all(b.use_given_exchange == (b.hvdc or b.approach == "cntc") for b in SDAC.borders)


@pytest.mark.parametrize(
    ("table", "name", "first"),
    [
        ("hubs", "PL:EPEX", date(2021, 2, 10)),
        ("hubs", "PL:NordPool", date(2021, 2, 10)),
        ("borders", "BG-GR", date(2021, 5, 12)),
        *(
            ("borders", name, date(2021, 6, 18))
            for name in ("AT-CZ", "AT-HU", "CZ-DE_LU", "CZ-PL", "DE_LU-PL", "PL-SK")
        ),
        ("borders", "BG-RO", date(2021, 10, 28)),
        ("borders", "HR-HU", date(2022, 6, 9)),
        ("borders", "HU-SI", date(2022, 7, 6)),
        ("borders", "FI-NO4", date(2024, 10, 30)),
        ("hubs", "RO:BRM", date(2024, 11, 1)),
    ],
)
def test_nothing_exists_before_its_first_day(table, name, first):
    days = date.fromordinal(first.toordinal() - 1), first
    assert [name in getattr(network_on(SDAC, day), table) for day in days] == [False, True]


def test_the_eras():
    approaches = [network_on(SDAC, date(2024, 10, day)).borders["SE1-SE2"].approach for day in (29, 30)]
    assert approaches == ["cntc", "flow_based"]
    assert [network_on(SDAC, day).borders["PL-SE4"].resolution_minutes for day in around("2025-10-01")] == [None, 60]
    for name, first in (("sdac", "2021-01-01"), ("sdac-zones", "2021-01-01"), ("core", "2022-06-09")):
        before, since = around(first)
        assert network_on(read_topology(name), since).zones
        with pytest.raises(Refusal, match="valid_from"):
            network_on(read_topology(name), before)


def around(day):
    return date.fromisoformat(day) - timedelta(days=1), date.fromisoformat(day)


def test_the_map_of_2021():
    network = network_on(SDAC, date(2021, 1, 1))
    assert len(network.zones) == 38
    assert network.islands[1:] == [["BG"], ["CZ", "HU", "RO", "SK"]]
    west = {"AT-DE_LU", "BE-DE_LU", "BE-FR", "BE-NL", "DE_LU-FR", "DE_LU-NL"}
    for day in (date(2021, 1, 1), date(2022, 6, 8)):
        assert {name for name, b in network_on(SDAC, day).borders.items() if b.approach == "flow_based"} == west


def test_losses_are_the_facts_on_their_first_and_last_days():
    facts = pd.read_csv(shared("facts/losses.csv")).fillna({"first_day": "2021-01-01", "last_day": "2030-01-01"})
    for fact in facts.itertuples():
        for day in (fact.first_day, fact.last_day):
            assert network_on(SDAC, date.fromisoformat(day)).borders[fact.border].loss == fact.loss


@pytest.mark.parametrize("day", [date(2021, 1, 1), date(2024, 10, 29)])
def test_the_cntc_years_have_their_own_costs(day):
    *named, (_, *others) = pd.read_csv(shared("facts/nordic_ntc_costs.csv")).to_numpy()
    costs = {name: own for name, *own in named}
    for name, border in network_on(SDAC, day).borders.items():
        if border.ccr == "Nordic" and not border.loss:
            assert [border.linear_cost, border.quadratic_cost] == costs.get(name, others)


def test_sdac_zones_reproduces_the_official_exchanges_of_january():
    errors = pd.concat((real_days.ours(n) - real_days.official(n)).abs() for n in range(2, 32, real_days.STEP))
    assert errors.count().sum() == 720 * 66 // real_days.STEP
    core = [b.name for b in SDAC.borders if b.ccr == "Core" and not b.hvdc]
    nordic = pd.read_csv(shared("facts/nordic_costs.csv"))["border"].tolist()
    assert errors[core].max(axis=None) <= 0.35
    assert errors[nordic].mean(axis=None) <= 3
    assert errors.drop(columns=core + nordic).max(axis=None) < 1e-6
