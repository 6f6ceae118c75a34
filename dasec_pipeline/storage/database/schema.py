"""The database's schema, as a list of migrations. A change to a table is a new entry at the end."""

from duckdb import DuckDBPyConnection

from dasec_pipeline.market.errors import OperationalError

# Written out, since a released migration must not change when a table's declaration does.
MIGRATIONS = [
    """
    CREATE TABLE publications (
        delivery_day DATE, version INTEGER, published_at TIMESTAMPTZ, degraded BOOLEAN, fingerprint VARCHAR
    );
    CREATE TABLE main.zone_exchanges (
        mtu_start TIMESTAMPTZ, border VARCHAR, from_zone VARCHAR, to_zone VARCHAR, sent_mw DOUBLE, received_mw DOUBLE,
        delivery_day DATE
    );
    CREATE TABLE main.area_exchanges (
        mtu_start TIMESTAMPTZ, area_border VARCHAR, from_area VARCHAR, to_area VARCHAR, sent_mw DOUBLE,
        received_mw DOUBLE, delivery_day DATE
    );
    CREATE TABLE main.hub_exchanges (
        mtu_start TIMESTAMPTZ, area_border VARCHAR, from_hub VARCHAR, to_hub VARCHAR, sent_mw DOUBLE,
        received_mw DOUBLE, delivery_day DATE
    );
    CREATE TABLE main.exposures (ccp_a VARCHAR, ccp_b VARCHAR, nfe_eur DOUBLE, delivery_day DATE);
    CREATE TABLE main.residuals (
        mtu_start TIMESTAMPTZ, level VARCHAR, name VARCHAR, residual_mw DOUBLE, delivery_day DATE
    );
    CREATE SCHEMA staging;
    CREATE TABLE staging.steps (delivery_day DATE, step VARCHAR, fingerprint VARCHAR, details VARCHAR);
    CREATE TABLE staging.net_positions (
        mtu_start TIMESTAMPTZ, level VARCHAR, name VARCHAR, net_position_mw DOUBLE, delivery_day DATE, file VARCHAR,
        "row" BIGINT, minutes INTEGER
    );
    CREATE TABLE staging.prices (
        mtu_start TIMESTAMPTZ, zone VARCHAR, price_eur_per_mwh DOUBLE, delivery_day DATE, file VARCHAR, "row" BIGINT,
        minutes INTEGER
    );
    CREATE TABLE staging.capacities (
        mtu_start TIMESTAMPTZ, border VARCHAR, from_zone VARCHAR, to_zone VARCHAR, capacity_mw DOUBLE,
        delivery_day DATE, file VARCHAR, "row" BIGINT, minutes INTEGER
    );
    CREATE TABLE staging.given_exchanges (
        mtu_start TIMESTAMPTZ, border VARCHAR, from_zone VARCHAR, to_zone VARCHAR, sent_mw DOUBLE, received_mw DOUBLE,
        delivery_day DATE, file VARCHAR, "row" BIGINT, minutes INTEGER
    );
    CREATE TABLE staging.zone_exchanges (
        mtu_start TIMESTAMPTZ, border VARCHAR, from_zone VARCHAR, to_zone VARCHAR, sent_mw DOUBLE, received_mw DOUBLE,
        delivery_day DATE, step VARCHAR
    );
    CREATE TABLE staging.area_exchanges (
        mtu_start TIMESTAMPTZ, area_border VARCHAR, from_area VARCHAR, to_area VARCHAR, sent_mw DOUBLE,
        received_mw DOUBLE, delivery_day DATE, step VARCHAR
    );
    CREATE TABLE staging.hub_exchanges (
        mtu_start TIMESTAMPTZ, area_border VARCHAR, from_hub VARCHAR, to_hub VARCHAR, sent_mw DOUBLE,
        received_mw DOUBLE, delivery_day DATE, step VARCHAR
    );
    CREATE TABLE staging.exposures (ccp_a VARCHAR, ccp_b VARCHAR, nfe_eur DOUBLE, delivery_day DATE, step VARCHAR);
    CREATE TABLE staging.residuals (
        mtu_start TIMESTAMPTZ, level VARCHAR, name VARCHAR, residual_mw DOUBLE, delivery_day DATE, step VARCHAR
    );
    """,
    # The new column is empty for days of the first release, so the next catch-up loads them again, with their inputs.
    """
    ALTER TABLE publications ADD COLUMN manifest_sha256 VARCHAR;
    CREATE TABLE main.net_positions (
        mtu_start TIMESTAMPTZ, level VARCHAR, name VARCHAR, net_position_mw DOUBLE, delivery_day DATE
    );
    CREATE TABLE main.prices (mtu_start TIMESTAMPTZ, zone VARCHAR, price_eur_per_mwh DOUBLE, delivery_day DATE);
    CREATE TABLE main.capacities (
        mtu_start TIMESTAMPTZ, border VARCHAR, from_zone VARCHAR, to_zone VARCHAR, capacity_mw DOUBLE,
        delivery_day DATE
    );
    CREATE TABLE hubs (hub VARCHAR, area VARCHAR, zone VARCHAR, nemo VARCHAR, ccp VARCHAR, delivery_day DATE);
    CREATE TABLE days (delivery_day DATE, version INTEGER, mtu_minutes INTEGER, made_up BOOLEAN);
    """,
    """
    CREATE TABLE ramps (
        mtu_start TIMESTAMPTZ, border VARCHAR, from_zone VARCHAR, to_zone VARCHAR, ramp_mw DOUBLE, delivery_day DATE
    );
    ALTER TABLE staging.capacities ADD COLUMN ramp_mw DOUBLE;
    ALTER TABLE days ADD COLUMN has_cautions BOOLEAN;
    CREATE TABLE earlier_versions AS SELECT delivery_day, version FROM publications;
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
