from datetime import date

import pytest

from dasec_pipeline.formats.topology_file import TOPOLOGY_BYTES, parse_topology, read_topology
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on


def entry(table, keys):
    return f"[[{table}]]\n" + keys.replace("; ", "\n") + "\n"


def border(name, start, end, more=""):
    keys = f"name='{name}'; from='{start}'; to='{end}'; ccr='R'; approach='cntc'; linear_cost=0; quadratic_cost=1; "
    return entry("borders", keys + more)


def hub(name, area):
    return entry("hubs", f"name='{name}'; area='{area}'; nemo='{name}'")


def faults(text):
    with pytest.raises(Refusal) as refusal:
        parse_topology(text if isinstance(text, bytes) else text.encode(), "t.toml")
    assert {fault.file for fault in refusal.value.faults} == {"t.toml"}
    return [str(fault) for fault in refusal.value.faults]


INNER = entry("area_borders", "name='D1-D2'; from='D1'; to='D2'; linear_cost=0; quadratic_cost=1")
SOUND = "".join(
    [
        "format = 1\n",
        *(entry("zones", f"name='{zone}'") for zone in ("A", "B", "D", "Île")),
        *(entry("areas", f"name='{area}'; zone='D'") for area in ("D1", "D2")),
        border("A-B", "A", "B"),
        border("A-D", "A", "D"),
        entry("area_borders", "name='A-D1'; from='A'; to='D1'; border='A-D'; thermal_capacity_mw=3; linear_cost=1"),
        INNER,
        *(hub(name, "A") for name in "XY"),
    ]
)
DATES = "valid_from=2026-01-01; valid_to=2026-01-01; "


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings_and_line_ends_make_no_difference(encoding, newline):
    topology = parse_topology(SOUND.replace("\n", newline).encode(encoding), "t.toml")
    assert network_on(topology, date(2026, 1, 1)).islands == [["A", "B", "D"], ["Île"]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SOUND.replace("format = 1", ""), "must begin with `format = 1`"),
        (SOUND.replace("format = 1", "format = 2\nnew = 1"), "upgrade dasec"),
        (SOUND.encode("cp1252"), "row 9: the text is not UTF-8"),
        (SOUND + "[[", "not valid TOML"),
        ("format = 1", "no [[zones]] entry"),
        (SOUND + "[hub_lines]", "heading [[hub_lines]]"),
        (SOUND + entry("zone", "name='Q'"), "unknown key 'zone'; did you mean 'zones'?"),
        (SOUND + entry("zones", "name='Q'; virtuel=true"), "zone Q: unknown key 'virtuel'"),
        (SOUND + entry("zones", "virtual=true"), "zone entry 5: name is missing"),
        (SOUND + entry("zones", "name='Q'; eic='10Y'"), "16 capitals"),
        (SOUND + entry("zones", "name='A'"), "zone A: duplicate name"),
        (SOUND + entry("zones", "name='Q'; aliases=['a']"), "alias 'a' also stands for zone A"),
        (SOUND + entry("zones", "name='Q'; valid_from=2026-02-01; valid_to=2026-01-01"), "valid_from is after"),
        (SOUND + entry("zones", "name='A'; " + DATES), "other dates (from 2026-01-01 until 2026-01-01)"),
        (SOUND + entry("zones", "name='Q'; valid_to=2025-12-31") + border("AQ", "A", "Q"), "'Q' (from 2026-01-01)"),
        (SOUND + entry("areas", "name='Q'; zone='Z'"), "area Q: unknown zone 'Z'"),
        (SOUND + entry("areas", "name='B'; zone='Île'"), "taken by the sole area of zone B"),
        (SOUND + hub("Q", "Z"), "hub Q: unknown area 'Z'"),
        (SOUND + hub("B", "A"), "taken by the sole hub of area B"),
        (
            SOUND + "ccp='ECC'\n" + entry("hubs", "name='Q'; area='B'; nemo='Y'; ccp='Ecc '"),
            "nemo Y: its hubs spell their CCP 'ECC' and 'Ecc '",
        ),
        (SOUND + border("AA", "A", "A"), "the same zone"),
        (SOUND + border("B-D", "B", "D"), "needs [[area_borders]]"),
        (SOUND + border("2", "A", "B", "loss=1"), "border 2: loss cannot be 1"),
        (SOUND + border("2", "A", "B").replace("quadratic_cost=1", "quadratic_cost=0"), "must be greater than 0"),
        (SOUND.replace(INNER, ""), "zone D: its areas are not connected: no area border joins (D1) to (D2)"),
        (SOUND.replace(INNER, INNER.replace("linear_cost=0", "")), "D1-D2: linear_cost is missing"),
        (SOUND.replace("thermal_capacity_mw=3", ""), "A-D1: thermal_capacity_mw is missing"),
        (SOUND.replace("name='D1-D2'", "name='A-B'"), "taken by the sole area border of border A-B"),
        (
            SOUND + entry("area_borders", "name='2'; from='B'; to='D2'; border='A-D'; thermal_capacity_mw=1"),
            "joins zones B and D, but border A-D does not",
        ),
        (
            SOUND
            + entry("area_borders", "name='2'; from='A'; to='D2'; border='A-D'; thermal_capacity_mw=1; linear_cost=2"),
            "Art. 7(4)",
        ),
        (SOUND + entry("border_groups", "name='G'; borders=['Q']; from='A'"), "group G: unknown border 'Q'"),
        (SOUND + entry("border_groups", "name='G'; borders=['A-B']; from='D'"), "just one end"),
        (SOUND + entry("border_groups", "name='A-B'; borders=['A-B']; from='A'"), "a border has the same name"),
        (SOUND + entry("hub_lines", "from='X'; to='Q'"), "unknown hub 'Q'"),
        (SOUND + entry("hub_lines", "from='B'; to='D1'"), "no area border joins"),
        (SOUND + entry("hub_lines", "from='X'; to='Y'") + entry("hub_lines", "from='Y'; to='X'"), "duplicate line"),
        (
            SOUND + hub("P", "Île") + hub("Q", "Île") + hub("R", "Île") + entry("hub_lines", "from='P'; to='Q'"),
            "no hub lines join (P, Q) to (R)",
        ),
        (SOUND + entry("decouplings", DATES + "all=true; zones=['A']"), "all = true leaves no"),
        (
            SOUND + hub("Z", "B") + hub("B", "A") + entry("decouplings", DATES + "nemo='Z'"),
            "taken by the sole hub of area B (from 2026-01-01",
        ),
        (SOUND + entry("decouplings", DATES), "names no borders"),
        (SOUND + entry("decouplings", DATES + "nemo='Q'"), "unknown nemo 'Q'"),
        (SOUND + entry("decouplings", DATES + "nemo='X'; zones=['B']"), "X has no hub in zone B"),
        (
            SOUND + entry("settings", DATES + "alpha=1") + entry("settings", "valid_from=2025-01-01; alpha=2"),
            "alpha is set to both",
        ),
        (SOUND + "[settings]\nmin_price_eur_per_mwh=5000", "is not below"),
    ],
    ids=lambda value: value if len(value) < 70 and isinstance(value, str) else "",
)
def test_one_mistake_gives_one_fault(text, words):
    (fault,) = faults(text)
    assert words in fault


