"""Processes that have their imports behind them. A cold start takes longer than several runs."""

import multiprocessing
import multiprocessing.forkserver

_MODULES = ("orchestration.runs", "validation.inputs.suites", "calculation.day", "review.report.day_page")


def warm_forks():
    """A process has only one fork server, so every test must ask for it here."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pytest", *(f"dasec_pipeline.{module}" for module in _MODULES)])
    multiprocessing.forkserver.ensure_running()
    return context
