import pytest
import tomlkit

from tests.calculation.days import MTUS, triangle
from tests.review.commands import POSITIONS, entries


@pytest.fixture
def home(tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "topology.toml").write_text(tomlkit.dumps(entries(triangle())))
    rows = [f"{mtu.isoformat()},zone,{zone},{mw}" for mtu in MTUS for zone, mw in POSITIONS.items()]
    (tmp_path / "inbox" / "positions.csv").write_text("\n".join(["mtu_start,level,name,net_position_mw", *rows, ""]))
    return tmp_path
