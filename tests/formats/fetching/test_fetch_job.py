"""The job `fetch_day`, against the local server."""

import json

from dasec_pipeline.definitions import build_definitions
from dasec_pipeline.storage.home import Home
from tests.formats.documents import DAY
from tests.formats.fetching.test_fetch import documented
from tests.orchestration.triangle import dasec


def test_a_fetch_is_recorded_when_it_changes_the_inbox_and_only_a_schedule_may_come_too_early(serve, monkeypatch):
    server = serve(documented)
    for name, value in {"DASEC_JAO_URL": server.url, "DASEC_ENTSOE_URL": server.url, "no_proxy": "*"}.items():
        monkeypatch.setenv(name, value)
    job = build_definitions(server.home).resolve_job_def("fetch_day")

    def fetched(**tags):
        config = {"day": str(DAY), "source": "jao", "by": "the desk", "reason": "the files are late"}
        return job.execute_in_process({"ops": {"fetch": {"config": config}}}, tags=tags, raise_on_error=False).success

    server.answer = lambda *_: (200, json.dumps({"data": [], "rejected": False, "messages": None}))
    assert (fetched(), fetched(**{"dagster/schedule_name": "fetch_tomorrow"})) == (False, True)
    server.answer = documented
    assert fetched() and fetched()
    events = json.loads(dasec(Home(server.home), "history", DAY, "--json").stdout)
    assert [(each["event"], each["by"], each["reason"]) for each in events] == [
        ("fetched", "the desk", "the files are late")
    ]
