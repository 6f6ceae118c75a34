"""The topology's TOML file."""

import tomllib
from pathlib import Path

from dasec_pipeline.market.topology import Topology


def read_topology(path: Path) -> Topology:
    return parse_topology(path.read_bytes(), path.name)


def parse_topology(content: bytes, file: str) -> Topology:
    return Topology.model_validate(tomllib.loads(content.decode()))
