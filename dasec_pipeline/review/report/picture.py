"""The day at a glance, as a small PNG for the Dagster UI."""

import io

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.report.layout import lay_out
from dasec_pipeline.review.signed_flows import signed, zone_ends


def main_picture(inputs: DayInputs, result: DayResult) -> bytes:
    ends = zone_ends(inputs.network)
    layout, means = lay_out(list(inputs.network.zones), ends), signed(result.zone_exchanges, ends).mean()
    width, height = max(layout.size[0], 480), layout.size[1]
    figure = Figure(figsize=(width / 130, (height + 40) / 130), dpi=min(80, 130 * 900 / width))
    # No axes, and all arrows in one collection, as this is drawn for every day of a backfill.
    pixels = Affine2D().translate(0, -height).scale(1 / width, -1 / (height + 40)) + figure.transFigure
    figure.text(10, -12, f"{inputs.day}: mean exchanges, wider for more MW", fontsize=9, transform=pixels)
    shares = means / max(means.abs().max(), 1)
    arrows = [_arrow(line["start"], line["end"], shares[name]) for name, line in layout.lines.items()]
    figure.add_artist(PolyCollection(arrows, facecolors="#2b6cb0", linewidths=0, transform=pixels))
    for node in layout.nodes.values():
        x, y = node["at"]
        figure.text(x, y, node["label"], ha="center", va="center", fontsize=8, parse_math=False, transform=pixels)
    sink = io.BytesIO()
    figure.savefig(sink, format="png")
    return sink.getvalue()


def _arrow(start: list[float], end: list[float], share: float) -> np.ndarray:
    """The outline, for a signed share of the largest exchange. A border that carries nothing has no head."""
    tail, tip = np.array([start, end] if share >= 0 else [end, start])
    along = (tip - tail) / np.hypot(*(tip - tail))
    across, neck = np.array([-along[1], along[0]]) / 2, tip - 12 * along
    width = 1 + 7 * np.sqrt(abs(share))
    shaft, head = width * across, (5 + 1.6 * width if share else width) * across
    return np.array([tail + shaft, neck + shaft, neck + head, tip, neck - head, neck - shaft, tail - shaft])
