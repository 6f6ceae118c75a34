"""Real files. Their values are checked against entsoe-py and against plain reads with pandas."""

import re

import pandas as pd
import pytest
from click.testing import CliRunner
from entsoe.parsers import parse_crossborder_flows, parse_prices

from dasec_pipeline.cli.main import main
from dasec_pipeline.formats.inbox.day_rows import joined
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.market.topology import Topology
from tests.formats.documents import said
from tests.reference import shared

pytestmark = pytest.mark.filterwarnings("ignore")
# By the start of the file's name: the rows read, and why the rest is left out.
EXPECTED = {
    "A09_DE_FR": (24, ""),
    "A09_DK": (48, "total of all horizons"),
    "A25_B09": (0, "intraday"),
    "A25_B10": (0, "congestion income"),
    "A31_BE_GB": (0, "explicit auction"),
    "A44_AT": (24, ""),
    "A44_DE-LU": (192, "EXAA"),
    "A44_DE_60M": (48, "EXAA"),
    "A44_FI": (192, ""),
    "A44_NL": (24, ""),
    "A61_BE_GB": (24, ""),
    "A61_ES_FR": (41, ""),
    "ACK": (0, "No matching data found"),
    "entsoe_py": (96, "BG was taken from its path"),
    "file_library": (39 * 25, "EXAA"),
    "web_export_old": (None, ""),
    "web_export_prices_HU": (92 + 100, ""),
}


def sample(start):
    (path,) = shared("samples").glob(f"*/{start}*")
    return path


def read(start):
    zones = [*pd.read_csv(shared("facts/zones.csv")).iloc[:, :2].to_numpy().tolist(), ["GB", "10YGB----------A"]]
    costs = {"ccr": "any", "approach": "cntc", "linear_cost": 0.0, "quadratic_cost": 1.0}
    pairs = [("DE_LU", "FR"), ("DK2", "SE4"), ("BE", "GB"), ("ES", "FR")]
    topology = Topology(
        format=1,
        zones=[{"name": name, "eic": code} for name, code in zones],
        borders=[{"name": f"{one}-{other}", "from": one, "to": other, **costs} for one, other in pairs],
    )
    (reading,) = InputFolder(sample(start), topology).readings
    frames = [joined(t, [("", part)]).rename(columns={t.values[0].name: "value"}) for t, part in reading.parts]
    return (frames[0] if frames else pd.DataFrame()), said(remark.fault for remark in reading.remarks)


def test_every_sample_is_listed():
    assert {sample(start) for start in EXPECTED} == set(shared("samples").glob("*/*"))


@pytest.mark.parametrize("start", EXPECTED)
def test_each_sample_is_read_or_left_out_for_its_reason(start):
    (rows, remarks), (count, reason) = read(start), EXPECTED[start]
    assert count in (len(rows), None)
    assert reason in remarks and bool(reason) == bool(remarks)


@pytest.mark.parametrize("start", [s for s, (count, _) in EXPECTED.items() if count and s.startswith("A")])
def test_cim_values_agree_with_entsoe_py(start):
    other = r"<contract_MarketAgreement.type>A05|Component.position>2"
    text = sample(start).read_text(encoding="utf-8")
    text = re.sub("<TimeSeries>.*?</TimeSeries>", lambda m: "" if re.search(other, m[0]) else m[0], text, flags=re.S)
    if start.startswith("A44"):
        theirs = pd.concat([each for each in parse_prices(text).values() if each is not None and len(each)])
    else:
        theirs = parse_crossborder_flows(text)
    assert read(start)[0].set_index("mtu_start")["value"].to_dict() == theirs.to_dict()


@pytest.mark.parametrize(("start", "column"), [("web_export_old", 1), ("web_export_prices_HU", 3)])
def test_web_exports_keep_the_files_order_over_clock_changes(start, column):
    rows, plain = read(start)[0], pd.read_csv(sample(start), index_col=False)
    assert rows["value"].dropna().tolist() == plain.iloc[:, column].dropna().tolist()
    assert rows["mtu_start"].is_unique


def test_the_file_library_gives_germanys_hourly_auction():
    rows, plain = read("file_library")[0], pd.read_csv(sample("file_library"), sep="\t")
    hourly = plain[(plain["MapCode"] == "DE_LU") & (plain["ResolutionCode"] == "PT60M")]
    expected = dict(zip(pd.to_datetime(hourly["DateTime"], utc=True), hourly["Price"], strict=True))
    assert rows[rows["zone"] == "DE_LU"].set_index("mtu_start")["value"].to_dict() == expected


@pytest.mark.parametrize(
    ("start", "status", "texts"),
    [
        ("A44_DE-LU", 0, ["prices: 192 rows, 15 minutes, 2026-02-02 to 2026-02-03", "zone: DE_LU", "EXAA"]),
        ("A61_BE_GB", 3, ["no such zone", "10YGB----------A > BE"]),
        ("entsoe_py", 0, ["net positions: 96 rows", "zone: BG"]),
    ],
)
def test_inspect_needs_no_home(start, status, texts):
    result = CliRunner().invoke(main, ["inspect", str(sample(start))], env={"DASEC_HOME": None})
    assert result.exit_code == status
    assert [text for text in texts if text not in result.output] == []
