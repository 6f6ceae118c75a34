"""The day at a glance, as a small PNG for the Dagster UI."""

import io

import numpy as np
from matplotlib.figure import Figure

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.report.layout import lay_out
from dasec_pipeline.review.signed_flows import signed, zone_ends


def main_picture(inputs: DayInputs, result: DayResult) -> bytes:
    ends = zone_ends(inputs.network)
    layout, means = lay_out(list(inputs.network.zones), ends), signed(result.zone_exchanges, ends).mean()
    width, height = max(layout.size[0], 480), layout.size[1]
    figure = Figure(figsize=(width / 130, (height + 40) / 130), dpi=min(80, 130 * 900 / width))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, -40))
    axes.set_axis_off()
    axes.text(10, -12, f"{inputs.day}: mean exchanges, wider for more MW", fontsize=9)
    for name, line in layout.lines.items():
        start, end = np.array([line["start"], line["end"]] if means[name] >= 0 else [line["end"], line["start"]])
        size = 1 + 7 * np.sqrt(abs(means[name]) / max(means.abs().max(), 1))
        head = {"head_width": 5 + 1.6 * size, "head_length": 12, "length_includes_head": True}
        axes.arrow(*start, *(end - start), width=size, color="#2b6cb0", linewidth=0, **head)
    for node in layout.nodes.values():
        axes.text(node["at"][0], node["at"][1], node["label"], ha="center", va="center", fontsize=8, parse_math=False)
    sink = io.BytesIO()
    figure.savefig(sink, format="png")
    return sink.getvalue()
