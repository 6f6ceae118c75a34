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

DAYS = 20


def break_even():
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(cores) < 2:
        print("  skipped: it needs two cores, and Linux to pin processes to them")
        return
    with _cluster(cores[1]) as address:
        for topology in ("core", "sdac"):
            alone = _finishing_times(topology, cores[0], "--workers", 1)
            helped = _finishing_times(topology, cores[0], "--workers", 2, "--dask", address)
            behind = max((n + 1 for n in range(DAYS) if helped[n] >= alone[n]), default=0)
            verdict = f"ahead from day {behind + 1}" if behind < DAYS else f"still behind after {DAYS} days"
            print(f"  {topology}: alone {_pace(alone)}; with Dask {_pace(helped)}; Dask is {verdict}", flush=True)


def _pace(times):
    return f"{times[-1]:.0f} s, {(times[-1] - times[3]) / (DAYS - 4):.2f} s a day once warm"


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


def _finishing_times(topology, core, *options):
    """Seconds from the start of a backfill to its first publication, its second, and so on."""
    last = DAY + timedelta(days=DAYS - 1)
    with sample_home(DAY, last, topology) as home:
        started = time.time()
        if _start(core, *DASEC, "backfill", DAY, last, "--home", home, *options).wait():
            raise SystemExit("the backfill failed")
        return sorted(path.stat().st_mtime - started for path in home.glob("published/*/v1/manifest.json"))
