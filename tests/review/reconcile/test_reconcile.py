import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.review.reconcile.differences import Reconciliation, plot_errors, reconcile
from tests.calculation.days import DAY, MTUS, day, triangle
from tests.review.commands import POSITIONS, as_official, dasec
from tests.review.versions import published


def test_reconcile(home):
    published(home)
    rows = [f"{mtu.isoformat()},A-C,A,C,{612.5 if mtu == MTUS[5] else 600}" for mtu in MTUS]
    (home / "theirs.csv").write_text("\n".join(["mtu_start,border,from_zone,to_zone,sent_mw", *rows, ""]))
    arguments = ("reconcile", DAY, "2026-01-16", "--official", home / "theirs.csv", "--home", home)
    result = dasec(*arguments, "--json", "--tolerance", 1)
    found = json.loads(result.stdout)
    assert result.exit_code == 3
    assert found["max_error_mw"] == 12.5
    assert [(row["mtu_start"], row["error_mw"]) for row in found["worst"]] == [("2026-01-15T04:00:00Z", -12.5)]
    assert found["mtus_without_official"] == {"A-B": 24, "B-C": 24}
    assert found["skipped_days"] == {"2026-01-16": "not published"}
    assert (home / "reconciliation.png").read_bytes().startswith(b"\x89PNG")


def test_reconcile_refuses_nothing_to_compare_and_rows_that_disagree():
    ours = calculate_zones(day(triangle(), POSITIONS)).exchanges
    with pytest.raises(Refusal, match="no official exchange"):
        reconcile(ours, as_official(ours.iloc[:0]))
    with pytest.raises(Refusal, match="official rows disagree"):
        reconcile(ours, as_official(pd.concat([ours, ours.iloc[:1].assign(sent_mw=1.0)])))


def against(rows):
    """Our 600 MW from A to C in each hour, against rows of (minutes into the day, sender, receiver, MW)."""
    official = [(MTUS[0] + pd.Timedelta(minutes=minutes), "A-C", *rest) for minutes, *rest in rows]
    ours = calculate_zones(day(triangle(), POSITIONS)).exchanges
    return reconcile(ours, as_official(pd.DataFrame(official, columns=ours.columns[:5])))


def test_a_finer_series_is_averaged_and_both_directions_are_netted():
    quarters = [(15 * n, "A", "C", mw) for n, mw in enumerate([600.0, 600.0, 640.0, 680.0])]
    assert against([*quarters, (0, "C", "A", 20.0)]).rows["official_mw"].tolist() == [625]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((0, "C", "A", -300.0), "never negative"),
        ((60, "A", "C", np.inf), "or infinite"),
        ((65, "A", "C", 600.0), "no MTU starts"),
        ((60, "A", "B", 600.0), "not the border's"),
    ],
)
def test_an_impossible_official_row_is_refused(row, message):
    with pytest.raises(Refusal, match=f"official.csv, row 3, A-C, MTU .*{message}"):
        against([(0, "A", "C", 300.0), row])


def test_a_bad_day_is_not_skipped_because_another_agrees(home):
    published(home)
    published(home, date(2026, 1, 16))
    rows = ["2026-01-15T10:00Z,A-C,A,C,600", "2026-01-16T10:00Z,A-C,A,C,0.5", "2026-01-16T10:00Z,A-C,A,C,900"]
    (home / "theirs.csv").write_text("\n".join(["mtu_start,border,from_zone,to_zone,sent_mw", *rows, ""]))
    sources = ("--official", home / "theirs.csv", "--home", home)
    outcome = dasec("reconcile", DAY, "2026-01-16", "--tolerance", 1, *sources)
    assert (outcome.exit_code, outcome.stderr.count("official rows disagree")) == (3, 1)
    assert "900 here, but 0.5 in theirs.csv, row 3" in outcome.stderr

    assert dasec("reconcile", DAY, DAY, "--plot", home / "new" / "errors.svg", *sources).exit_code == 0
    assert dasec("reconcile", DAY, DAY, "--plot", home / "errors.txt", *sources).exit_code == 2
    shutil.copy(home / "published/2026-01-16/v1/zone_exchanges.csv", home / "published/2026-01-15/v1")
    assert "zone_exchanges.csv: has changed" in dasec("reconcile", DAY, DAY, *sources).stderr


def test_the_plot_of_a_year_shows_its_one_bad_mtu(tmp_path):
    mtus = pd.date_range(MTUS[0], periods=365 * 96, freq="15min")
    errors = np.where(np.arange(len(mtus)) == 10_001, 50.0, 0.0)
    rows = pd.DataFrame({"mtu_start": mtus, "border": "A-C", "from_zone": "A", "to_zone": "C", "error_mw": errors})
    plot_errors(Reconciliation(rows, {}), tmp_path / "plot.png")
    left_of_the_colour_bar = imread(tmp_path / "plot.png")[:, :800]
    assert (left_of_the_colour_bar[..., 0] - left_of_the_colour_bar[..., 1] > 0.3).any()