def test_all_faults_come_at_once_even_within_one_entry():
    broken = border("2", "A", "Q", "colour=1").replace("quadratic_cost=1", "quadratic_cost=-1")
    found = faults(SOUND.replace(INNER, "") + broken + hub("X", "A"))
    expected = ["quadratic_cost cannot be -1", "unknown key 'colour'", "unknown zone 'Q'", "duplicate", "not connected"]
    assert [words in fault for words, fault in zip(expected, found, strict=True)] == [True] * 5


def test_default_hub_lines_return_where_a_decoupling_leaves_no_listed_one():
    listed = entry("hub_lines", "from='X'; to='B'") + entry("decouplings", DATES + "nemo='X'")
    topology = parse_topology((SOUND + listed).encode(), "t.toml")
    for day, hub_of_a in ((1, "Y"), (2, "X")):
        lines = network_on(topology, date(2026, 1, day)).hub_lines
        assert [line.from_hub for line in lines if line.to_hub == "B"] == [hub_of_a]


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(Refusal, match="no such topology file"):
        read_topology(tmp_path / "none.toml")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as stream:
        stream.truncate(128 * TOPOLOGY_BYTES)
    with pytest.raises(Refusal, match=r"huge\.toml: the file is larger than the limit of 8 MB"):
        read_topology(tmp_path / "huge.toml")
