"""An operator's decisions, as plain functions and as Dagster jobs."""
