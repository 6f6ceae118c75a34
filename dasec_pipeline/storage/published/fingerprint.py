"""What makes two runs of a day the same: the values and the day's network, not files, order or format."""

import hashlib
import json
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.topology import Entry

# Keys that the first release lacked count only where they are set, so that its fingerprints still hold.
_LATER_KEYS = ("require_given_exchange", "tariff_eur_per_mwh", "all")
# These change no sound result. Nor does closing an entry's validity on a later date.
_IGNORED_KEYS = {"valid_from", "valid_to", "costs_checked_from", "edits_confirmed_through", "zone_time_limit_seconds"}
_IDLE_WHEN_GIVEN = {
    "require_given_exchange": False,
    "linear_cost": 0.0,
    "quadratic_cost": 1.0,
    "resolution_minutes": None,
}


def fingerprint(inputs: DayInputs) -> str:
    network = inputs.network
    # Only a ramp looks at the day before, so elsewhere that day's files correct nothing here.
    ramped = inputs.ramped_borders
    before = {name: float(sent) + 0.0 for name, sent in inputs.sent_before.items() if name in ramped}
    head = [str(inputs.day), int(inputs.minutes), before, network_fingerprint(network)]
    digest = hashlib.sha256(json.dumps(head, sort_keys=True).encode())
    for field in fields(inputs):
        frame = getattr(inputs, field.name)
        if isinstance(frame, pd.DataFrame):
            values = frame.to_numpy(dtype=float).round(9) + 0.0  # one zero, and one NaN below
            digest.update(np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes())
    return digest.hexdigest()


def network_fingerprint(network: Network) -> str:
    parts = {field.name: getattr(network, field.name) for field in fields(network) if field.compare}
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=_undated).encode()).hexdigest()


def same_calculation(one: DayInputs, other: DayInputs) -> bool:
    """Whether they differ at most in keys that decide nothing, because the border's exchange is given all day."""
    return fingerprint(_without_idle_keys(one)) == fingerprint(_without_idle_keys(other))


def _without_idle_keys(inputs: DayInputs) -> DayInputs:
    given = inputs.given_sent.notna().all()
    borders = {
        name: border.model_copy(update=_IDLE_WHEN_GIVEN) if given[name] else border
        for name, border in inputs.network.borders.items()
    }
    return replace(inputs, network=replace(inputs.network, borders=borders))


def _undated(entry: Entry) -> object:
    stated = entry.model_dump(mode="json", exclude=_IGNORED_KEYS, exclude_none=True)
    return {key: value for key, value in stated.items() if value or key not in _LATER_KEYS}
