"""Imported once, by the process that runs are forked from: all that a run would import on its way."""

import gc
import importlib

for _module in (
    "orchestration.location",
    "orchestration.server.dagster_daemon",
    "validation.inputs.suites",
    "calculation.day",
    "review.report.day_page",
    "review.report.picture",
):
    importlib.import_module(f"dasec_pipeline.{_module}")
gc.freeze()
