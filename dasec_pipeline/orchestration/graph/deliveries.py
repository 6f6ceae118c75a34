"""Where a run takes its topology and coupling results from."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path

from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import cached_topology, topology_content
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.network import Network, network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.storage.drafting.corrections import is_made_up
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.fingerprint import fingerprint
from dasec_pipeline.storage.published.ledger import last_number
from dasec_pipeline.storage.published.manifest import Manifest
from dasec_pipeline.storage.published.versions import newest_manifest
from dasec_pipeline.validation.inputs.alignment import align


@dataclass(frozen=True)
class Delivery:
    """One day's inputs as they stood when they were read."""

    day: date
    topology_content: bytes
    topology: Topology
    network: Network
    rows: InputRows
    files: dict[str, str]

    @property
    def made_up(self) -> bool:
        return is_made_up(self.rows, self.network, self.day)

    def fingerprint(self) -> str | None:
        """None where the rows do not make a complete day."""
        try:
            return None if self.rows.faults else fingerprint(align(self.rows, self.network, self.day))
        except Refusal:
            return None


@dataclass(frozen=True)
class Source:
    home: Home
    input_folder: Path
    topology_file: Path

    @classmethod
    def of(cls, home: Home, input_folder: Path | None = None, topology_file: Path | None = None) -> "Source":
        return cls(home, input_folder or home.inbox, topology_file or home.topology_file)

    def topology(self) -> tuple[bytes, Topology]:
        content = topology_content(self.topology_file)
        return content, cached_topology(content, self.topology_file.name)

    def open(self) -> "Snapshot":
        snapshot = _snapshot(self, self.topology()[0])
        snapshot.folder.refresh()
        return snapshot


@dataclass(frozen=True)
class Snapshot:
    topology_content: bytes
    topology: Topology
    folder: InputFolder

    def delivery(self, day: date) -> Delivery:
        network = network_on(self.topology, day)
        rows = self.folder.rows(day)
        return Delivery(day, self.topology_content, self.topology, network, rows, self.folder.files(day))

    def is_published(self, home: Home, day: date) -> bool:
        """Whether the day's newest version came from these very files, and a run has nothing to improve on."""
        manifest = settled_manifest(home, day)
        return (
            manifest is not None
            and manifest["topology_sha256"] == sha256(self.topology_content)
            and manifest["input_files"] == self.folder.files(day)
        )


def settled_manifest(home: Home, day: date) -> Manifest | None:
    """The newest, unless it is degraded or a later one has been lost: then equal inputs are worth another run."""
    manifest = newest_manifest(home, day)
    return manifest if manifest and not manifest["degraded"] and manifest["version"] == last_number(home, day) else None


@lru_cache(maxsize=2)  # a run on other input looks at the inbox too
def _snapshot(source: Source, topology_content: bytes) -> Snapshot:
    """Kept, so that a backfill worker or the sensor parses each file once."""
    topology = cached_topology(topology_content, source.topology_file.name)
    # The index tells a new process which of the inbox's files it need not open.
    index = source.home.state / "inbox.json" if source == Source.of(source.home) else None
    return Snapshot(
        topology_content, topology, InputFolder(source.input_folder, topology, index, source.home.input_rules)
    )
