"""The folder that holds one installation's topology, inputs and results."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Home:
    path: Path

    @property
    def topology_file(self) -> Path:
        return self.path / "topology.toml"

    @property
    def recipients_file(self) -> Path:
        return self.path / "recipients.toml"

    @property
    def input_rules(self) -> Path:
        return self.path / "input_rules.toml"

    @property
    def inbox(self) -> Path:
        return self.path / "inbox"

    @property
    def official(self) -> Path:
        return self.path / "official"

    @property
    def published(self) -> Path:
        return self.path / "published"

    @property
    def ledger(self) -> Path:
        """Each day's record, manifests and receipts, which nothing can derive. Back it up with `published`."""
        return self.path / "ledger"

    @property
    def outbox(self) -> Path:
        return self.path / "outbox"

    @property
    def parquet(self) -> Path:
        return self.path / "parquet"

    @property
    def damaged(self) -> Path:
        """Where a repair keeps the files that it replaces."""
        return self.path / "damaged"

    @property
    def database(self) -> Path:
        return self.path / "dasec.duckdb"

    @property
    def dagster(self) -> Path:
        return self.path / "dagster"

    @property
    def state(self) -> Path:
        """Locks and caches. Nothing here needs a backup."""
        return self.path / "state"

    def create(self) -> None:
        for folder in (self.inbox, self.published, self.state):
            folder.mkdir(parents=True, exist_ok=True)
