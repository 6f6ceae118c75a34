"""The database's schema, as a list of migrations. A change to a table is a new entry at the end."""

from collections.abc import Iterable

from duckdb import DuckDBPyConnection

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.market.tables import CAPACITIES, INPUT_TABLES, NET_POSITIONS, OUTPUT_TABLES, PRICES, Table

_TYPES = {"instant": "TIMESTAMPTZ", "text": "VARCHAR", "number": "DOUBLE"}


def _create(schema: str, tables: Iterable[Table], *more: str) -> str:
    statements = []
    for table in tables:
        columns = [f"{column.name} {_TYPES[column.kind]}" for column in table.columns]
        statements.append(f"CREATE TABLE {schema}.{table.name} ({', '.join([*columns, 'delivery_day DATE', *more])});")
    return "\n".join(statements)


MIGRATIONS = [
    f"""
    CREATE TABLE publications (
        delivery_day DATE, version INTEGER, published_at TIMESTAMPTZ, degraded BOOLEAN, fingerprint VARCHAR
    );
    {_create("main", OUTPUT_TABLES)}
    CREATE SCHEMA staging;
    CREATE TABLE staging.steps (delivery_day DATE, step VARCHAR, fingerprint VARCHAR, details VARCHAR);
    {_create("staging", INPUT_TABLES, "file VARCHAR", '"row" BIGINT', "minutes INTEGER")}
    {_create("staging", OUTPUT_TABLES, "step VARCHAR")}
    """,
    # The new column is empty for days of the first release, so the next catch-up loads them again, with their inputs.
    f"""
    ALTER TABLE publications ADD COLUMN manifest_sha256 VARCHAR;
    {_create("main", (NET_POSITIONS, PRICES, CAPACITIES))}
    CREATE TABLE hubs (hub VARCHAR, area VARCHAR, zone VARCHAR, nemo VARCHAR, ccp VARCHAR, delivery_day DATE);
    CREATE TABLE days (delivery_day DATE, version INTEGER, mtu_minutes INTEGER, made_up BOOLEAN);
    """,
]


def migrate(connection: DuckDBPyConnection) -> None:
    """Each migration commits together with its number."""
    connection.execute("CREATE TABLE IF NOT EXISTS schema_version (version INTEGER)")
    [(current,)] = connection.execute("SELECT coalesce(max(version), 0) FROM schema_version").fetchall()
    if current > len(MIGRATIONS):
        raise OperationalError(
            f"the database has schema version {current}, and this dasec knows only up to {len(MIGRATIONS)}; "
            "it was written by a newer dasec, so upgrade this one"
        )
    for version, migration in enumerate(MIGRATIONS[current:], start=current + 1):
        connection.begin()
        connection.execute(migration)
        connection.execute("INSERT INTO schema_version VALUES (?)", [version])
        connection.commit()
