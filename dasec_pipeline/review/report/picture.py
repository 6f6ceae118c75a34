"""The day at a glance, as a small PNG for the Dagster UI."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from dasec_pipeline.arithmetic.signed_flows import zone_ends
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.report.layout import lay_out
from dasec_pipeline.validation.exchange_arrays import zone_flows

_TITLE_HEIGHT, _LEAST_WIDTH, _MOST_WIDTH = 36, 520, 900
_FINER = 2  # Pillow does not smooth edges, so the picture is drawn larger and then reduced
_INK, _ARROW = 20, 120  # greys, which become black and blue
_PALETTE = np.column_stack(
    [np.interp(range(256), (_INK, _ARROW, 255), shades) for shades in ((26, 43, 255), (32, 108, 255), (44, 176, 255))]
)


def main_picture(inputs: DayInputs, result: DayResult) -> bytes:
    ends = zone_ends(inputs.network)
    layout = lay_out([*inputs.network.zones, *inputs.network.decoupled_zones], ends)
    means = zone_flows(inputs, result.zone_exchanges).signed(len(ends)).mean(axis=0)
    size = np.array([max(layout.size[0], _LEAST_WIDTH), layout.size[1] + _TITLE_HEIGHT])
    scale = _FINER * min(1, _MOST_WIDTH / size[0])

    def pixel(point: np.ndarray | list[float]) -> tuple[float, float]:
        return point[0] * scale, (point[1] + _TITLE_HEIGHT) * scale

    image = Image.new("L", (round(size[0] * scale), round(size[1] * scale)), 255)
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(max(15 * scale, 4))
    draw.text(pixel([10, -28]), f"{inputs.day}: mean exchanges, wider for more MW", _INK, font)
    for line, share in zip(layout.lines.values(), means / np.abs(means).max(initial=1), strict=True):
        draw.polygon([pixel(corner) for corner in _arrow(line["start"], line["end"], share)], _ARROW)
    for node in layout.nodes.values():
        draw.text(pixel(node["at"]), node["label"], _INK, font, anchor="mm")
    image = image.reduce(_FINER)
    image.putpalette(_PALETTE.astype(np.uint8).tobytes())
    sink = io.BytesIO()
    image.save(sink, format="png")
    return sink.getvalue()


def _arrow(start: list[float], end: list[float], share: float) -> np.ndarray:
    """The outline, for a signed share of the largest exchange. A border that carries nothing has no head."""
    tail, tip = np.array([start, end] if share >= 0 else [end, start])
    along = (tip - tail) / np.hypot(*(tip - tail))
    across, neck = np.array([-along[1], along[0]]) / 2, tip - 12 * along
    width = 1 + 7 * np.sqrt(abs(share))
    shaft, head = width * across, (5 + 1.6 * width if share else width) * across
    return np.array([tail + shaft, neck + shaft, neck + head, tip, neck - head, neck - shaft, tail - shaft])
