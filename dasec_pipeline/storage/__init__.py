"""The home folder, its DuckDB database and its publications."""
