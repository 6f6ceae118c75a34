"""What the launchpad asks for each decision."""

from datetime import date

import dagster as dg
from pydantic import Field

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.orchestration.names import USER_TAG
from dasec_pipeline.storage.record.events import Actor


class Decision(dg.Config):
    day: str = Field(description="The delivery day, as 2026-04-21.")
    by: str = Field(description="Your name, for the day's record.")
    reason: str = Field(description="Why, for the day's record.")

    def delivery_day(self) -> date:
        try:
            return date.fromisoformat(self.day.strip())
        except ValueError as error:
            message = f"{self.day!r} is not a delivery day; write it as 2026-04-21"
            raise Refusal([Fault(code="no_such_day", message=message)]) from error

    def actor(self, run: dg.DagsterRun) -> Actor:
        return Actor("command" if USER_TAG in run.tags else "job", self.by.strip(), self.reason.strip(), run.run_id)


class Release(Decision):
    version: int | None = Field(None, description="Release it only if this is still the version in force.")


class RollBack(Decision):
    version: int = Field(description="The version to publish again.")


class Resend(Decision):
    recipient: str = Field(description="The party's name in recipients.toml.")


class Decouple(Decision):
    all: bool = Field(False, description="The whole market. The day then needs no input.")
    zones: list[str] = Field([], description="These zones, with all their borders.")
    borders: list[str] = Field([], description="These zone borders.")
    nemo: str | None = Field(None, description="This NEMO's hubs, everywhere or in those zones.")


class Fetch(Decision):
    day: str = Field("", description="The delivery day, as 2026-04-21. Without it, tomorrow.")
    source: str | None = Field(None, description="jao or entsoe. Without it, the one that suits the topology.")
