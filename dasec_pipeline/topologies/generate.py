"""Writes the shipped topologies from `source.toml`. Run it as `python -m dasec_pipeline.topologies.generate`."""

import tomllib
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any, TypeAlias

import tomlkit

Keys: TypeAlias = dict[str, Any]  # a TOML table

FOLDER = Path(__file__).parent
_ORIGIN = """
dasec generates this file from its topologies/source.toml. The copy in a home is yours to edit, and no upgrade
changes it: `dasec topology diff topology.toml {name}` shows how it differs from the one that is shipped now.
It is valid from {valid_from}, when {since}."""


def generated() -> dict[str, str]:
    """The text of each shipped topology, by name."""
    source = tomllib.loads((FOLDER / "source.toml").read_text(encoding="utf-8"))
    return {name: "\n".join(_paragraphs(source, name)) for name in source["topologies"]}


def _paragraphs(source: Keys, name: str) -> Iterator[str]:
    wanted, notes, first_day = source["topologies"][name], source["notes"], source["topologies"][name]["valid_from"]
    ccrs = {ccr: source["ccrs"][ccr] for ccr in wanted.get("ccrs", source["ccrs"])}
    yield "format = 1\n"
    yield _comment(wanted["note"] + _ORIGIN.format(name=name, valid_from=first_day, since=wanted["since"]))

    settings = dict(source["settings"])
    yield _comment(f"--- {settings.pop('note')}")
    if unequal := [ccr for ccr, region in ccrs.items() if region.get("unequal_costs")]:
        settings["ccrs_with_unequal_costs"] = unequal
    yield f"[settings]\n{tomlkit.dumps(settings)}"

    yield _comment(f"--- {notes['zones']}")
    zones = {zone for region in ccrs.values() for border in region["borders"] for zone in border.split("-")}
    for zone, keys in source["zones"].items():
        if zone in zones:
            yield _entry("zones", {"name": zone, **keys, "valid_from": first_day})

    yield _comment(f"--- {notes['borders']}")
    for ccr, region in ccrs.items():
        yield _comment(f"--- {ccr}. {region.get('note', '')}")
        for border, keys in region["borders"].items():
            usual = {"approach": "", **source["costs"]["usual"], "costs_checked_from": "never"}
            stated = {**_line(border), "ccr": ccr, **usual, **region["keys"], **keys}
            for era in _eras(stated, source["changes"], first_day):
                lossy_costs = source["costs"]["lossy"] if "loss" in era else {}
                yield _entry("borders", _with_given_rule(era | lossy_costs))

    if wanted.get("areas_and_hubs"):
        yield from _areas_and_hubs(source)


def _areas_and_hubs(source: Keys) -> Iterator[str]:
    notes, areas = source["notes"], source["areas"]
    yield _comment(f"--- {notes['areas']}")
    yield from (_entry("areas", {"name": name, **keys}) for name, keys in areas.items())
    yield _comment(f"--- {notes['area_borders']}")
    borders = {name: keys for region in source["ccrs"].values() for name, keys in region["borders"].items()}
    for name, keys in source["area_borders"].items():
        first_day = borders.get(keys.get("border"), {}).get("valid_from")
        dates = {"valid_from": first_day} if first_day else {}
        yield _entry("area_borders", _line(name) | (keys or source["costs"]["usual"]) | dates)
    yield _comment(f"--- {notes['hubs']}")
    hubs = {}
    for nemo, keys in source["nemos"].items():
        stated = dict(keys)
        for zone in stated.pop("zones").split():
            for area in [name for name in areas if areas[name]["zone"] == zone] or [zone]:
                hubs[f"{area}:{nemo}"] = {"area": area, "nemo": nemo, **stated}
    yield from (_entry("hubs", {"name": name, **hubs[name], **source["hubs"].get(name, {})}) for name in sorted(hubs))


def _line(name: str) -> Keys:
    start, end = name.split("-")
    return {"name": name, "from": start, "to": end}


def _eras(border: Keys, changes: list[Keys], first_day: date) -> Iterator[Keys]:
    """The border's entries: one more for each change that comes after its first day and the topology's."""
    for change in changes:
        if border["ccr"] != change.get("ccr") and border["name"] not in change.get("borders", ()):
            continue
        changed = border | change["set"] | change.get("each", {}).get(border["name"], {})
        if changed == border:
            continue
        if max(border.get("valid_from", first_day), first_day) < change["valid_from"]:
            yield border | {"valid_to": change["valid_from"] - timedelta(days=1)}
            changed["valid_from"] = change["valid_from"]
        border = changed | {"note": "; ".join(filter(None, (border.get("note"), change.get("note"))))}
    if border.get("valid_from", date.max) <= first_day:
        border = {key: value for key, value in border.items() if key != "valid_from"}
    yield border


def _with_given_rule(border: Keys) -> Keys:
    flow_based = border["approach"] == "flow_based"
    if border.get("require_given_exchange") or "loss" in border or (flow_based and border.get("hvdc")):
        return border | {"require_given_exchange": True}
    # True is the default, but `dasec fetch` supplies an AC border's exchange only where it is spelt out.
    return border | {"use_given_exchange": not flow_based}


def _entry(table: str, keys: Keys) -> str:
    dates_last = sorted(keys.keys() & {"valid_from", "valid_to"})
    values = {key: keys[key] for key in [*(key for key in keys if key not in ("note", *dates_last)), *dates_last]}
    note = f"  # {keys['note']}" if keys.get("note") else ""
    return f"[[{table}]]{note}\n{tomlkit.dumps(values)}"


def _comment(text: str) -> str:
    return "".join(f"# {line}".rstrip() + "\n" for line in text.splitlines())


if __name__ == "__main__":
    for shipped, text in generated().items():
        (FOLDER / f"{shipped}.toml").write_text(text, encoding="utf-8", newline="")
