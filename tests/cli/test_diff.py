import json

import pandas as pd

from tests.calculation.days import DAY, MTUS, border, triangle
from tests.review.commands import dasec
from tests.review.versions import published


def changes(home):
    return json.loads(dasec("diff", DAY, "--json", "--home", home).stdout)


def counts(home):
    return {table: len(rows) for table, rows in changes(home)["tables"].items() if rows}


def given(*rows):
    return pd.DataFrame(rows, columns=["mtu_start", "border", "from_zone", "to_zone", "sent_mw"])


def test_the_summary_leads_and_a_reversal_counts_once(tmp_path):
    published(tmp_path)
    published(tmp_path, export=-300)
    # A-C goes from 600 MW to 200 the other way. NFE was 600 * 20 * 24, and is -200 * 10 * 24.
    found = changes(tmp_path)
    assert found["borders"]["zone"][0] == {"border": "A-C", "mtus": 24, "largest_mw": 800, "moved_mwh": 19200}
    assert found["exposures"] == [{"ccp_a": "X", "ccp_b": "Y", "old": 288000, "new": -48000, "change": -336000}]
    exchanges = dict.fromkeys(["zone_exchanges", "area_exchanges", "hub_exchanges"], 72)
    assert counts(tmp_path) == {"net_positions": 48, **exchanges, "exposures": 1}
    text = " ".join(dasec("diff", DAY, "--home", tmp_path).stdout.split())
    assert text.index("A-C 24 800.0 19200.0") < text.index("X Y 288000.00 -48000.00") < text.index("net_positions")
    assert "2026-01-14T23:00:00Z A-C A C sent_mw 600.0 -200.0 -800.0" in text
    assert "from_area" not in text and "hub_exchanges: 72 changed as at the level above" in text


def test_input_that_no_rule_used_is_left_out(tmp_path):
    borders, before = triangle({"use_given_exchange": False}), MTUS[0] - pd.Timedelta(hours=1)
    published(tmp_path, borders=borders)
    unused = given((before, "A-B", "A", "B", 5), *((mtu, "A-C", "A", "C", 7) for mtu in MTUS))
    published(tmp_path, borders=borders, given=unused, prices=(10, 99, 21))
    assert counts(tmp_path) == {"prices": 24, "exposures": 1}  # B has no CCP, so only C's price counts


def test_unused_input_that_changed_is_not_called_unchanged(tmp_path):
    borders = triangle({"use_given_exchange": False})
    published(tmp_path, borders=borders, prices=(10, 15, 20))
    unused = given(*((mtu, "A-C", "A", "C", 7) for mtu in MTUS))
    published(tmp_path, export=300, borders=borders, given=unused, prices=(10, 150, 20))
    lines = dasec("diff", DAY, "--home", tmp_path).stdout.splitlines()
    for table in ("prices", "given_exchanges"):
        assert f"{table}: no change in what the calculation uses; the rest is not compared" in lines
    assert "capacities: unchanged" in lines


def test_the_exchange_that_a_ramp_starts_from_counts(tmp_path):
    for sent in (600, 500):
        start = given((MTUS[0] - pd.Timedelta(hours=1), "A-C", "A", "C", sent))
        published(tmp_path, borders=triangle({"ramp_mw": 300.0}), given=start)
    assert counts(tmp_path) == {"given_exchanges": 1}


def test_another_resolution_or_a_turned_border_changes_no_value(tmp_path):
    published(tmp_path)
    published(tmp_path, borders=[*triangle()[:2], {**border("C-A"), "name": "A-C"}], minutes=15)
    assert counts(tmp_path) == {}
    assert len(changes(tmp_path)["topology"]) == 2


def test_a_first_version_has_no_changes_and_a_damaged_one_is_refused(tmp_path):
    first = published(tmp_path)
    assert counts(tmp_path) == {}
    published(tmp_path, export=300)
    (first.path / "zone_exchanges.csv").write_text("edited")
    refused = dasec("diff", DAY, "--home", tmp_path)
    assert (refused.exit_code, "zone_exchanges.csv: has changed" in refused.stderr) == (3, True)
