"""Scheduled Exchanges of the single day-ahead coupling. `dasec_pipeline.api` is the Python API."""

import sys

from dasec_pipeline.moved import OldPaths

__version__ = "0.1.0"

sys.meta_path.insert(0, OldPaths())
