"""Where a Dask cluster starts to pay. One core stands in for the coordinator's machine, and another for the cluster."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from benchmarks.service import DASEC, DAY, sample_home
from benchmarks.topologies import europes, shipped

WARM = 2  # days until each worker has imported everything


def break_even():
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(cores) < 2:
        print("  skipped: it needs two cores, and Linux to pin processes to them")
        return
    cases = (("core", shipped("core"), 20), ("sdac", shipped("sdac"), 30), ("three times sdac", europes(3), 8))
    with _cluster(cores[1]) as address:
        for name, entries, days in cases:
            alone = _finishing_times(entries, days, cores[0], "--workers", 1)
            helped = _finishing_times(entries, days, cores[0], "--workers", 2, "--dask", address)
            behind = max((n + 1 for n in range(days) if helped[n] >= alone[n]), default=0)
            verdict = f"ahead from day {behind + 1}" if behind < days else "still behind"
            print(f"  {name}, {days} days: alone {_pace(alone)}; with Dask {_pace(helped)}, {verdict}", flush=True)


def _pace(times):
    return f"{times[-1]:.0f} s ({(times[-1] - times[WARM - 1]) / (len(times) - WARM):.1f} s a day once warm)"


def _start(core, *command, **options):
    return subprocess.Popen(
        list(map(str, command)),
        preexec_fn=lambda: os.sched_setaffinity(0, {core}),
        stdout=subprocess.DEVNULL,
        **options,
    )


@contextmanager
def _cluster(core):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "scheduler.json"
        shared = ("--scheduler-file", file, "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
        processes = [
            _start(core, sys.executable, "-m", "dask", *role, *shared, stderr=subprocess.DEVNULL)
            for role in (("scheduler", "--port", 0), ("worker", "--nthreads", 1))
        ]
        try:
            while not (file.exists() and file.read_text().rstrip().endswith("}")):
                if processes[0].poll() is not None:
                    raise SystemExit("the Dask scheduler did not start")
                time.sleep(0.1)
            yield json.loads(file.read_text())["address"]
        finally:
            for process in reversed(processes):
                process.terminate()
                process.wait()


def _finishing_times(entries, days, core, *options):
    """Seconds from the start of a backfill to its first publication, its second, and so on."""
    last = DAY + timedelta(days=days - 1)
    with sample_home(DAY, last, entries) as home:
        started = time.time()
        if _start(core, *DASEC, "backfill", DAY, last, "--home", home, *options).wait():
            raise SystemExit("the backfill failed")
        return sorted(path.stat().st_mtime - started for path in home.glob("published/*/v1/manifest.json"))
