import io
import shlex
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.formats.inbox.frames import rows_from_frames
from dasec_pipeline.formats.publishing.csv_output import csv_bytes
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.generator.results import generate_day
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import AREA_EXCHANGES, HUB_EXCHANGES, ZONE_EXCHANGES
from dasec_pipeline.review.report.day_page import render_report
from dasec_pipeline.review.report.layout import lay_out
from dasec_pipeline.review.report.picture import main_picture
from dasec_pipeline.validation.findings import CheckResult
from dasec_pipeline.validation.inputs.alignment import align
from tests.calculation.days import DAY, border, day, from_noon, triangle
from tests.review.report.screens import flaws_at_each_width, texts
from tests.review.versions import published
from tests.validation.results.tampering import POSITIONS, divided_day


@pytest.fixture(scope="module")
def europe():
    topology, when = read_topology("sdac"), date(2026, 4, 21)
    inputs = align(rows_from_frames(when, topology, **generate_day(topology, when)), network_on(topology, when), when)
    result = calculate(inputs)
    return inputs, result, render_report(inputs, result, [], 1, made_up=True, files=["exposures.csv", "cim/a.xml"])


def as_published(table, result):
    return pd.read_csv(io.BytesIO(csv_bytes(table, getattr(result, table.name))), keep_default_na=False)


def saved(page):
    with page.expect_download() as download:
        page.click("#save")
    return pd.read_csv(download.value.path(), index_col="mtu_start")


def kinds(page):
    script = "all => all.map(line => [line.dataset.name, line.classList.value.split(/ +/).slice(1).join(' ')])"
    return dict(page.eval_on_selector_all("#map .line", script))


def test_the_map_of_europe_fits_a_laptop_and_shows_the_published_numbers(opened, europe):
    inputs, result, report = europe
    assert len(report) < 1_000_000
    page, legend = opened(report), set()
    frame = page.locator("#map svg").bounding_box()
    assert frame["y"] + frame["height"] <= 768
    sent = as_published(ZONE_EXCHANGES, result).groupby(["mtu_start", "border"])["sent_mw"].max()
    for position, mtu in ((0, "2026-04-20T22:00:00Z"), (50, "2026-04-21T10:30:00Z")):
        page.locator("#mtu").fill(str(position))
        assert mtu in page.inner_text("#time")
        assert {name: float(text) for name, text in texts(page, "#map .figure").items()} == sent[mtu].to_dict()
        assert texts(page, "#map .node")["FR"].endswith(f"{inputs.prices['FR'].iloc[position]:.2f}")
        legend.add(page.inner_text("#prices"))
    assert len(legend) == 1
    shown = [float(cell.replace(",", "")) for cell in page.locator("#nfe .number").all_text_contents()]
    assert sorted(shown) == sorted(result.exposures["nfe_eur"])


@pytest.mark.parametrize(
    ("level", "table"), [("borders", ZONE_EXCHANGES), ("areas", AREA_EXCHANGES), ("hubs", HUB_EXCHANGES)]
)
def test_a_zone_shows_and_saves_all_its_published_exchanges(opened, europe, level, table):
    inputs, result, report = europe
    page = opened(report)
    page.click("#map .node[data-name=DE_LU]")
    page.click(f"button[value={level}]")
    assert flaws_at_each_width(page) == []
    page.locator("#hub").evaluate("hub => { hub.value = ''; hub.dispatchEvent(new Event('input')); }")
    rows = saved(page)
    assert list(map(float, page.locator("#table .now td").all_text_contents())) == rows.iloc[0].tolist()
    assert rows["DE_LU net position, MW"].tolist() == inputs.zone_positions["DE_LU"].tolist()
    assert rows["DE_LU price, EUR/MWh"].tolist() == inputs.prices["DE_LU"].tolist()
    residuals = result.residuals.query("level == 'zone' and name == 'DE_LU'")["residual_mw"].tolist()
    assert [mw for mw in rows["DE_LU residual, MW"] if mw] == residuals
    values, wanted = rows.to_dict(), 0
    for mtu, line, start, end, sent, received in as_published(table, result).to_numpy():
        if sent and "DE_" in start + end:
            on = f", MW on {line}" if line else ", MW"
            way, sign = (f"{start} > {end}", 1) if f"{start} > {end} sent{on}" in values else (f"{end} > {start}", -1)
            assert sign * values[f"{way} sent{on}"][mtu] == sent
            assert sign * values.get(f"{way} received{on}", values[f"{way} sent{on}"])[mtu] == received
            wanted += 1
    assert wanted == np.count_nonzero(rows.filter(like=" sent, ")) > 0


def test_an_arrow_points_the_way_that_power_goes(opened):
    inputs = day([border("A-B")], {"A": from_noon(10, -10), "B": from_noon(-10, 10)})
    page = opened(render_report(inputs, calculate(inputs), [], 1))
    for mtu, receiver in ((0, "B"), (12, "A")):
        page.locator("#mtu").fill(str(mtu))
        head = page.locator("#map polygon").bounding_box()
        boxes = {zone: page.locator(f"#map .node[data-name={zone}]").bounding_box() for zone in "AB"}
        assert min(boxes, key=lambda z: np.hypot(boxes[z]["x"] - head["x"], boxes[z]["y"] - head["y"])) == receiver


