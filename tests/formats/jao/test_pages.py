from datetime import date

import pandas as pd
import pytest

from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.validation.inputs.alignment import align
from tests.formats.documents import DAY, border, cautions, first_values, jao, mtus, read, said, shipped, topology, write

HYBRID = date(2026, 8, 10)
CORE = dict.fromkeys(["AT", "CZ", "FR", "HR", "HU", "NL", "PL", "RO", "SI", "SK"], 0) | {"BE": -1200, "DE": 1200}


def page(day=DAY, **values):
    return jao(mtus(day), **{key: [value] * 24 for key, value in values.items()})


def net_pos(day=DAY, **hubs):
    return page(day, **{f"hub_{hub}": value for hub, value in (CORE | hubs).items()})


def alegro(rows, day=DAY):
    """What a run on `core` schedules from DE_LU to BE."""
    exchanges = calculate_zones(align(rows, network_on(read_topology("core"), day), day)).exchanges
    return set(exchanges.query("from_zone == 'DE_LU' and to_zone == 'BE'")["sent_mw"])


@pytest.mark.parametrize(
    "others",
    [
        {},
        {"scheduledExchanges.json": page(border_DE_BE=950, border_BE_DE=0)},
        {"atc.json": page(border_DE_DK1=2500, border_DK1_DE=2400, border_ALDE_ALBE=1000, border_ALBE_ALDE=0)},
        {"page.json": page(border_DE_BE=5000, border_BE_DE=4000, border_AT_BE=3000, border_BE_AT=2000)},
    ],
)
def test_alegro_comes_from_its_virtual_hub_whatever_other_page_is_there(tmp_path, others):
    rows = shipped(tmp_path, {"netPos.json": net_pos(ALBE=950, ALDE=-950)} | others, name="core")
    assert alegro(rows) == {950} and not cautions(rows)


def test_a_stated_exchange_stands_over_its_hubs_rounding_but_not_over_a_disagreement(tmp_path):
    def beside(stated):
        files = {"a": net_pos(ALBE=950, ALDE=-950), "b": page(border_DE_BE=stated, border_BE_DE=0)}
        return shipped(tmp_path, files, name="core")

    assert alegro(beside(950.1)) == {950.1}
    with pytest.raises(Refusal, match="remove the one that is wrong"):
        alegro(beside(900))


@pytest.mark.parametrize(
    ("columns", "seeming"),
    [
        ({"border_DE_BE": 9, "border_BE_DE": 8}, "runs both ways"),
        ({"border_DE_BE": 9, "border_BE_DE": -9}, "price spreads"),
        ({"border_DE_BE": 9, "border_BE_DE": 0, "border_FR_NL": 1}, "FR-NL is no border"),
        ({"border_DE_DK1": 2500, "border_DK1_DE": 0}, "no border inside Core"),
        (
            {f"border_{pair}": 0 for pair in ("AT_CZ", "AT_DE", "AT_HU", "AT_SI", "BE_DE", "BE_FR", "BE_NL", "CZ_DE")}
            | {"border_CZ_PL": 0, "border_HR_SI": 40},
            "long-term nominations",
        ),
    ],
)
def test_another_page_is_neither_an_input_nor_official(tmp_path, columns, seeming):
    rows = shipped(tmp_path, {"page.json": page(**columns)})
    assert rows.given_exchanges.empty and seeming in said(rows.warnings) and not (rows.faults or cautions(rows))
    with pytest.raises(Refusal, match=seeming):
        read_official(tmp_path, read_topology("core"), [DAY])


def test_a_spoilt_page_of_exchanges_and_an_unproven_one_get_cautions(tmp_path):
    assert "runs both ways" in cautions(
        shipped(tmp_path / "a", {"exchanges.json": page(border_DE_BE=9, border_BE_DE=8)})
    )
    assert "nothing confirms" in cautions(shipped(tmp_path / "b", {"page.json": page(border_DE_BE=9)}))


def test_intraday_pages_are_left_out_by_name(tmp_path):
    rows = shipped(tmp_path, {"ID1_netPos.json": net_pos(ALBE=5)})
    assert not rows.files and "intraday" in said(rows.warnings)


