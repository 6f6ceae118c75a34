from datetime import timedelta

import pytest

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.events import PROGRAM
from dasec_pipeline.storage.record.record_file import append
from tests.calculation.days import DAY, MTUS
from tests.review.commands import dasec
from tests.review.report.screens import flaws_at_each_width
from tests.review.versions import published

DAYS = [DAY + timedelta(days=n) for n in range(5)]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A sound day, a made-up one of quarter-hours with a caution, a refused one, a damaged one, and one not run."""
    path = tmp_path_factory.mktemp("a home")
    published(path, DAYS[0])
    caution = Fault(message="<b>signs</b> may be reversed", caution=True)
    published(path, DAYS[1], export=-300, minutes=15, made_up=True, warnings=[caution])
    append(Home(path), DAYS[2], PROGRAM.did("refused", reason="A: the price is missing"))
    (published(path, DAYS[3]).path / "exposures.csv").write_text("edited")
    (path / "official").mkdir()
    rows = "".join(f"{mtu.isoformat()},A-C,A,C,{607.5 if mtu == MTUS[3] else 600}\n" for mtu in MTUS)
    (path / "official" / "flows.csv").write_text(f"mtu_start,border,from_zone,to_zone,sent_mw\n{rows}")
    return path


def report(home, tmp_path, last):
    assert dasec("report", DAY, last, "--output", tmp_path / "page.html", "--home", home).exit_code == 0
    return (tmp_path / "page.html").read_bytes()


def reading(page, title):
    return page.locator(".card", has=page.get_by_text(title, exact=True)).locator("output").inner_text()


def test_each_day_has_its_state_and_its_published_numbers(opened, home, tmp_path):
    page = opened(report(home, tmp_path, DAYS[-1]))
    states = [day.get_attribute("title").partition(": ")[2] for day in page.locator("#calendar a").all()]
    assert states == ["published", "published, with cautions, made-up data", "refused", "damaged", "unpublished"]
    assert "Caution: <b>signs</b> may be reversed" in page.inner_text("body")
    assert "Do not nominate" in page.inner_text("header")
    for step, when, sent, nfe in (
        (23, f"{DAYS[0]} 23:00 CET", "600.0 MW", "288,000.00 EUR"),
        (25, f"{DAYS[1]} 00:15 CET", "-200.0 MW", "-48,000.00 EUR"),
        (121, f"{DAYS[3]} 00:00 CET", "none", "none"),
    ):
        page.locator("#mtu").fill(str(step))
        assert (page.inner_text("#time"), reading(page, "A > C"), reading(page, "X | Y")) == (when, sent, nfe)
    assert "A-C · 14,400 MWh out, 4,800 in" in page.inner_text("#borders")
    assert "On 1 day, our zone exchanges are at most 7.5 MW from the official ones" in page.inner_text("main")
    assert "That leaves out 48 exchanges with no official value" in page.inner_text("main")
    assert flaws_at_each_width(page) == []
    page.locator("#calendar a").first.click()
    assert page.url == (home / "published" / str(DAY) / "v1" / "report.html").as_uri()


def test_a_long_range_is_drawn_by_day(opened, home, tmp_path):
    page = opened(report(home, tmp_path, DAY + timedelta(days=364)))
    page.locator("#mtu").fill("1")
    assert (page.inner_text("#time"), reading(page, "A > C")) == (str(DAYS[1]), "-200.0 MW")
    assert "On 1 day, our zone exchanges are at most 7.5 MW from the official ones" in page.inner_text("main")
    page.select_option("#zone", "B")
    assert page.locator("#borders b").all_text_contents() == ["A > B", "B > C"]
    assert flaws_at_each_width(page) == []


def test_agreement_follows_a_change_on_either_side(tmp_path):
    def largest(export, official):
        published(tmp_path, export=export)
        (tmp_path / "official").mkdir(exist_ok=True)
        text = f"mtu_start,border,from_zone,to_zone,sent_mw\n{MTUS[0].isoformat()},A-C,A,C,{official}\n"
        (tmp_path / "official" / "flows.csv").write_text(text)
        return report(tmp_path, tmp_path, DAY).decode().partition("at most <b>")[2].partition(" MW")[0]

    assert [largest(900, 600), largest(900, 600), largest(900, 600.5), largest(300, 600.5)] == [
        "0",
        "0",
        "0.5",
        "400.5",
    ]


def test_a_long_range_passes_on_what_its_workers_refuse(tmp_path):
    published(tmp_path)
    (tmp_path / "a.csv").write_text(f"mtu_start,border,from_zone,to_zone,sent_mw\n{MTUS[0].isoformat()},A-C,A,B,5\n")
    ran = dasec("report", DAY, DAY + timedelta(days=40), "--official", tmp_path / "a.csv", "--home", tmp_path)
    assert (ran.exit_code, "a.csv" in ran.stderr, "these ends are not the border's" in ran.stderr) == (3, True, True)


def test_a_range_with_nothing_published_says_so(opened, tmp_path):
    assert "1 day: 1 unpublished" in opened(report(tmp_path / "home", tmp_path, DAY)).inner_text("header")


def test_no_page_is_written_into_a_publication_or_from_official_files_that_match_nothing(home, tmp_path):
    inside = home / "published" / str(DAY) / "v1" / "report.html"
    assert dasec("report", DAY, DAY, "--output", inside, "--home", home).exit_code == 2
    ran = dasec("report", DAY, DAY, "--output", tmp_path / "a.html", "--official", tmp_path, "--home", home)
    assert (ran.exit_code, list(tmp_path.iterdir())) == (3, [])