def test_given_decoupled_and_full_borders_are_told_from_calculated_ones(opened):
    borders = [*triangle(), border("A-C-2"), border("C-D")]
    out = {"decouplings": [{"valid_from": DAY, "valid_to": DAY, "zones": "D"}]}
    inputs = day(borders, POSITIONS | {"D": 0}, out, given={"A-C-2": 100}, forward={"A-C": 400.07, "A-B": 400.1})
    page = opened(render_report(inputs, calculate(inputs), [], 1))
    # A-B has a tick to spare, and A-C less.
    assert kinds(page) == {
        **dict.fromkeys(["A-B", "B-C"], "calculated"),
        **{"A-C": "full calculated", "A-C-2": "given", "C-D": "decoupled"},
    }
    page.select_option("#zone", "A")
    notes = [note.partition(" · ")[0] for note in page.locator("#lines p").all_text_contents()]
    assert notes == ["Calculated", "A-C", "A-C-2"]  # only parallel borders need their names
    page.select_option("#zone", "D")
    assert page.inner_text("#zone-name") == "D (decoupled)"


def test_cautions_come_first_failed_checks_show_and_passed_ones_fold(opened):
    inputs = divided_day()
    checks = [CheckResult("sound", "All is well", True), CheckResult("odd", "", False, (Fault(message="a gap"),))]
    at, files = datetime(2026, 1, 14, 11, 58, tzinfo=UTC), ["exposures.csv", "cim/a b.xml"]
    page = opened(render_report(inputs, calculate(inputs), checks, 1, ["signs are reversed"], True, at, files))
    header = page.inner_text("header").split("\n\n")
    assert "published 2026-01-14 12:58 CET" in header[1]
    assert header[2:4] == ["Caution: signs are reversed", page.locator(".alert").last.inner_text()]
    assert "Do not nominate" in header[3]
    assert [a.get_attribute("href") for a in page.locator("#files a").all()] == ["exposures.csv", "cim/a%20b.xml"]
    assert "a gap" in page.inner_text("body")
    assert "All is well" not in page.inner_text("body")
    page.click("#passed summary")
    assert "All is well" in page.inner_text("body")
    assert page.evaluate("scrollY") > 768 and page.locator("#clock").bounding_box()["y"] == 0
    assert page.inner_text("#clock").startswith(f"{DAY} v1\n1 caution, made-up")


def test_the_header_says_what_was_corrected_unless_the_version_before_is_damaged(opened, tmp_path):
    first, second = published(tmp_path), published(tmp_path, export=1200)
    page = opened(render_report(second.inputs(), second.result(), [], 2, previous=first))
    # A-C goes from 600 to 800 MW, which at 20 EUR for 24 hours is 96,000 EUR.
    expected = "48 net positions, 3 zone borders by up to 200.0 MW, 1 NFE by up to 96,000.00 EUR."
    assert page.inner_text("#correction") == f"Corrects version 1. Changed: {expected}"
    (first.path / "zone_exchanges.csv").write_text("lost")
    assert b"damaged and cannot be compared" in render_report(second.inputs(), second.result(), [], 2, previous=first)


def test_names_stay_text_and_degraded_shows(opened):
    odd = '=</script><b>",^'
    borders = [{**border("A-B"), "name": "<img src=x>", "to": odd}, {**border("A-B"), "to": odd}, border("A-__proto__")]
    inputs = day(borders, {"A": 10, odd: -10, "__proto__": 0}, {"settings": {"hub_time_limit_seconds": 0}})
    result = calculate(inputs)
    page = opened(render_report(inputs, result, [], 1))
    assert set(texts(page, "#map .node")) == {"A", odd, "__proto__"}
    assert flaws_at_each_width(page) == []
    page.select_option("#zone", odd)
    assert saved(page)[f"'{odd} > A sent, MW on <img src=x>"].tolist() == [-5] * 24
    assert page.locator("img").count() == 0
    assert "Degraded" in page.locator(".alert").inner_text()
    assert main_picture(inputs, result).startswith(b"\x89PNG")


def test_the_suggested_command_can_be_pasted_into_a_shell(opened):
    hubs = [{"name": zone, "area": zone, "nemo": zone, "ccp": ccp} for zone, ccp in (("A", "X's; house"), ("B", "Y"))]
    inputs = day([border("A-B")], {"A": 10, "B": -10}, {"hubs": hubs}, prices={"A": 1, "B": 2})
    page = opened(render_report(inputs, calculate(inputs), [], 1))
    assert shlex.split(page.inner_text("code")) == ["dasec", "explain", str(DAY), "X's; house:Y"]


def test_a_figure_does_not_sit_where_two_borders_cross():
    lines = lay_out(["DE_LU", "DK1", "NL", "NO2"], {"a": ("DE_LU", "NO2"), "b": ("DK1", "NL")}).lines
    for own, other in (("a", "b"), ("b", "a")):
        points = np.linspace(lines[other]["start"], lines[other]["end"], 200)
        assert not (np.abs(points - lines[own]["figure_at"]) < (25, 8)).all(axis=1).any()


def test_day_without_borders(opened):
    inputs = day([], {"A": 0})
    result = calculate(inputs)
    assert list(texts(opened(render_report(inputs, result, [], 1)), "#map .node")) == ["A"]
    assert Image.open(io.BytesIO(main_picture(inputs, result))).format == "PNG"


def test_a_fully_decoupled_day(opened):
    whole = {"decouplings": [{"valid_from": DAY, "valid_to": DAY, "all": True}]}
    inputs = day(triangle(), POSITIONS, whole)
    result = calculate(inputs)
    page = opened(render_report(inputs, result, [], 1))
    assert "Decoupled: the whole market." in page.inner_text("header")
    assert (list(texts(page, "#map .node")), page.locator("#map .line.decoupled").count()) == (["A", "B", "C"], 3)
    assert Image.open(io.BytesIO(main_picture(inputs, result))).format == "PNG"
