"""Scheduled Exchanges of the single day-ahead coupling. `dasec_pipeline.api` is the Python API."""

import sys

from dasec_pipeline.first_release.import_paths import OldPaths

__version__ = "0.3.0"

sys.meta_path.insert(0, OldPaths())
