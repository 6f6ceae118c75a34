"""The home's Dagster instance, which keeps the history of runs."""
