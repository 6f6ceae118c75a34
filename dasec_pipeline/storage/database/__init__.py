"""The DuckDB file, which follows the published versions and holds each step's latest result."""
