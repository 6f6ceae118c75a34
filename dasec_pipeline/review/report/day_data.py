"""A day's series and maps, as the page's script takes them."""

import numpy as np
import pandas as pd

from dasec_pipeline.arithmetic.signed_flows import NetLine, net_lines
from dasec_pipeline.market.clock import MARKET_TIME, STAMP_FORMAT
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.report.layout import lay_out
from dasec_pipeline.review.report.rendering import Json, decimals_of, listed
from dasec_pipeline.validation.exchange_arrays import Flows, area_flows, hub_flows, zone_flows


def day_data(inputs: DayInputs, result: DayResult) -> Json:
    network, residuals = inputs.network, result.residuals
    zones, areas = zone_flows(inputs, result.zone_exchanges), area_flows(inputs, result.area_exchanges)
    hubs = hub_flows(inputs, result.hub_exchanges)
    borders, area_borders = net_lines(zones), net_lines(areas)
    prices, forward, backward, given = (
        dict(zip(frame.columns, map(listed, frame.to_numpy(dtype=float).T), strict=True))
        for frame in (inputs.prices, inputs.forward_capacities, -inputs.backward_capacities, inputs.given_sent)
    )

    def nodes(level: str, supplied: pd.DataFrame, flows: Flows) -> dict[str, Json]:
        """A node with no net position of its own shows the one that it inherits."""
        values, names = supplied.to_numpy(dtype=float), list(supplied.columns)
        positions = np.where(np.isnan(values), flows.positions(names), values)
        own, adjusted = residuals[residuals["level"] == level], np.zeros(values.shape)
        mtus = inputs.mtus.get_indexer(pd.DatetimeIndex(own["mtu_start"]))
        adjusted[mtus, supplied.columns.get_indexer(pd.Index(own["name"]))] = own["residual_mw"]
        return {
            name: {"name": name, "position": listed(position), "residual": listed(residual) if residual.any() else None}
            for name, position, residual in zip(names, positions.T, adjusted.T, strict=True)
        }

    zone_nodes = nodes("zone", inputs.zone_positions, zones)
    area_nodes, hub_nodes = nodes("area", inputs.area_positions, areas), nodes("hub", inputs.hub_positions, hubs)
    divided = {zone: members for zone, members in network.areas_of.items() if len(members) > 1}
    return {
        "day": str(inputs.day),
        "times": list(inputs.mtus.tz_convert(MARKET_TIME).strftime("%H:%M %Z")),
        "stamps": list(inputs.mtus.strftime(STAMP_FORMAT)),
        "hours": inputs.hours,
        "tick": network.settings.tick_mw,
        "decimals": decimals_of(network.settings.tick_mw),
        "map": _map([*network.zones, *network.decoupled_zones], borders),
        "zones": [
            *({**node, "price": prices[name]} for name, node in zone_nodes.items()),
            *({"name": name, "decoupled": True} for name in network.decoupled_zones),
        ],
        "areas": [{**node, "zone": network.areas[name].zone} for name, node in area_nodes.items()],
        "hubs": [
            {**node, "zone": network.zone_of_hub(name), "ccp": network.hubs[name].ccp}
            for name, node in hub_nodes.items()
        ],
        "borders": [
            {
                **_line(line),
                "forward": forward.get(line.name),
                "backward": backward.get(line.name),
                "given": given.get(line.name),
                "decoupled": line.name in network.decoupled_borders,
            }
            for line in borders
        ],
        "areaBorders": [
            {**_line(line), "decoupled": line.name in network.decoupled_area_borders} for line in area_borders
        ],
        "hubLines": [_line(line) for line in net_lines(hubs) if line.sent.any()],
        "areaMaps": [{"zone": zone, **_area_map(members, area_borders)} for zone, members in divided.items()],
    }


def _line(line: NetLine) -> Json:
    received = None if np.array_equal(line.sent, line.received) else listed(line.received)
    return {"name": line.name, "ends": (line.start, line.end), "sent": listed(line.sent), "received": received}


def _map(nodes: list[str], lines: list[NetLine]) -> Json:
    layout = lay_out(nodes, {line.name: (line.start, line.end) for line in lines})
    return {
        "size": layout.size,
        "nodes": [{"name": name, **box} for name, box in layout.nodes.items()],
        "lines": [{"name": name, **arrow} for name, arrow in layout.lines.items()],
    }


def _area_map(areas: list[str], lines: list[NetLine]) -> Json:
    """One zone's areas, with their neighbours."""
    touching = [line for line in lines if line.start in areas or line.end in areas]
    return _map(sorted({*areas, *(end for line in touching for end in (line.start, line.end))}), touching)
