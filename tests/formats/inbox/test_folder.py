import gzip
import hashlib
import os
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dasec_pipeline.formats.inbox import folder as folder_module
from dasec_pipeline.formats.inbox.day_rows import rows_of_day
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.formats.inbox.recognition import read_content
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.numbers import parse_number
from dasec_pipeline.formats.topology_file import parse_topology
from dasec_pipeline.market.errors import Refusal
from tests.formats.documents import DAY, TOML, document, mtus, prices, read, said, topology, write, zipped
from tests.formats.same_day import FORMATS, made_up

NEXT = DAY + timedelta(days=1)
POSITIONS = "mtu_start,level,name,net_position_mw\n2026-04-21 05:00,zone,BE,1\n"
EXCHANGES = "mtu_start,border,from_zone,to_zone,sent_mw\n" + "".join(
    f"2026-04-21 {hour}:00,BE-DE_LU,BE,DE_LU,{hour}\n" for hour in (22, 23)
)


@pytest.fixture
def parsed(monkeypatch):
    names = []
    monkeypatch.setattr(folder_module, "read_content", lambda *args: names.append(args[0]) or read_content(*args))
    return names


def test_hidden_and_lock_files_are_passed_over(tmp_path):
    names = ["a/b/used", ".hidden", ".git/x", "~$book.xlsx", "x.csv.part", ".~lock.x.csv#"]
    folder = InputFolder(write(tmp_path, dict.fromkeys(names, POSITIONS)), topology())
    assert folder.files(DAY) == {"a/b/used": hashlib.sha256(POSITIONS.encode()).hexdigest()}
    assert (folder.days(), folder.files(NEXT)) == ([DAY], {})


def test_refresh_parses_only_what_changed(tmp_path, parsed):
    folder = InputFolder(write(tmp_path, {"a": POSITIONS, "b": EXCHANGES, "c": POSITIONS}), topology())
    parsed.clear()
    status = (tmp_path / "a").stat()
    write(tmp_path, {"new": POSITIONS.replace("BE,1", "BE,2")})
    os.utime(tmp_path / "new", ns=(status.st_atime_ns, status.st_mtime_ns))
    (tmp_path / "new").replace(tmp_path / "a")
    (tmp_path / "c").unlink()
    folder.refresh()
    assert parsed == ["a"]
    assert folder.rows(DAY).net_positions["net_position_mw"].tolist() == [2]


def test_a_day_in_many_small_files_is_parsed_once(tmp_path, parsed):
    folder = InputFolder(write(tmp_path, dict.fromkeys(map(str, range(70)), POSITIONS)), topology())
    assert len(folder.rows(DAY).net_positions) == len(parsed) == 70


def test_files_that_a_pool_parsed_give_their_rows_with_no_second_parsing(tmp_path, parsed):
    write(tmp_path, {"a": EXCHANGES, "b": POSITIONS})
    with ProcessPoolExecutor(1) as pool:
        rows = InputFolder(tmp_path, topology(), pool=pool).rows(DAY)
    assert (rows.given_exchanges["sent_mw"].tolist(), rows.net_positions["name"].tolist()) == ([22, 23], ["BE"])
    assert parsed == []


def test_only_short_files_are_dropped_from_memory(tmp_path, monkeypatch, parsed):
    monkeypatch.setattr(folder_module, "_SHORT_ROWS_KEPT", 0)
    week = POSITIONS + "".join(f"2026-04-{day} 05:00,zone,BE,1\n" for day in range(22, 28))
    folder = InputFolder(write(tmp_path, {"day": POSITIONS, "week": week}), topology())
    assert len(folder.rows(DAY).net_positions) == 2
    assert parsed == ["day", "week", "day"]


