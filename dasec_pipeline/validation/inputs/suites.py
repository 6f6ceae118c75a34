"""Runs requirements as Great Expectations suites."""

import threading
from functools import cache
from typing import Any

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations import ExpectColumnValuesToBeBetween, ExpectColumnValuesToNotBeNull

from dasec_pipeline.validation.inputs.requirements import Requirement

_LOCK = threading.Lock()  # one context serves the whole process


def unexpected_rows(name: str, requirements: list[Requirement]) -> list[pd.DataFrame]:
    """For each requirement, the rows of its evidence that the suite rejects."""
    # One batch holds the judged columns side by side, each padded with a value that meets its requirement.
    columns, expectations = {}, []
    length = max(len(requirement.evidence) for requirement in requirements)
    for place, requirement in enumerate(requirements):
        column, values = f"{requirement.column} {place}", requirement.evidence[requirement.column].to_numpy(dtype=float)
        columns[column] = np.pad(values, (0, length - len(values)), constant_values=np.nan if requirement.bounds else 0)
        expectations.append(_expectation(column, requirement.bounds))
    with _LOCK:
        batch = _batches().get_batch({"dataframe": pd.DataFrame(columns)})
        outcome = batch.validate(gx.ExpectationSuite(name, expectations), result_format="COMPLETE")
    rejected = {}
    for result in outcome.results:
        places = [] if result.success else result.result.get("unexpected_index_list")
        if not result.success and not places:
            raise RuntimeError(f"the suite {name} could not run: {result.exception_info}")
        rejected[result.expectation_config.kwargs["column"]] = places
    return [r.evidence.iloc[rejected[column]] for r, column in zip(requirements, columns, strict=True)]


def _expectation(column: str, bounds: tuple[float, float] | None) -> Any:
    if bounds is None:
        return ExpectColumnValuesToNotBeNull(column=column)
    low, high = (float(bound) if np.isfinite(bound) else None for bound in bounds)
    return ExpectColumnValuesToBeBetween(column=column, min_value=low, max_value=high)


@cache
def _batches() -> Any:
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("inputs").add_dataframe_asset("evidence")
    return asset.add_batch_definition_whole_dataframe("day")
