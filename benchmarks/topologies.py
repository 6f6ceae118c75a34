"""The topologies that are measured, as TOML entries."""

import tomllib
from importlib.resources import files


def shipped(name):
    return tomllib.loads((files("dasec_pipeline") / "topologies" / f"{name}.toml").read_text())


def europes(copies):
    """Copies of the map, joined in a chain and cleared by the same CCPs."""
    one, named = shipped("sdac"), ("name", "from", "to", "zone", "area", "border")
    entries = {"format": 1, "settings": {"hub_time_limit_seconds": 3600}}
    for table in ("zones", "areas", "hubs", "borders", "area_borders"):
        entries[table] = [
            {
                key: f"{value}.{n}" if key in named else value
                for key, value in entry.items()
                if key not in ("eic", "aliases")
            }
            for n in range(copies)
            for entry in one[table]
        ]
    link = {"ccr": "links", "approach": "cntc", "linear_cost": 0, "quadratic_cost": 1}
    entries["borders"] += [
        {"name": f"link.{n}", "from": f"PT.{n - 1}", "to": f"GR.{n}", **link} for n in range(1, copies)
    ]
    return entries
