"""The desk's links into Dagster's UI."""

import json
from dataclasses import dataclass
from datetime import date
from urllib.parse import quote, urlencode

from dasec_pipeline.orchestration.names import JOB, PLAIN, DagsterNames
from dasec_pipeline.review.desk.service import Action

LOCATION_VARIABLE = "DASEC_LOCATION_URL"
BESIDE_THE_UI = "/locations/dasec"
_JOBS: dict[Action, str] = {
    "release": "release_day",
    "roll_back": "roll_back_day",
    "resend": "resend_day",
    "decouple": "declare_decoupling",
    "fetch": "fetch_day",
}
_EXTENTS = {"all": False, "zones": [], "borders": [], "nemo": None}


@dataclass(frozen=True)
class Launchpad:
    location: str  # the address of our code location in the UI
    names: DagsterNames = PLAIN

    def runs(self, run_id: str = "") -> str:
        return self.location and f"{self.location.partition('/locations/')[0]}/runs/{quote(run_id)}".rstrip("/")

    def action(self, action: Action, day: date, **stated: object) -> str:
        """A decision's job, with all filled in but the name and the reason, which the job refuses to go without."""
        if action == "run":
            return self._launchpad(JOB, {"tags[0][key]": "dagster/partition", "tags[0][value]": str(day)})
        fields = {"day": str(day), **(_EXTENTS if action == "decouple" else {}), **stated, "by": "", "reason": ""}
        lines = ["ops:", f"  {self.names.of(action)}:", "    config:"]
        lines += [f"      {key}: {json.dumps(value, ensure_ascii=False)}" for key, value in fields.items()]
        return self._launchpad(_JOBS[action], {"config": "\n".join(lines)})

    def _launchpad(self, job: str, filled_in: dict[str, str]) -> str:
        query = urlencode(filled_in, quote_via=quote)
        return self.location and f"{self.location}/jobs/{self.names.of(job)}/playground/setup?{query}"
