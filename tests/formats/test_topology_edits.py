from datetime import date, timedelta

import pytest

from dasec_pipeline.formats.topology_edits import with_decoupling
from dasec_pipeline.formats.topology_file import parse_topology, read_topology, shipped_content
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.storage.published.fingerprint import network_fingerprint
from tests.review.commands import dasec

SDAC, DAY = shipped_content("sdac"), date(2026, 4, 21)
WHOLE = network_on(read_topology("sdac"), DAY)


def network(content, day=DAY):
    return network_on(parse_topology(content, "t.toml"), day)


@pytest.mark.parametrize(
    ("scope", "borders", "hubs"),
    [
        ({"everything": True}, 66, 69),
        ({"zones": list(WHOLE.zones)}, 66, 69),
        ({"zones": ["GR"]}, 2, 1),
        ({"borders": ["CZ-PL", "ES-FR"]}, 2, 0),
        ({"nemo": "EXAA"}, 0, 5),
    ],
)
def test_a_decoupling_keeps_the_file_and_every_other_day(scope, borders, hubs):
    content = with_decoupling(SDAC, "t.toml", DAY, reason='a "quoted"\nreason', **scope)
    assert content.startswith(SDAC)
    found = network(content)
    assert (len(found.decoupled_borders), len(found.decoupled_hubs)) == (borders, hubs)
    assert found.fully_decoupled == (borders == 66)
    assert found.decouplings[0].reason == 'a "quoted"\nreason'
    for other in (DAY - timedelta(days=1), DAY + timedelta(days=1)):
        assert network_fingerprint(network(content, other)) == network_fingerprint(network(SDAC, other))
    assert with_decoupling(content, "t.toml", DAY, reason="again", **scope) == content


@pytest.mark.parametrize(
    "content",
    [
        SDAC.replace(b"\n", b"\r\n"),
        SDAC.rstrip(),
        SDAC.decode().encode("utf-16"),
        SDAC.replace(b"format = 1", b"format = 1\ndecouplings = []"),
    ],
    ids=["CRLF", "no line end", "UTF-16", "inline"],
)
def test_any_way_of_writing_the_file_will_do(content):
    for zone in ("GR", "PT"):
        content = with_decoupling(content, "t.toml", DAY, zones=[zone])
    assert list(network(content).decoupled_zones) == ["GR", "PT"]


@pytest.mark.parametrize(
    ("day", "scope", "words"),
    [
        (date(2022, 1, 1), {"borders": ["HU-SI"]}, "unknown border 'HU-SI'"),
        (DAY, {}, "names no borders"),
        (date(2020, 1, 1), {"everything": True}, "no zone that is valid"),
    ],
)
def test_what_the_day_does_not_have_is_refused(day, scope, words):
    with pytest.raises(Refusal, match=words):
        with_decoupling(SDAC, "t.toml", day, **scope)


def test_a_sample_leaves_out_a_fully_decoupled_day(tmp_path):
    topology = tmp_path / "t.toml"
    topology.write_bytes(with_decoupling(shipped_content("core"), "t.toml", date(2025, 4, 21), everything=True))
    result = dasec("sample", "2025-04-21", "2025-04-22", "--topology", topology, "--output", tmp_path)
    assert "fully decoupled on 2025-04-21" in result.output
    assert [folder.name for folder in (tmp_path / "made-up").iterdir()] == ["2025-04-22"]
