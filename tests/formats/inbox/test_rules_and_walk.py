import pytest
from click.testing import CliRunner

from dasec_pipeline.cli.main import main
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.inbox.walk import signatures
from tests.formats.documents import DAY, document, first_values, period, said, series, topology, write, zipped

NAMELESS = ",0\n2026-04-20 22:00,5\n"
RULE = '[[files]]\npath = "{}"\nclock = "UTC"\nquantity = "{}"\n{}\n'


def rule(path="export*.csv", quantity="prices", subject='zone = "BE"'):
    return RULE.format(path, quantity, subject)


@pytest.mark.parametrize(
    ("files", "rules", "values"),
    [
        ({"a/export1.csv": NAMELESS}, rule(), {"price BE": 5}),
        ({"a/x.csv": NAMELESS}, rule("inbox/a", "capacities", 'from = "BE"\nto = "FR"'), {"capacity BE>FR": 5}),
        ({"a.zip": zipped({"export.csv": NAMELESS})}, rule() + rule("a.zip", subject='zone = "FR"'), {"price FR": 5}),
        ({"intraday_NL.csv": NAMELESS}, rule("*.csv"), {"price BE": 5}),
        ({"2026-04-21/cut.zip": "PK\x03\x04"}, '[[files]]\npath = "cut.zip"\nignore = true', {}),
    ],
)
def test_a_rule_in_the_home_settles_a_file(tmp_path, files, rules, values):
    write(tmp_path, {"input_rules.toml": rules})
    rows = InputFolder(write(tmp_path / "inbox", files), topology()).rows(DAY)
    assert (first_values(rows), rows.faults, rows.warnings) == (values, (), ())


def test_a_changed_rule_is_seen_by_the_index_the_signatures_and_the_days_files(tmp_path):
    inbox, rules = write(tmp_path / "elsewhere", {"export.csv": NAMELESS}), tmp_path / "home" / "input_rules.toml"
    seen = []
    for zone in ("BE", "NL", "DE_LU"):
        write(rules.parent, {rules.name: rule(subject=f'zone = "{zone}"')})
        folder = InputFolder(inbox, topology(), tmp_path / "index", rules)
        assert first_values(folder.rows(DAY)) == {f"price {zone}": 5}
        seen.append((signatures(inbox, rules)[rules.name], folder.files(DAY)[rules.name]))
    assert seen[0][0] != seen[2][0] and len({digest for _, digest in seen}) == 3
    rules.unlink()
    folder.refresh()
    assert "names no zone" in said(folder.rows(DAY.replace(day=20)).warnings)


@pytest.mark.parametrize(
    ("rules", "reason"),
    [("[[files]", "line 1"), (rule().replace("UTC", "Mars"), "files 1 clock"), (rule(subject='zones = "BE"'), "zones")],
)
def test_rules_that_cannot_be_read_stop_every_day(tmp_path, rules, reason):
    faults = said(InputFolder(write(tmp_path, {"input_rules.toml": rules}), topology()).rows(DAY).faults)
    assert "input_rules.toml: the rules cannot be read" in faults and reason in faults


def test_the_walk_passes_over_transfers_and_survives_link_loops(tmp_path):
    kept = ["a/x.csv", "marginalpdbc_20260421.1", "x.csv.20260421"]
    unfinished = ["x.csv.filepart", "x.csv.6eB3f2Ac", "x.csv.1a2b3c4d.partial", ".x.csv.Ab12Cd"]
    inbox = write(write(tmp_path, {"outside.csv": ""}) / "inbox", dict.fromkeys(kept + unfinished, ""))
    for name, target in {"a/up": inbox, "a/here": inbox / "a", "home": tmp_path, "self": inbox / "self"}.items():
        (inbox / name).symlink_to(target)
    assert sorted(signatures(inbox)) == sorted([*kept, "self"])
    assert sorted(reading.file for reading in InputFolder(inbox, topology()).readings) == sorted([*kept, "self"])


def test_inspect_prints_rows_as_the_files_state_them(tmp_path):
    nordlink = document("A09", series("10YNO-2--------T", "DE_LU", period([969])))
    write(tmp_path / "home", {"input_rules.toml": rule()})
    write(tmp_path / "in", {"export.csv": NAMELESS, "b.xml": nordlink, "notes": "hi"})
    arguments = [
        "inspect",
        str(tmp_path / "in"),
        "--rows",
        "--home",
        str(tmp_path / "home"),
        "--topology",
        "sdac-zones",
    ]
    result = CliRunner().invoke(main, arguments)
    assert (result.exit_code, result.stdout.splitlines()) == (
        0,
        [
            "table,mtu_start,name,from_zone,to_zone,value",
            "given_exchanges,2026-04-20T22:00:00Z,DE_LU-NO2,NO2,DE_LU,969.0",
            "prices,2026-04-20T22:00:00Z,BE,,,5.0",
        ],
    )
    assert "the cable's loss was added" in result.stderr
