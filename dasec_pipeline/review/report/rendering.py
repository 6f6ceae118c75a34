"""What the day's page and the range's page share: their templates, and how values reach them."""

import shlex
from collections.abc import Mapping
from datetime import datetime
from functools import cache

import jinja2
import numpy as np

from dasec_pipeline.market.clock import MARKET_TIME
from dasec_pipeline.market.origin import MADE_UP_NOTICE

Json = Mapping[str, object]  # for a page's script; it is never keyed by a name, as JavaScript gives some a meaning


def render(page: str, **values: object) -> bytes:
    return _environment().get_template(page).render(made_up_notice=MADE_UP_NOTICE, **values).encode()


def listed(values: np.ndarray) -> list[float | None] | None:
    """None for a missing value, and for a series with no value at all."""
    missing = np.isnan(values)
    return None if missing.all() else list(np.where(missing, np.array(None), values.round(6) + 0.0).tolist())


def decimals_of(tick: float) -> int:
    return len(np.format_float_positional(tick).partition(".")[2])


def _market_time(instant: datetime | str) -> str:
    instant = datetime.fromisoformat(instant) if isinstance(instant, str) else instant
    return f"{instant.astimezone(MARKET_TIME):%Y-%m-%d %H:%M %Z}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader(__name__, "pages")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"market_time": _market_time, "counted": _counted, "euros": "{:,.2f}".format}
    environment.filters["quoted"] = shlex.quote
    return environment
