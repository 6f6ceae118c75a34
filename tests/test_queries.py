"""The manual's queries, run from its page."""

import re
from datetime import timedelta
from pathlib import Path

import duckdb

from dasec_pipeline.market.errors import Fault
from tests.calculation.days import DAY
from tests.review.versions import published

PAGE = (Path(__file__).parents[1] / "docs" / "analysts" / "query.md").read_text()


def test_the_queries_give_the_sums_solved_analytically(tmp_path, monkeypatch, capsys):
    second, third = DAY + timedelta(days=1), DAY + timedelta(days=2)
    published(tmp_path, export=30)  # replaced by the next
    published(tmp_path)
    published(tmp_path, second, export=300, prices=(10, None, 30), minutes=15)
    published(tmp_path, third, made_up=True)
    published(tmp_path, third + timedelta(days=1), warnings=[Fault(message="odd signs", caution=True)])
    monkeypatch.chdir(tmp_path)
    *in_database, in_parquet = re.findall("```sql\n(.*?)```", PAGE, re.DOTALL)
    with duckdb.connect("dasec.duckdb", read_only=True) as database:
        energy, income, between_ccps = (database.sql(query).fetchall() for query in in_database)
    # A-C carries two thirds of the export, and the way by B one third, for 24 hours.
    assert [row for row in energy if row[3]] == [
        ("A-B", "A", "B", 9600, 9600),
        ("A-C", "A", "C", 19200, 19200),
        ("B-C", "B", "C", 9600, 9600),
    ]
    assert [row[2] for row in income] == [300 * 5 * 24, 600 * 10 * 24, 300 * 5 * 24, None, 200 * 20 * 24, None]
    assert between_ccps == [("X", "Y", 19200)]
    assert duckdb.connect().sql(in_parquet).fetchall() == [("A", 10), ("B", 15), ("C", 25)]
    exec(re.search("```python\n(.*?)```", PAGE, re.DOTALL)[1])
    assert str(third) in capsys.readouterr().out
