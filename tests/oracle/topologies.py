"""Seeded small topologies that mix every feature."""

from itertools import combinations, product


def random_topology(random, day):
    """The entries of a topology file. Limits that depend on the day's flows are set by `days`."""
    zones = [f"Z{number}" for number in range(random.randint(2, 6))]
    scale = 10.0 ** random.randint(-5, 3)

    def costs(factor=scale):
        linear = random.choice([0.0, 0.0, random.uniform(0, 200)])
        return {"linear_cost": factor * linear, "quadratic_cost": factor * random.uniform(0.3, 3)}

    split = random.randrange(2, len(zones) - 1) if len(zones) > 3 and random.random() < 0.25 else len(zones)
    borders = []
    for island in filter(None, (zones[:split], zones[split:])):
        pairs = [(zone, random.choice(island[:place])) for place, zone in enumerate(island) if place]
        pairs += [random.sample(island, 2) for _ in range(random.randint(0, 3))]
        for start, end in pairs:
            borders.append(
                {
                    "name": f"b{len(borders)}",
                    "from": start,
                    "to": end,
                    "ccr": "R",
                    "approach": "cntc" if random.random() < 0.3 else "flow_based",
                    "loss": random.choice([0.02, 0.035, 0.05]) if random.random() < 0.15 else 0.0,
                    "intuitive": random.random() < 0.15,
                    "use_given_exchange": random.random() < 0.9,
                    **costs(),
                }
            )
    areas_of = {z: [f"{z}a{n}" for n in range(random.randint(2, 3))] if random.random() < 0.3 else [z] for z in zones}
    area_borders = [
        {"name": f"{start}-{end}", "from": start, "to": end, **costs()}
        for areas in areas_of.values()
        for start, end in combinations(areas, 2)
    ]
    for border in borders:
        pairs = list(product(areas_of[border["from"]], areas_of[border["to"]]))
        for number, pair in enumerate(random.sample(pairs, random.randint(1, 2)) if len(pairs) > 1 else []):
            start, end = random.sample(pair, 2)
            shared = border["name"]
            thermal = float(random.randint(1, 30) * 100)
            area_borders.append(
                {
                    "name": f"{shared}.{number}",
                    "from": start,
                    "to": end,
                    "border": shared,
                    "thermal_capacity_mw": thermal,
                }
            )
    virtual = {zone for zone in zones if len(areas_of[zone]) == 1 and random.random() < 0.1}
    hubs, hub_lines = [], []
    for area in (area for zone, areas in areas_of.items() if zone not in virtual for area in areas):
        nemos = random.sample("PQRS", random.choice([0, 1, 2, 2, 3]))
        ccps = {"P": "X", "Q": "Y", "R": "W", "S": "X"}
        hubs += [{"name": f"{area}:{nemo}", "area": area, "nemo": nemo, "ccp": ccps[nemo]} for nemo in nemos]
        names = [f"{area}:{nemo}" for nemo in nemos]
        if len(names) == 3 and random.random() < 0.5:
            ring = random.random() < 0.5
            pairs = list(zip(names, [*names[1:], names[0]], strict=True))[: 3 if ring else 2]
            hub_lines += [{"from": start, "to": end, "one_way": ring, **costs(1.0)} for start, end in pairs]
    for border in borders:
        ends = [[hub["name"] for hub in hubs if hub["area"] == border[end]] for end in ("from", "to")]
        if all(ends) and random.random() < 0.2:
            pairs = list(product(*ends))
            for start, end in random.sample(pairs, random.randint(1, len(pairs))):
                hub_lines.append({"from": start, "to": end, "area_border": border["name"], **costs(1.0)})
    groups = []
    for zone in zones:
        touching = [border["name"] for border in borders if zone in (border["from"], border["to"])]
        if len(touching) > 1 and random.random() < 0.12:
            groups.append({"name": f"g{zone}", "from": [zone], "borders": random.sample(touching, 2)})
    dates = {"valid_from": day, "valid_to": day}
    outages = [{"borders": [random.choice(borders)["name"]]}, {"nemo": random.choice(hubs)["nemo"]} if hubs else None]
    outages.append({"zones": [zones[-1]]} if len(zones) > 2 else None)
    return {
        "format": 1,
        "settings": {
            "tick_mw": random.choice([0.1, 0.1, 0.1, 1.0, 0.01]),
            "hub_objective": random.choice(["absolute", "absolute", "quadratic"]),
        },
        "zones": [{"name": zone, "virtual": zone in virtual} for zone in zones],
        "areas": [{"name": area, "zone": zone} for zone, areas in areas_of.items() for area in areas if area != zone],
        "hubs": hubs,
        "borders": borders,
        "border_groups": groups,
        "area_borders": area_borders,
        "hub_lines": hub_lines,
        "decouplings": [
            {**dates, **outage}
            for outage in outages
            if outage and random.random() < 0.07 and not (hub_lines and "nemo" in outage)
        ],
    }
