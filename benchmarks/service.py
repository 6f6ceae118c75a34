"""Whole commands and storage, in wall-clock seconds."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import psutil
import tomlkit

from dasec_pipeline.market.tables import AREA_EXCHANGES, HUB_EXCHANGES, ZONE_EXCHANGES
from dasec_pipeline.storage.database import prepare
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publications import open_publication
from dasec_pipeline.storage.staging import stage_rows, stage_schedule

DAY = date(2026, 4, 21)
DASEC = [sys.executable, "-m", "dasec_pipeline"]


def dasec(*arguments):
    started = time.perf_counter()
    subprocess.run([*DASEC, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


@contextmanager
def sample_home(first, last, entries=None):
    with tempfile.TemporaryDirectory() as folder:
        dasec("init", "--home", folder)
        if entries:
            Home(Path(folder)).topology_file.write_text(tomlkit.dumps(entries))
        dasec("sample", first, last, "--home", folder)
        yield Path(folder)


def watched(*arguments):
    """Seconds, and each process' resident MB over time."""
    started, memory = time.perf_counter(), defaultdict(list)
    process = psutil.Popen([*DASEC, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            for member in (process, *process.children()):
                memory[member.pid].append(member.memory_info().rss / 2**20)
        time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"dasec {arguments[0]} exited with {process.returncode}")
    return time.perf_counter() - started, max(memory.values(), key=max)


def backfill():
    last = DAY + timedelta(days=29)
    with sample_home(DAY, last) as home:
        seconds, memory = watched("backfill", DAY, last, "--workers", 2, "--home", home)
    thirds = [f"{max(memory[n * len(memory) // 3 : (n + 1) * len(memory) // 3]):.0f}" for n in range(3)]
    print(f"  30 days, 2 workers: {seconds / 30:.2f} s a day; largest worker's peak by thirds: {', '.join(thirds)} MB")


def commands():
    with sample_home(DAY, DAY) as home:
        seconds, memory = watched("run", DAY, "--home", home)
        print(f"  dasec run: {seconds:.1f} s, {max(memory):.0f} MB")
        for name, arguments in (("--help", ()), ("status", ("--home", home))):
            print(f"  dasec {name}: {statistics.median(dasec(name, *arguments) for _ in range(3)):.2f} s")


def database():
    """All that a run writes to DuckDB: its input rows, each step's result, and the publication."""
    with sample_home(DAY, DAY) as source:
        dasec("run", DAY, "--home", source)
        publication, home = open_publication(Home(source), DAY), Home(source / "other")
        rows, result = publication.rows(), publication.result()
        tables = {path.name: pd.read_parquet(path) for path in (publication.path / "parquet").iterdir()}

        def store(offset):
            day = DAY + timedelta(days=offset)
            started = time.perf_counter()
            stage_rows(home, day, rows)
            stage_schedule(home, day, "", ZONE_EXCHANGES, result.zones)
            stage_schedule(home, day, "", AREA_EXCHANGES, result.areas)
            stage_schedule(home, day, "", HUB_EXCHANGES, result.hubs, result.exposures)
            staging = time.perf_counter() - started
            target = home.published / str(day) / "v1"
            (target / "parquet").mkdir(parents=True)
            (target / "manifest.json").write_text(json.dumps({**publication.manifest, "delivery_day": str(day)}))
            for name, frame in tables.items():
                frame.assign(delivery_day=day).to_parquet(target / "parquet" / name)
            started = time.perf_counter()
            prepare(home)
            return staging + time.perf_counter() - started

        prepare(home)
        seconds = [store(offset) for offset in range(365 + 11)]
    empty, full = statistics.median(seconds[:11]), statistics.median(seconds[-11:])
    print(f"  storing a day: {empty:.3f} s when empty, {full:.3f} s after a year: {full / empty:.2f} times as long")
