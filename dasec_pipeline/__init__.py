"""Scheduled Exchanges of the single day-ahead coupling. `dasec_pipeline.api` is the Python API."""

__version__ = "0.1.0"
