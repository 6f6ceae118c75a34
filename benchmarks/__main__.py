"""`make bench`, or `python -m benchmarks PART...`. docs/evidence.md explains each part."""

import subprocess
import sys

from benchmarks import celery_trial, cluster, service, steps

PARTS = {
    "steps": steps.beside_baseline,
    "variants": steps.variants,
    "scale": steps.ten_times,
    "backfill": service.backfill,
    "commands": service.commands,
    "arrival": service.arrival,
}
ON_REQUEST = {"year": service.year, "dask": cluster.break_even, "celery": celery_trial.lose_a_worker}

if __name__ == "__main__":
    if len(sys.argv) == 2:
        print(f"\n{sys.argv[1]}", flush=True)
        (PARTS | ON_REQUEST)[sys.argv[1]]()
    else:
        for part in sys.argv[1:] or PARTS:  # a process each, or one part's peak memory would show in the next
            subprocess.run([sys.executable, "-m", "benchmarks", part], check=True)
