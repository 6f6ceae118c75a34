"""Kills, a full disk and rivals. DASEC_TEST_KILLS sets the number of kill points."""

import errno
import os
import random
import shutil
import signal
import subprocess
import sys
from datetime import timedelta

import pytest

from dasec_pipeline.first_release.former_storage import prepare
from dasec_pipeline.storage import files
from tests.orchestration.forks import warm_forks
from tests.orchestration.service.running import until
from tests.orchestration.triangle import (
    DAY,
    assert_database_agrees,
    assert_whole,
    dasec,
    deliver,
    exit_with,
    exports,
    make_home,
    start,
)

NEXT = DAY + timedelta(days=1)
KILLS = int(os.environ.get("DASEC_TEST_KILLS", 3))


def launch(home, *arguments):
    """With no imports left to do, so that kills land in the work."""
    process = warm_forks().Process(target=exit_with, args=(home, *arguments))
    process.start()
    return process


def run_and_die(home, event, number, once):
    """Dies just before it does `event` for the `number`th time, counted from its first use of a path with `once`."""
    seen = []

    def hook(name, arguments):
        if not seen and name in ("open", "os.mkdir") and once in str(arguments[0]):
            seen.append(name)
        elif seen and name == event:
            seen.append(name)
            if len(seen) > number:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)
    exit_with(home, "run", DAY)


def kill_points():
    """The moments around the commit, which is the first rename of a version, matter most."""
    chance, version = random.Random(4), f".{DAY}.partial"
    yield from [("os.rename", 1, version), ("os.rename", 2, version), ("sqlite3.connect", 150, "")]
    while True:
        yield "open", chance.randint(1, 30), version
        yield "os.rename", chance.randint(3, 15), version
        yield "sqlite3.connect", chance.randint(1, 200), ""


@pytest.mark.slow
def test_a_kill_at_any_point_loses_nothing_and_a_rerun_finishes(home):
    deliver(home.inbox, export=3)
    dasec(home, "run", DAY)
    for number, point in zip(range(KILLS), kill_points(), strict=False):
        deliver(home.inbox, export=6 + 3 * number)
        process = warm_forks().Process(target=run_and_die, args=(home, *point))
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        assert_whole(home)
        prepare(home)
        assert_database_agrees(home)
        assert dasec(home, "run", DAY).exit_code == 0
    assert exports(home) == [3 + 3 * number for number in range(KILLS + 1)]
    assert_database_agrees(home)


@pytest.mark.slow
def test_a_backfill_that_is_killed_with_its_workers_resumes(home):
    for day in (DAY, NEXT):
        deliver(home.inbox, day, export=3 * day.day)
    with files.locked(home, str(NEXT)):  # so that it cannot finish
        process = start(home, "backfill", DAY, NEXT, "--workers", 2)
        until((home.published / str(DAY) / "v1").exists)
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    assert (process.returncode, exports(home, NEXT)) == (-signal.SIGKILL, [])
    assert "running" not in dasec(home, "status", "--json").stdout
    assert [dasec(home, "run", day).exit_code for day in (DAY, NEXT)] == [0, 0]
    assert [exports(home, day) for day in (DAY, NEXT)] == [[30], [33]]
    assert_database_agrees(home)


def test_four_processes_on_one_day_and_on_different_days(home, tmp_path):
    days = [DAY + timedelta(days=offset) for offset in range(3)]
    for day in days:
        deliver(home.inbox, day)
    for export in (30, 60, 120, 150):
        deliver(tmp_path / str(export), export=export)
    for commands in (
        [("run", day) for day in (DAY, *days)],
        [("run", DAY, "--input", tmp_path / str(export)) for export in (30, 60, 120, 150)],
    ):
        processes = [launch(home, *command) for command in commands]
        for process in processes:
            process.join()
        assert [process.exitcode for process in processes] == [0] * 4
        assert "failed" not in dasec(home, "status").output
    assert sorted(exports(home)) == [30, 60, 90, 120, 150]
    assert [exports(home, day) for day in days[1:]] == [[90]] * 2
    assert_whole(home)
    assert_database_agrees(home)


def test_no_space_while_writing_a_version(home, monkeypatch):
    deliver(home.inbox)
    write = files.write_durably

    def filling(path, content):
        write(path, content[:10])
        if path.name == "hub_exchanges.csv":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(files, "write_durably", filling)
        result = dasec(home, "run", DAY)
    assert (result.exit_code, "No space left" in result.stderr) == (1, True)
    assert list(home.published.iterdir()) == []
    assert dasec(home, "run", DAY).exit_code == 0
    assert exports(home) == [90]


@pytest.fixture
def small_disk(tmp_path):
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", tmp_path], capture_output=True).returncode:
        pytest.skip("this user may not mount a small tmpfs")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_a_disk_that_fills_at_different_points(small_disk):
    home, statuses = make_home(small_disk / "home"), []
    deliver(home.inbox, export=3)
    dasec(home, "run", DAY)
    for point, kilobytes in enumerate((0, 400, 2000, 5000)):
        deliver(home.inbox, export=6 + 3 * point)
        ballast = small_disk / "ballast"
        ballast.write_bytes(bytes(shutil.disk_usage(small_disk).free - 1024 * kilobytes))
        result = dasec(home, "run", DAY)
        statuses.append(result.exit_code)
        assert result.exit_code == 0 or (result.exit_code == 1 and "Traceback" not in result.stderr)
        assert_whole(home)
        ballast.unlink()
        assert dasec(home, "run", DAY).exit_code == 0
        assert_database_agrees(home)
    assert statuses[0] == 1
    assert exports(home) == [3, 6, 9, 12, 15]
