"""`make bench`, or `python -m benchmarks PART...`. docs/performance.md explains each part."""

import sys

from benchmarks import cluster, service, steps

PARTS = {
    "steps": steps.beside_baseline,
    "variants": steps.variants,
    "scale": steps.ten_times,
    "backfill": service.backfill,
    "commands": service.commands,
    "database": service.database,
    "dask": cluster.break_even,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        print(f"\n{part}", flush=True)
        PARTS[part]()