def test_official_files_are_parsed_once_over_many_days_and_again_when_changed(tmp_path, parsed):
    write(tmp_path, {"a": EXCHANGES, "b": EXCHANGES.replace(str(DAY), str(NEXT))})
    assert [len(read_official(tmp_path, topology(), [day])) for day in (DAY, NEXT)] == [2, 2]
    write(tmp_path, {"a": EXCHANGES.replace(",23\n", ",230\n")})
    assert read_official(tmp_path, topology(), [DAY])["sent_mw"].tolist() == [22, 230]
    assert parsed == ["a", "b", "a"]


def test_an_oversized_document_stops_the_days_that_it_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "DOCUMENT_BYTES", 10)
    assert "the limit of" in said(read(tmp_path, document("A44", prices("FR", [1]))).faults)


def test_an_empty_archive_is_not_passed_over(tmp_path):
    assert "is empty" in said(read(tmp_path, zipped({})).warnings)


def test_with_an_index_a_new_process_parses_only_its_own_day(tmp_path, parsed):
    files = {"a": POSITIONS, "b": POSITIONS.replace(str(DAY), str(NEXT)), "junk": "junk"}
    inbox, index = write(tmp_path / "inbox", files), tmp_path / "index.json"
    first = InputFolder(inbox, topology(), index)
    parsed.clear()
    second = InputFolder(inbox, topology(), index)
    assert (second.days(), second.files(DAY), second.unreadable) == ([DAY, NEXT], first.files(DAY), first.unreadable)
    assert len(second.rows(NEXT).net_positions) == 1 and "junk" in said(second.rows(NEXT).warnings)
    assert parsed == ["b"]
    write(inbox, {"a": POSITIONS + "\n"})
    assert "changed while" in said(second.rows(DAY).faults)


@pytest.mark.parametrize("stale", ["damaged", "another topology"])
def test_a_stale_index_is_made_again(tmp_path, stale):
    inbox, index = write(tmp_path / "inbox", {"a": "mtu_start,Paris (MW)\n2026-04-21 05:00,1"}), tmp_path / "index"
    assert InputFolder(inbox, topology(), index).days() == []
    if stale == "damaged":
        index.write_text("[")
    assert InputFolder(inbox, topology('[[areas]]\nname = "Paris"\nzone = "FR"'), index).days() == [DAY]


@pytest.mark.parametrize(
    ("before", "after", "again"),
    [
        ("format = 1", "format = 1  # a comment", []),
        ("quadratic_cost = 1.0", "quadratic_cost = 2.0", []),
        (
            "format = 1",
            'format = 1\ndecouplings = [{valid_from = 2026-04-21, valid_to = 2026-04-21, zones = ["FR"]}]',
            [],
        ),
        ('"Pays-Bas"', '"Pays-Bas", "Holland"', ["holland"]),
        ("hvdc = true", "hvdc = true\nvalid_to = 2026-04-20", ["cable"]),
    ],
)
def test_a_topology_edit_has_only_the_files_read_again_that_it_affects(tmp_path, parsed, before, after, again):
    files = {"positions": POSITIONS, "prices": document("A44", prices("FR", [1]))}
    files |= {"holland": "mtu_start,Holland net position\n2026-04-22 05:00,1\n"}
    files |= {"cable": "mtu_start,BE>DE_LU sent\n2026-04-21 05:00,1\n"}
    inbox, edited = write(tmp_path / "inbox", files), parse_topology(TOML.replace(before, after).encode(), "")
    InputFolder(inbox, topology(), tmp_path / "index")
    parsed.clear()
    kept = InputFolder(inbox, edited, tmp_path / "index")
    assert parsed == again
    fresh = InputFolder(inbox, edited)
    assert (kept.days(), kept.files(DAY), kept.unreadable) == (fresh.days(), fresh.files(DAY), fresh.unreadable)


def test_a_supplied_ramp_makes_the_day_befores_exchanges_count(tmp_path):
    header = "mtu_start,border,from_zone,to_zone,capacity_mw,ramp_mw\n"
    for ramp, files in (("", {"limits"}), ("50", {"limits", "before"})):
        write(tmp_path, {"before": EXCHANGES, "limits": f"{header}{NEXT} 00:00,BE-DE_LU,BE,DE_LU,900,{ramp}\n"})
        assert InputFolder(tmp_path, topology()).files(NEXT).keys() == files


