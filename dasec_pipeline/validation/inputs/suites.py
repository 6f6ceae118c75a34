"""Runs requirements as Great Expectations suites."""

import threading
from functools import cache
from itertools import pairwise

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations import Expectation, ExpectColumnValuesToBeBetween, ExpectColumnValuesToNotBeNull

from dasec_pipeline.validation.inputs.requirements import Requirement

_LOCK = threading.Lock()  # one context serves the whole process


def unexpected_rows(requirements: list[Requirement]) -> list[pd.DataFrame]:
    """For each requirement, the rows of its evidence that the suite rejects."""
    # An expectation costs far more than a row, so requirements with equal bounds share one, on one column.
    # Each has rows of its own in the batch, which in the other columns hold a value that passes.
    names = {r.bounds: f"within {r.bounds}" if r.bounds else "present" for r in requirements}
    edges = np.cumsum([0, *(len(requirement.evidence) for requirement in requirements)])
    columns = {name: np.full(edges[-1], np.nan if bounds else 0.0) for bounds, name in names.items()}
    for requirement, (first, last) in zip(requirements, pairwise(edges), strict=True):
        columns[names[requirement.bounds]][first:last] = requirement.evidence[requirement.column]
    expectations = [_expectation(name, bounds) for bounds, name in names.items()]
    with _LOCK:
        batch = _batches().get_batch({"dataframe": pd.DataFrame(columns)})
        outcome = batch.validate(gx.ExpectationSuite("inputs", expectations), result_format="COMPLETE")
    rejected = np.zeros(edges[-1], dtype=bool)
    for result in outcome.results:
        places = [] if result.success else result.result.get("unexpected_index_list")
        if not result.success and not places:
            raise RuntimeError(f"the suite of input checks could not run: {result.exception_info}")
        rejected[places] = True
    return [r.evidence[own] for r, own in zip(requirements, np.split(rejected, edges[1:-1]), strict=True)]


def _expectation(column: str, bounds: tuple[float, float] | None) -> Expectation:
    if bounds is None:
        return ExpectColumnValuesToNotBeNull(column=column)
    low, high = (float(bound) if np.isfinite(bound) else None for bound in bounds)
    return ExpectColumnValuesToBeBetween(column=column, min_value=low, max_value=high)


@cache
def _batches() -> BatchDefinition:
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("inputs").add_dataframe_asset("evidence")
    return asset.add_batch_definition_whole_dataframe("day")
