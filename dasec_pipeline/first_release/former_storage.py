"""Storage functions of the first release, on top of today's."""

from datetime import date

import pandas as pd

from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.market.tables import Table
from dasec_pipeline.review.version_changes import changes_since
from dasec_pipeline.storage.database.loading import writing
from dasec_pipeline.storage.database.staging import Staged, stage, staged_step
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import Publication


def prepare(home: Home) -> None:
    """Creates the home's storage, or brings it up to date."""
    home.create()
    with writing(home):
        pass


def stage_rows(home: Home, day: date, rows: InputRows) -> None:
    stage(home, Staged.of_rows(day, rows))


def stage_schedule(
    home: Home, day: date, fingerprint: str, step: Table, schedule: Schedule, exposures: pd.DataFrame | None = None
) -> None:
    stage(home, Staged.of_schedule(day, fingerprint, step, schedule, exposures))


def staged_schedule(home: Home, day: date, fingerprint: str, step: Table) -> Schedule | None:
    """None unless the step was last calculated from the inputs with that fingerprint."""
    staged = staged_step(home, day, step)
    return staged.schedule() if staged and staged.fingerprint == fingerprint else None


def changed_values(old: Publication, new: Publication) -> dict[str, pd.DataFrame]:
    return changes_since(old, new.inputs(), new.result()).tables
