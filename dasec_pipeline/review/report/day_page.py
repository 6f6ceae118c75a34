"""`report.html`: one day's results in a page that needs no network."""

import base64
import gzip
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from dasec_pipeline.calculation.hubs.exposure import exposures
from dasec_pipeline.calculation.hubs.step import least_volume_hubs
from dasec_pipeline.market.clock import MARKET_TIME, stamp
from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.origin import MADE_UP_NOTICE
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.report.layout import lay_out
from dasec_pipeline.review.signed_flows import Ends, signed, zone_ends
from dasec_pipeline.validation.findings import CheckResult

_MOST_ROWS = 50


def render_report(
    inputs: DayInputs,
    result: DayResult,
    checks: list[CheckResult],
    version: int,
    cautions: Sequence[str] = (),
    made_up: bool = False,
) -> bytes:
    network, residuals = inputs.network, result.residuals
    data = {
        "times": [instant.strftime("%H:%M %Z") for instant in inputs.mtus.tz_convert(MARKET_TIME)],
        "stamps": [stamp(instant) for instant in inputs.mtus],
        "tick": network.settings.tick_mw,
        "decimals": len(np.format_float_positional(network.settings.tick_mw).partition(".")[2]),
        "zones": _map(list(network.zones), zone_ends(network), result.zone_exchanges),
        "areas": _area_map(inputs, result),
        "prices": _columns(inputs.prices),
        "forward": _columns(inputs.forward_capacities),
        "backward": _columns(-inputs.backward_capacities),
        "exposures": _exposures(inputs, result),
    }
    page = _template().render(
        data=data,
        inputs=inputs,
        version=version,
        cautions=cautions,
        made_up=MADE_UP_NOTICE if made_up else "",
        degraded=result.hubs.degraded,
        checks=sorted(checks, key=lambda check: check.passed),
        warnings=result.warnings,
        given=list(inputs.given_sent.dropna(axis=1, how="all").columns),
        residual_count=len(residuals),
        residuals=residuals.sort_values("residual_mw", key=abs, ascending=False, kind="stable").head(_MOST_ROWS),
        most_rows=_MOST_ROWS,
        stamp=stamp,
        plotly=_plotly(),
    )
    return page.encode()


def _columns(frame: pd.DataFrame) -> list[tuple[str, list[float | None]]]:
    """Pairs, not a mapping: JavaScript gives some names a meaning of its own."""
    values = frame.to_numpy(dtype=float).T
    return list(zip(frame.columns, np.where(np.isnan(values), np.array(None), values).tolist(), strict=True))


def _map(nodes: list[str], ends: Ends, exchanges: pd.DataFrame) -> dict[str, Any]:
    layout, flows = lay_out(nodes, ends), signed(exchanges, ends)
    return {
        "size": layout.size,
        "nodes": [{"name": name, **node} for name, node in layout.nodes.items()],
        "lines": [{"name": n, "ends": ends[n], "sent": flows[n].tolist(), **line} for n, line in layout.lines.items()],
    }


def _area_map(inputs: DayInputs, result: DayResult) -> dict[str, Any] | None:
    """Zones of several areas, with their neighbours."""
    network = inputs.network
    inner = {area for areas in network.areas_of.values() if len(areas) > 1 for area in areas}
    ends = {n: (b.from_area, b.to_area) for n, b in network.area_borders.items() if {b.from_area, b.to_area} & inner}
    if not ends:
        return None
    drawn = _map(sorted({area for pair in ends.values() for area in pair}), ends, result.area_exchanges)
    return {**drawn, "inner": sorted(inner)}


def _exposures(inputs: DayInputs, result: DayResult) -> list[dict[str, Any]]:
    """Largest first. `least_volume` is None where that schedule was not found."""
    if result.exposures.empty:
        return []
    rows = [
        {"pair": f"{a} | {b}", "published": nfe, "least_volume": other}
        for (a, b, nfe), other in zip(
            result.exposures.itertuples(index=False), _least_volume(inputs, result), strict=True
        )
    ]
    return sorted(rows, key=lambda row: -max(abs(row["published"]), abs(row["least_volume"] or 0)))


def _least_volume(inputs: DayInputs, result: DayResult) -> list[float | None]:
    """It is only a comparison, so a solver that gives up on it must not hold back the publication."""
    with suppress(OperationalError):
        schedule = least_volume_hubs(inputs, result.area_exchanges)
        if not schedule.degraded:
            return list(exposures(inputs, schedule.exchanges)["nfe_eur"])
    return [None] * len(result.exposures)


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader(__name__, ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("report.html")


@cache
def _plotly() -> str:
    """Compressed, as the library alone would fill most of the report's 5 MB."""
    library = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    return base64.b64encode(gzip.compress(library, 6, mtime=0)).decode()
