"""Whole commands and the service, in wall-clock seconds."""

import os
import resource
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path

import psutil
import tomlkit

from dasec_pipeline.market.origin import MADE_UP
from dasec_pipeline.storage.home import Home

DAY = date(2026, 4, 21)
RELEASE = "03a6338"
DASEC = [sys.executable, "-m", "dasec_pipeline"]


def dasec(*arguments, **options):
    started = time.perf_counter()
    subprocess.run([*DASEC, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL, **options)
    return time.perf_counter() - started


@contextmanager
def sample_home(first, last, entries=None):
    with tempfile.TemporaryDirectory() as folder:
        dasec("init", "--home", folder)
        if entries:
            Home(Path(folder)).topology_file.write_text(tomlkit.dumps(entries))
        dasec("sample", first, last, "--home", folder)
        yield Path(folder)


def watched(*arguments, **options):
    """Seconds, and each process' resident MB over time."""
    started, memory = time.perf_counter(), defaultdict(list)
    process = psutil.Popen([*DASEC, *map(str, arguments)], stdout=subprocess.DEVNULL, **options)
    while process.poll() is None:
        with suppress(psutil.Error):
            for member in (process, *process.children()):
                memory[member.pid].append(member.memory_info().rss / 2**20)
        time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"dasec {arguments[0]} exited with {process.returncode}")
    return time.perf_counter() - started, max(memory.values(), key=max)


def backfill():
    """Beside the last release, on its own topology and days, which both can read. DASEC_BENCH_DAYS shortens it."""
    count = int(os.environ.get("DASEC_BENCH_DAYS", 30))
    last = DAY + timedelta(days=count - 1)
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE, "dasec_pipeline"], check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        then = {"cwd": folder, "env": os.environ | {"PYTHONPATH": folder}}
        days = Path(folder, "days")
        dasec("init", "--home", days, **then)
        dasec("sample", DAY, last, "--home", days, **then)
        arguments = (
            "backfill",
            DAY,
            last,
            "--workers",
            2,
            "--input",
            days / "inbox",
            "--topology",
            days / "topology.toml",
        )
        sides, times = [(f"release {RELEASE}", then), ("today", {})], defaultdict(list)
        for turn, (name, options) in enumerate(sides + sides[::-1]):  # so that the machine's drift favours neither
            before = _processor_seconds()
            seconds, memory = watched(*arguments, "--home", Path(folder, str(turn)), **options)
            times[name].append((seconds, used := _processor_seconds() - before))
            pace = f"{seconds / count:.2f} s a day, and {used / count:.2f} s of processor time"
            print(f"  {name}: {pace}; the larger worker peaks at {max(memory):.0f} MB", flush=True)
    old, new = ([sum(kind) for kind in zip(*turns, strict=True)] for turns in times.values())
    wall, processor = (f"{ours / theirs:.2f}" for ours, theirs in zip(new, old, strict=True))
    print(f"  {count} days on 2 workers take {wall} of the release's time, and {processor} of its processor time")


def _processor_seconds():
    """Of all the processes that have ended so far."""
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def year():
    first, last = date(2025, 12, 1), date(2026, 11, 30)
    with sample_home(first, last) as home:
        seconds, memory = watched("backfill", first, last, "--workers", 2, "--home", home)
        sizes = {
            path.name: sum(f.stat().st_size for f in (path, *path.rglob("*")) if f.is_file()) for path in home.iterdir()
        }
        times = sorted(path.stat().st_mtime for path in home.glob("published/*/v1/manifest.json"))
        _range_report(first, last, home)
    thirds = [f"{max(memory[n * len(memory) // 3 : (n + 1) * len(memory) // 3]):.0f}" for n in range(3)]
    print(
        f"  {len(times)} days, 2 workers: {seconds:.0f} s; the larger worker's peak by thirds: {', '.join(thirds)} MB"
    )
    early, late = (times[34] - times[4]) / 30, (times[-1] - times[-31]) / 30
    print(f"  a day takes {early:.2f} s in the first month, and {late:.2f} s in the last")
    print(
        "  MB a day: " + ", ".join(f"{name} {size / 365e6:.2f}" for name, size in sorted(sizes.items()) if size > 1e6)
    )


def _range_report(first, last, home):
    """Our own zone exchanges stand in for the official ones, in a file for each day."""
    official, page = home / "official", home / "year.html"
    official.mkdir(exist_ok=True)
    for path in home.glob("published/*/v1/zone_exchanges.csv"):
        shutil.copy(path, official / f"{path.parents[1].name}.csv")
    cold, warm = (dasec("report", first, last, "--output", page, "--home", home) for _ in range(2))
    print(f"  range report: {cold:.0f} s, then {warm:.0f} s; {page.stat().st_size / 1e6:.2f} MB")


def commands():
    with sample_home(DAY, DAY) as home:
        seconds, memory = watched("run", DAY, "--home", home)
        print(f"  dasec run: {seconds:.1f} s, {max(memory):.0f} MB")
        for name, arguments in (("--help", ()), ("status", ("--home", home))):
            print(f"  dasec {name}: {statistics.median(dasec(name, *arguments) for _ in range(3)):.2f} s")


def arrival():
    """From the last file's arrival to the publication, under the running service."""
    days = [DAY + timedelta(days=offset) for offset in range(3)]
    with sample_home(days[0], days[-1]) as home, socket.create_server(("127.0.0.1", 0)) as probe:
        port, waiting = probe.getsockname()[1], (home / "inbox" / MADE_UP).rename(home / MADE_UP)
        probe.close()
        service = subprocess.Popen([*DASEC, "ui", "--port", str(port), "--home", home], stdout=subprocess.DEVNULL)
        try:
            for day in days:
                time.sleep(30 if day == days[0] else 7)  # for the service to come to rest
                started = time.perf_counter()
                (waiting / str(day)).rename(home / "inbox" / str(day))
                while not (home / "published" / str(day) / "v1").exists():
                    if time.perf_counter() - started > 300:
                        raise SystemExit(f"{day} was not published")
                    time.sleep(0.1)
                print(f"  {day}: {time.perf_counter() - started:.1f} s", flush=True)
        finally:
            service.terminate()
            service.wait()