# The hub, its value, the columns of scheduledExchanges into and out of Core, and what is sent.
OUTER = [
    ("DE_DK1_VH", 800, "DK1_VH_DE", "DE_DK1_VH", {"DK1>DE_LU": 800}),
    ("NL_DK1_COBRA", 450, "DK1_COBRA_NL_VH", "NL_COBRA_DK1_VH", {"DK1>NL": 450}),
    ("DE_DK2_BigHub", -150, "DK2_BIGHUB_VH_DE", "DE_DK2_BIGHUB_VH", {"DE_LU>DK2": 150}),
    ("NL_NO2_NorNed", -300, "NO2_NORNED_VH_NL", "NL_NO2_NORNED_VH", {"NL>NO2": 300}),
    ("RO_BG_VH", -220, "BG_VH_RO", "RO_BG_VH", {"RO>BG": 220}),
    ("PL_SE4_SwePol", 330, "SE4_SWEPOL_VH_PL", "PL_SE4_SWEPOL_VH", {"SE4>PL": 330}),
    ("PL_LT_BigHub", 110, "LT_BIGHUB_VH_PL", "PL_LT_BIGHUB_VH", {"LT>PL": 110}),
    ("DE_SE4_Baltic", 488, "SE4_BALTIC_VH_DE", "DE_SE4_BALTIC_VH", {"SE4>DE_LU": 500}),  # 2.4% is lost
    ("DE_NO2_BigHub", 969, "NO2_BIGHUB_VH_DE", "DE_NO2_BIGHUB_VH", {"NO2>DE_LU": 1000}),  # 3.1% is lost
]
HUBS = {hub: value for hub, value, *_ in OUTER}
BORDERS = {
    f"border_{key}": max(mw, 0) for _, value, *keys, _ in OUTER for key, mw in zip(keys, (value, -value), strict=True)
}


@pytest.mark.parametrize(
    "content",
    [net_pos(HYBRID, **HUBS), page(HYBRID, border_BE_DE=0, border_DE_BE=0, border_DK1_DE=0, **BORDERS)],
    ids=["netPos", "scheduledExchanges"],
)
def test_the_outer_borders_of_hybrid_coupling(tmp_path, content):
    rows = shipped(tmp_path, {"page": content}, HYBRID)
    sent = {key[5:]: value for key, value in first_values(rows, HYBRID).items() if key.startswith("sent") and value}
    assert sent == {way: value for *_, each in OUTER for way, value in each.items()}
    assert set(rows.given_exchanges.query("from_zone == 'NO2' and to_zone == 'DE_LU'")["received_mw"]) == {969}
    assert len(rows.given_exchanges.query("from_zone == 'DK1' and to_zone == 'DE_LU'")) == 24


def test_on_core_what_enters_over_an_outer_border_is_its_zones_also_in_a_frame(tmp_path):
    hubs = CORE | {"DE": 400, "ALBE": 350, "ALDE": -350, "DE_DK1_VH": 800}
    frame = pd.DataFrame(hubs, mtus(HYBRID).rename("mtu")).rename(columns={"DE": "DE_LU"})
    for number, content in enumerate([net_pos(HYBRID, **hubs), frame.to_csv()]):
        rows = shipped(tmp_path / str(number), {"file": content}, HYBRID, "core")
        assert first_values(rows, HYBRID)["position DE_LU"] == 1200 and alegro(rows, HYBRID) == {350}


@pytest.mark.parametrize(("approach", "position"), [("flow_based", -30), ("cntc", -10)])
def test_a_flow_based_position_covers_the_topologys_flow_based_borders(tmp_path, approach, position):
    extra = '[[zones]]\nname = "DK1"\n[[zones]]\nname = "ES"\n' + border("FR", "ES", approach="cntc")
    content = page(hub_BE=10, hub_DE=-30, hub_DE_DK1_VH=20)
    rows = read(tmp_path, content, extra=extra + border("DE_LU", "DK1", approach=approach))
    assert first_values(rows) == {
        "position BE": 10,
        "position DE_LU": position,
        "sent DK1>DE_LU": 20,
        "sent DE_LU>DK1": 0,
    }
    assert set(rows.net_positions["level"]) == {"flow_based"}


@pytest.mark.parametrize("idle", [0, None])
def test_a_hub_that_is_not_yet_live_closes_no_border(tmp_path, idle):
    assert shipped(tmp_path, {"netPos": net_pos(DE_DK1_VH=idle)}).given_exchanges.empty


def test_a_virtual_hub_that_the_topology_names_is_a_zone(tmp_path):
    content = page(hub_BE=10.1, hub_DE=-10.1, hub_ALBE=0.2, hub_ALDE=-0.2, hub_PL=1)
    rows = read(tmp_path, content, extra='[[zones]]\nname = "ALBE"\nvirtual = true\n' + border("BE", "ALBE"))
    assert first_values(rows) == {"position BE": 10.1, "position DE_LU": -10.3, "position ALBE": 0.2}
    assert "hub_PL: left out" in said(rows.warnings)


def test_a_null_is_a_gap_unless_its_column_is_null_all_day(tmp_path):
    content = jao(mtus()[:2], border_DE_BE=[5, None], border_BE_FR=[None, None], border_FR_ES=[1, 1])
    found = read_official(write(tmp_path, {"a": content}), topology(), [DAY])[["border", "from_zone", "sent_mw"]]
    assert found.fillna(-1).to_numpy().tolist() == [["BE-DE_LU", "DE_LU", 5], ["BE-DE_LU", "DE_LU", -1]]
    assert "cut short" in said(read(tmp_path, content[:-50]).faults)
