"""A home that an earlier release published and sent, as today's service finds it."""

import os
import subprocess
import sys

import pytest

from tests.orchestration.triangle import DAY, dasec, deliver, exports
from tests.storage.record.parties import collect, history, home_with_parties, status
from tests.storage.record.service import Service


@pytest.mark.slow
def test_it_gets_its_record_keeps_a_chosen_version_and_sends_nothing_again(release, tmp_path):
    home = home_with_parties(tmp_path / "home")
    deliver(home.inbox, export=90)
    deliver(tmp_path / "other", export=120)
    script = f"""
from dasec_pipeline.cli.main import main
for options in ([], ["--input", {str(tmp_path / "other")!r}]):
    assert not main(["run", "{DAY}", "--home", {str(home.path)!r}, *options], standalone_mode=False)
"""
    subprocess.run(
        [sys.executable, "-c", script], cwd=release, env=os.environ | {"PYTHONPATH": str(release)}, check=True
    )
    sent = collect(home)  # nothing, from the first release, which had no recipients
    told = [(event["event"], f"{event['recipient']} v{event['version']}") for event in history(home)]
    assert [parcel for event, parcel in told if event == "published"] == [" v1", " v2"]
    assert sorted(parcel for event, parcel in told if event == "sent") == sent

    service = Service(home)
    home.topology_file.write_text(f"# a comment\n{home.topology_file.read_text()}")
    assert (service.settle(), exports(home), collect(home)) == ([], [90, 120], [])
    assert status(home)["inbox_differs"]
    assert service.run(folder=tmp_path / "other") and exports(home) == [90, 120]
    assert sorted(sent + collect(home)) == ["a v1", "a v2", "c v1", "c v2"]
    deliver(home.inbox, export=105)
    assert (service.settle(), exports(home), collect(home)) == ([DAY], [90, 120, 105], ["a v3", "c v3"])
    assert dasec(home, "rollback", DAY, 1, "--reason", "the first delivery was right").exit_code == 0
    assert (service.settle(), exports(home)[3:], collect(home)) == ([], [90], ["a v4", "c v4"])
    assert "v4 is verified" in dasec(home, "verify", DAY).output