def test_a_damaged_file_stops_only_the_day_that_its_path_names(tmp_path):
    cut = zipped({"a": POSITIONS})[:40]
    folder = InputFolder(
        write(tmp_path, {f"{DAY}/capacities.xlsx": cut, "old.zip": cut, f"{NEXT}/notes": "hi"}), topology()
    )
    assert "capacities.xlsx" in said(folder.rows(DAY).faults)
    assert not folder.rows(NEXT).faults
    assert "old.zip" in said(folder.rows(NEXT).warnings)


def test_a_day_gets_the_given_exchanges_of_the_hour_before(tmp_path):
    assert read(tmp_path, EXCHANGES, day=NEXT).given_exchanges["sent_mw"].tolist() == [23]


def test_official_exchanges_are_those_of_the_days_asked_for(tmp_path):
    write(tmp_path, {"good": EXCHANGES, "bad": EXCHANGES.replace(",23\n", ",x\n"), "junk": "junk"})
    assert read_official(tmp_path / "good", topology(), [DAY, NEXT])["sent_mw"].tolist() == [22, 23]
    assert read_official(tmp_path, topology(), [NEXT]).empty
    for name, reason in (("bad", "not a number"), ("junk", "no format")):
        with pytest.raises(Refusal, match=reason):
            read_official(tmp_path / name, topology(), [DAY])


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("FILE_BYTES", 10, POSITIONS),
        ("UNZIPPED_BYTES", 10, zipped({"a": POSITIONS})),
        ("UNZIPPED_BYTES", 10, gzip.compress(POSITIONS.encode())),
        ("DOCUMENT_BYTES", 10, document("A44", prices("FR", [1]))),
        ("ZIP_MEMBERS", 1, zipped({"a": POSITIONS, "b": POSITIONS})),
        ("ZIP_LEVELS", 3, zipped({"a": zipped({"b": zipped({"c": zipped({"d": POSITIONS})})})})),
        ("NESTING", 32, "<a>" * 40 + "</a>" * 40),
        ("NESTING", 32, "[" * 40 + "]" * 40),
        ("NESTING", 32, "[" * 100_000),
        ("ROWS", 1, EXCHANGES),
        ("ROWS", 1, pd.DataFrame({"mtu_start": mtus(), "BE price": 1}).to_parquet()),
        ("ROWS", 99, document("A44", prices("FR", {1: 1}, length=100, curve="A03"))),
        ("COLUMNS", 5000, POSITIONS + "," * 6000),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_limits(tmp_path, monkeypatch, limit, value, content):
    monkeypatch.setattr(size_limits, limit, value)
    rows = InputFolder(write(tmp_path, {f"{DAY}/file": content}), topology()).rows(DAY)
    assert "the limit of" in said(rows.faults)


SEEDS = [c.encode() if isinstance(c, str) else c for form in FORMATS.values() for c in form(made_up(DAY, 60)).values()]
NAMES = Names(topology())


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(SEEDS) - 1), st.floats(0, 1), st.integers(0, 2000), st.binary(max_size=6))
def test_a_damaged_file_gives_rows_or_a_reason(seed, where, cut, inserted):
    content = SEEDS[seed]
    at = int(where * len(content))
    readings = read_content("file", content[:at] + inserted + content[at + cut :], NAMES)
    rows = rows_of_day(readings, DAY)
    assert all(reading.parts or reading.remarks for reading in readings)
    assert rows.net_positions["mtu_start"].between(mtus()[0], mtus(NEXT)[0], inclusive="left").all()


@settings(derandomize=True, database=None)
@given(st.integers(-(10**9), 10**9), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_read_back_in_every_notation(cents, marks):
    assert parse_number(f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks)), marks[1]) == cents / 100
