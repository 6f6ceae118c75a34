"""The desk's page, for tomorrow and today."""

from datetime import UTC, datetime, timedelta
from functools import cache

import jinja2

from dasec_pipeline.market.clock import MARKET_TIME, delivery_day
from dasec_pipeline.review.desk.service import Service
from dasec_pipeline.review.desk.situation import Situation
from dasec_pipeline.review.desk.verdict import verdict_on
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.wording import sentence

_URGENT_WITHIN = timedelta(minutes=15)  # the coupling's results are due at about 12:45


def render_desk(home: Home, service: Service, now: datetime) -> str:
    today, days = delivery_day(now), []
    for title, day in (("Tomorrow", today + timedelta(days=1)), ("Today", today)):
        situation = Situation.of(home, day, service.activity.get(day, ""))
        deadlines = [datetime.combine(day - timedelta(days=1), due, MARKET_TIME) for due in sorted(service.deadlines)]
        verdict = verdict_on(situation, is_urgent=now >= deadlines[0] - _URGENT_WITHIN)
        deadline = next((due for due in deadlines if due > now), deadlines[-1])
        days.append({"title": title, "day": situation, "verdict": verdict, "deadline": deadline})
    shown = {str(today), str(today + timedelta(days=1))}
    others = [notice for notice in service.notices if notice.delivery_day not in shown]
    month = f"{today - timedelta(days=29)}/{today + timedelta(days=1)}"
    return _template().render(now=now, days=days, service=service, other_notices=others, month=month)


def _instant(stated: datetime | str) -> datetime:
    return datetime.fromisoformat(stated) if isinstance(stated, str) else stated


def _span(length: timedelta) -> str:
    """Whole minutes, rounded down, so that it never promises more time than there is."""
    hours, minutes = divmod(int(abs(length).total_seconds() // 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min" if minutes else "under 1 min"


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader(__name__, ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {
        "market": lambda stated: _instant(stated).astimezone(MARKET_TIME),
        "utc": lambda stated: _instant(stated).astimezone(UTC),
        "span": _span,
        "sentence": sentence,
    }
    return environment.get_template("desk.html")
