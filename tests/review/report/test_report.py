import shutil
from dataclasses import replace
from datetime import date
from importlib.resources import files
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.formats.inbox.frames import rows_from_frames
from dasec_pipeline.formats.publishing.csv_output import csv_bytes
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.generator.results import generate_day
from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.review.report.day_page import render_report
from dasec_pipeline.review.report.layout import lay_out
from dasec_pipeline.review.report.picture import main_picture
from dasec_pipeline.validation.inputs.alignment import align
from dasec_pipeline.validation.results.result_checks import check_result
from tests.calculation.days import border, day
from tests.validation.results.tampering import divided_day

LABELS = """id => [...document.querySelectorAll(`#${id} .annotation-text`)].filter(label => label.textContent)
    .sort((a, b) => a.closest('.annotation').dataset.index - b.closest('.annotation').dataset.index)
    .map(label => ({text: label.textContent, ...label.getBoundingClientRect().toJSON()}))"""
ARROWS = "[...document.querySelectorAll('#zones .annotation-arrow-g path')].map(path => path.getAttribute('d'))"


@pytest.fixture
def opened(tmp_path):
    if not shutil.which("chromium"):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page, problems = browser.new_page(), []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url))

        def open_report(content):
            (tmp_path / "report.html").write_bytes(content)
            page.goto((tmp_path / "report.html").as_uri())
            page.wait_for_selector("#time:not(:empty)")
            return page

        yield open_report
        browser.close()
    assert problems == []


def overlapping(labels):
    return [
        (a["text"], b["text"])
        for a, b in combinations(labels, 2)
        if a["left"] < b["right"] and b["left"] < a["right"] and a["top"] < b["bottom"] and b["top"] < a["bottom"]
    ]


def test_europe(opened, tmp_path):
    topology, when = read_topology(files("dasec_pipeline") / "topologies" / "sdac.toml"), date(2026, 4, 21)
    inputs = align(rows_from_frames(when, topology, **generate_day(topology, when)), network_on(topology, when), when)
    result = calculate(inputs)
    report = render_report(inputs, result, [], 1)
    assert len(report) < 5_000_000
    (tmp_path / "zones.csv").write_bytes(csv_bytes(ZONE_EXCHANGES, result.zone_exchanges))
    sent = pd.read_csv(tmp_path / "zones.csv").groupby(["mtu_start", "border"])["sent_mw"].max()

    page, arrows = opened(report), []
    for position, mtu in ((0, "2026-04-20T22:00:00Z"), (50, "2026-04-21T10:30:00Z")):
        page.locator("#mtu").fill(str(position))
        page.wait_for_selector(f"#time:has-text('{mtu}')")
        labels = page.evaluate(LABELS, "zones")
        assert [float(label["text"]) for label in labels[: len(sent[mtu])]] == sent[mtu].tolist()
        assert overlapping(labels) == overlapping(page.evaluate(LABELS, "areas")) == []
        arrows.append(page.evaluate(ARROWS))
    assert arrows[0] != arrows[1]
    shown = [float(cell.replace(",", "")) for cell in page.locator("#nfe td:nth-child(2)").all_text_contents()]
    assert sorted(shown) == sorted(result.exposures["nfe_eur"])


def test_names_stay_text_and_degraded_shows(opened):
    odd = "</script><b>$^"
    borders = [{**border("A-B"), "name": "<img src=x>", "to": odd}, {**border("A-B"), "to": odd}, border("A-__proto__")]
    inputs = day(borders, {"A": 10, odd: -10, "__proto__": 0}, {"settings": {"hub_time_limit_seconds": 0}})
    result = calculate(inputs)
    page = opened(render_report(inputs, result, [], 1))
    labels = page.evaluate(LABELS, "zones")
    assert odd in [label["text"] for label in labels]
    assert overlapping(labels) == []
    assert page.locator("img").count() == 0
    assert "Degraded" in page.locator(".alert").inner_text()
    assert main_picture(inputs, result).startswith(b"\x89PNG")


def test_a_full_border_a_warning_and_a_missing_comparison_show(opened, monkeypatch):
    def give_up(*_):
        raise OperationalError("the solver gave up")

    monkeypatch.setattr("dasec_pipeline.review.report.day_page.least_volume_hubs", give_up)
    inputs = divided_day({"ramp_mw": 900.0}, forward={"A-C": 500.07, "A-B": 400.1})
    result = calculate(inputs)
    page = opened(render_report(inputs, result, check_result(inputs, result), 1))
    colours = page.evaluate("document.getElementById('zones').layout.annotations.slice(0, 3).map(a => a.arrowcolor)")
    assert colours == ["#2b6cb0", "#dd6b20", "#2b6cb0"]  # A-B has a tick to spare, A-C less, and B-C has no capacity
    text = page.inner_text("body")
    assert "1 warnings from the calculation" in text
    assert "area_balance" in text
    assert "least volume could not be calculated" in text


def test_a_degraded_comparison_is_not_shown_as_least_volume(monkeypatch):
    inputs = divided_day()
    result = calculate(inputs)
    monkeypatch.setattr(
        "dasec_pipeline.review.report.day_page.least_volume_hubs", lambda *_: replace(result.hubs, degraded="no")
    )
    assert b"could not be calculated" in render_report(inputs, result, [], 1)


def test_a_figure_does_not_sit_where_two_borders_cross():
    lines = lay_out(["DE_LU", "DK1", "NL", "NO2"], {"a": ("DE_LU", "NO2"), "b": ("DK1", "NL")}).lines
    for own, other in (("a", "b"), ("b", "a")):
        points = np.linspace(lines[other]["start"], lines[other]["end"], 200)
        assert not (np.abs(points - lines[own]["figure_at"]) < (17, 5)).all(axis=1).any()


def test_day_without_borders(opened):
    inputs = day([], {"A": 0})
    result = calculate(inputs)
    assert [label["text"] for label in opened(render_report(inputs, result, [], 1)).evaluate(LABELS, "zones")] == ["A"]
    assert main_picture(inputs, result).startswith(b"\x89PNG")
