"""Dagster's SQLite event log, with its connections kept open for the length of a run.

The files are Dagster's own, but its class reconnects, recompiles and syncs for each of a run's 200 events. That
class is private, so pyproject.toml holds Dagster to one minor version.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from pathlib import Path

import sqlalchemy
from dagster import AssetKey, AssetRecordsFilter, DagsterEventType, EventLogEntry, EventRecordsResult
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._serdes import ConfigurableClassData

from dasec_pipeline.storage.files import write_durably

_OF_A_CHECK = {DagsterEventType.ASSET_CHECK_EVALUATION, DagsterEventType.STEP_OUTPUT}
_PLANNED = {DagsterEventType.ASSET_MATERIALIZATION_PLANNED, DagsterEventType.ASSET_CHECK_EVALUATION_PLANNED}


class KeptOpenEventLog(SqliteEventLogStorage):
    _empty_shard = b""
    _among_checks = False
    _fetched: tuple[object, EventRecordsResult] | None = None  # the last question and its answer

    @classmethod
    def from_config_value(  # type: ignore[override]
        cls, inst_data: ConfigurableClassData | None, config_value: dict[str, str]
    ) -> "KeptOpenEventLog":
        return cls(config_value["base_dir"], inst_data)

    @cached_property
    def supports_asset_checks(self) -> bool:
        """Asked for each check's event, and Dagster connects anew to answer."""
        return bool(super().supports_asset_checks)

    def store_event(self, event: EventLogEntry) -> None:
        super().store_event(event)
        self._among_checks = event.dagster_event_type in _OF_A_CHECK
        if not self._among_checks:
            self._fetched = None

    def fetch_materializations(
        self,
        records_filter: AssetKey | AssetRecordsFilter,
        limit: int,
        cursor: str | None = None,
        ascending: bool = False,
    ) -> EventRecordsResult:
        """Each of an asset's checks asks in turn which materialisation it is of."""
        question = (records_filter, limit, cursor, ascending)
        if self._fetched and self._fetched[0] == question:
            return self._fetched[1]
        answer = super().fetch_materializations(records_filter, limit, cursor, ascending)
        self._fetched = (question, answer) if self._among_checks else None
        return answer

    @cached_property
    def _engines(self) -> dict[str, sqlalchemy.Engine]:
        return {}

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in self._engines:
            if shard != "index":  # the index got its tables when it was created
                self._lay_out(shard)
            self._engines[shard] = _engine(self.conn_string_for_shard(shard))
        with self._db_lock, self._engines[shard].begin() as connection:
            yield connection

    def _lay_out(self, shard: str) -> None:
        """Dagster loads every migration that it has ever had to make a run's file, so later runs copy the first's."""
        path = Path(self.path_for_shard(shard))
        is_new = not path.exists()
        if is_new and self._empty_shard:
            copy = path.with_suffix(".new")
            try:
                write_durably(copy, self._empty_shard)
                with suppress(OSError):  # unlike a rename, a link leaves alone a file that the UI has just made
                    path.hardlink_to(copy)
                    return
            finally:
                copy.unlink(missing_ok=True)
            is_new = False
        with super()._connect(shard):
            pass
        if is_new and not Path(f"{path}-wal").exists():
            self._empty_shard = path.read_bytes()

    def dispose(self) -> None:
        while self._engines:
            self._engines.popitem()[1].dispose()
        super().dispose()


class QueueingEventLog(SqliteEventLogStorage):
    """For the service. It keeps files open only over the many planned events with which a run is queued.

    The UI sees a run's new events only when the run's file is closed, so the service must not hold it for longer.
    """

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        super().__init__(base_dir, inst_data)
        self._planner, self._planning = KeptOpenEventLog(base_dir), threading.Lock()

    @classmethod
    def from_config_value(  # type: ignore[override]
        cls, inst_data: ConfigurableClassData | None, config_value: dict[str, str]
    ) -> "QueueingEventLog":
        return cls(config_value["base_dir"], inst_data)

    def store_event(self, event: EventLogEntry) -> None:
        with self._planning:
            if event.dagster_event_type in _PLANNED:
                self._planner.store_event(event)
                return
            self._planner.dispose()
        super().store_event(event)


@lru_cache(maxsize=2)
def _engine(address: str) -> sqlalchemy.Engine:
    """Disposing of an engine closes its files, and leaves it its compiled statements for the next run."""
    engine = sqlalchemy.create_engine(address, connect_args={"timeout": 60})
    # A power cut may then lose the last events, but cannot damage the file.
    sqlalchemy.event.listen(engine, "connect", lambda opened, _: opened.execute("PRAGMA synchronous = NORMAL"))
    return engine
