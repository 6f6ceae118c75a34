"""Readers for any delimited text, sheet or Parquet file."""
