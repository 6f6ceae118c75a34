"""The desk, with what the service knows: its health, its runs and its alerts."""

from datetime import date

from dasec_pipeline.market import clock
from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.orchestration.server.launchpad import Launchpad
from dasec_pipeline.orchestration.service.health import obstacles, service_faults
from dasec_pipeline.orchestration.service.presence import active_days, names_in_use
from dasec_pipeline.orchestration.service.watching.day_alerts import DEADLINES
from dasec_pipeline.orchestration.service.watching.standing_alerts import standing_alerts
from dasec_pipeline.orchestration.service.watching.webhook import webhook_faults
from dasec_pipeline.review.desk.page import render_desk
from dasec_pipeline.review.desk.service import Notice, Service
from dasec_pipeline.storage.home import Home


def desk_page(home: Home, location: str) -> str:
    """`location` is the address of our code location in Dagster's UI, if that is known."""
    notices = [*standing_alerts(home), *(Notice("warning", "", fault) for fault in webhook_faults(home))]
    faults = [*service_faults(home), *obstacles(home).values()]
    activity: dict[date, str] = {}
    try:
        activity = active_days(home)
    except OperationalError as error:  # the desk is needed most when something is broken
        notices.append(Notice("warning", "", f"Runs that are on their way cannot be shown: {error}"))
    service = Service(Launchpad(location, names_in_use(home)), list(DEADLINES.values()), faults, notices, activity)
    return render_desk(home, service, clock.now())
