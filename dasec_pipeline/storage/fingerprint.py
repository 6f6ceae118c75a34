"""What makes two runs of a day the same: the values and the day's network, not files, order or format."""

import hashlib
import json
from dataclasses import fields

import numpy as np
import pandas as pd

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.topology import Entry

# Keys that the first release lacked count only where they are set, so that its fingerprints still hold.
_LATER_KEYS = ("require_given_exchange", "tariff_eur_per_mwh")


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


def _undated(entry: Entry) -> object:
    """Closing an entry's validity on a later date changes nothing for this day."""
    stated = entry.model_dump(mode="json", exclude={"valid_from", "valid_to"}, exclude_none=True)
    return {key: value for key, value in stated.items() if value or key not in _LATER_KEYS}
